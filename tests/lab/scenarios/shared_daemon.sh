#!/usr/bin/env bash
# The source's xTR is also the Map-Server, and two tenants use the same addresses. One keeps its TTL.
# variants: tc,sanitized
# thorough: xdp
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

SERVER=192.0.2.1
build_sites 2
node blue1 blue2
plug_host 1 blue1 blue xtr1
plug_host 2 blue2 blue xtr2
[[ $DATAPATH == xdp ]] || sed -i "s/map-server $SERVER/map-server 127.0.0.1/" "$DIR/xtr1.conf"
for name in xtr1 xtr2; do amend "$name" '[interface blue]' 'instance-id = 4100' 'ttl = keep'; done
amend xtr1 '[node]' 'roles = xtr, map-server' \
	'[site plain]' "key = $KEY" 'eid-prefix = 10.0.0.0/8, fd00::/8' \
	'[site blue]' "key = $KEY" 'eid-prefix = 10.0.0.0/8, fd00::/8' 'instance-id = 4100'
start xtr1 xtr2
registered xtr1 xtr2

listen plain host2 "group=$GROUP" "source=$SOURCE"
listen blue blue2 "group=$GROUP" "source=$SOURCE"
becomes "the instances" "0 4100" query xtr1 map-cache '[.map_cache[].instance] | join(" ")'
send host1 "group=$GROUP" count=100
send blue1 "group=$GROUP" count=70 ttl=1
received 100 plain
received 70 blue
expect "a TTL that is kept" 1 "$(tally blue ttl)"
leave plain blue
expect "datagrams in the other tenant" 100 "$(tally plain unique)"
