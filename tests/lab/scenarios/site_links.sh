#!/usr/bin/env bash
# Several site links on one xTR: each with a member gets one copy, and the others none. The xTRs'
# own applications receive too, whatever rp_filter says.
# variants: xdp,6in6
# thorough: xdp,4in4 tc,4in4 tc,6in6
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
node near second idle
plug_host 11 near site1 xtr1
plug_host 21 second site1 xtr2
plug_host 22 idle site2 xtr2
amend xtr1 '[interface site1]'
amend xtr2 '[interface site1]' '[interface site2]'
# With a wider core, a full-size packet fits everywhere but has no room to spare on a site link.
for end in xtr1/core0 xtr2/core0 core/port1 core/port2; do ip_on "${end%/*}" link set "${end#*/}" mtu 1600; done
on xtr2 sysctl -qw net.ipv4.conf.all.rp_filter=1
capture idle idle eth0 'udp'
start_sites 2

for name in near host2 second; do listen "$name" "$name" "group=$GROUP" "source=$SOURCE"; done
list_becomes 1 2
becomes "the links with members" "site0 site1" query xtr2 groups '[.groups[].interface] | join(" ")'
path_becomes "$DATAPATH"
send host1 "group=$GROUP" count=300 other-size=$((INNER == 4 ? 1472 : 1452))
received 300 near host2 second
expect "the TTL after one router" 15 "$(tally near ttl)"

# They join the next group too, as nobody else does, which shows that each xTR has heard itself.
listen itr xtr1 "group=$GROUP" "source=$SOURCE" dev=site0 groups=2
listen etr xtr2 "group=$GROUP" "source=$SOURCE" dev=site0 groups=2
members_become "$(ssm_group 2)" 1 2
send host1 "group=$GROUP" first=300 count=200
received 500 near host2 second
received 200 itr etr

say "A local socket that lets GRO merge datagrams does not merge them for the others."
listen merging xtr1 "group=$GROUP" "source=$SOURCE" dev=site0 gro=1
send host1 "group=$GROUP" first=500 count=200 segments=20
received 700 near host2 second

finish idle INT
expect "packets on the link without members" 0 "$(captured idle)"
no_drops xtr1 xtr2
