#!/usr/bin/env bash
# Frames of a VLAN, with the site's own addresses, stay out of the untagged site, whether the tag is
# in the frame or was taken off on the way. A tag that is only a priority belongs to the site.
#
#   host1 ---- [ switch: takes tags out of the frame ] ---- xtr1
# variants: xdp tc
# kernels: auto
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# frame TAG: a datagram with sequence number 0 from 10.1.0.2 to 232.1.1.1, padded as Ethernet would.
frame() {
	echo "hex=01005e010101020000000009${1}080045000020000000001011b7c80a010002e80101019c401389000c0000000000000000000000000000000000000000"
}
report() { echo "hex=01005e090909020000000009${1}08004500001c000000000102c1ce00000000ef0909091600f1ecef090909"; }

build_sites 2
node switch
ip_on host1 link set eth0 netns "$LAB-switch"
cable host1 eth0 switch inner
ip_on switch link add bridge0 up type bridge mcast_snooping 0
for link in eth0 inner; do ip_on switch link set "$link" master bridge0 up; done
takes_xdp switch eth0
address_host 1 host1
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
path_becomes "$(query xtr1 interfaces '.interfaces[0].path')"

for sender in host1 switch; do
	on "$sender" "$BUILD/tools/inject" "$(frame 81000007)" count=5
	on "$sender" "$BUILD/tools/inject" "$(report 81000007)"
done
on host1 "$BUILD/tools/inject" "$(frame 8100a000)"
send host1 "group=$GROUP" first=1 count=9
received 10 receiver
expect "packets taken by the ITR" 10 "$(query xtr1 map-cache '.map_cache[0].packets')"
expect "groups joined from the VLAN" 0 "$(query xtr1 groups '.groups | length')"
on host1 "$BUILD/tools/inject" "$(report 8100a000)"
members_become 239.9.9.9 1
