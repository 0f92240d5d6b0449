#!/usr/bin/env bash
# Two tenants with the same addresses and the same group share two gateways, each with its own key
# file, and neither gets a packet of the other's.
#
#   host1 -- site0 xtr1 -- core -- xtr2 site0 -- host2      instance 0
#   twin1 -- site1                      site1 -- twin2      instance 7
# variants: xdp,4in4
# thorough: tc,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
echo "$KEY" >"$DIR/tenant.key"
chmod 644 "$DIR/tenant.key"
amend core '[site tenant]' 'key-file = tenant.key' 'instance-id = 7' 'eid-prefix = 10.0.0.0/8, fd00::/8'
for n in 1 2; do
	node "twin$n"
	plug_host "$n" "twin$n" site1
	amend "xtr$n" '[interface site1]' 'instance-id = 7'
done
start_sites 2
logged core "others can read the key-file" || fail "no warning about the key file"

listen plain host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
send twin1 "group=$GROUP" first=1000 count=30
becomes "packets of the tenant that has no receiver" 30 counter xtr1 no_receivers
listen tenant twin2 "group=$GROUP" "source=$SOURCE"
list_becomes 2 2

send host1 "group=$GROUP" count=100
send twin1 "group=$GROUP" first=2000 count=50
received 100 plain
received 50 tenant
leave plain tenant
expect "the last of each" "99 2049" "$(tally plain highest) $(tally tenant highest)"
