#!/usr/bin/env bash
# What an application on the node gets out: a transparent host against one with an overlay address.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

NUMBER=([device]=6 [transparent]=7)
node rig
address rig lo "$SERVER/32"
configure rig <<<"roles = map-server"$'\n'"[site all]"$'\n'"key = $KEY"$'\n'"eid-prefix = 0.0.0.0/0, ::/0"
for name in "${!NUMBER[@]}"; do
	build_contender "$name"
	ip_on "$name" address flush dev site0
	configure "$name" <<<"[map-server $SERVER]"$'\n'"key = $KEY"$'\n'"[host]"
done
echo "address = 10.6.0.2/24" >>"$DIR/device.conf"
address transparent core0 10.7.0.2/32
start rig device transparent

heading "Replication from a UDP socket on a host, in millions of copies a second" Fan-out Bytes \
	"Host with an overlay address" "Transparent host" "Transparent / overlay"
for fan_out in 1 4 16 64; do
	for name in "${!NUMBER[@]}"; do PATH_IN_USE=tc register_list "$name" "232.1.0.$fan_out" $fan_out 4; done
	for size in 64 1316; do
		race {device,transparent}" group=232.1.0.$fan_out size=$size application"
		row $fan_out $size "$(millions 0)" "$(millions 1)" "$(ratio 1)"
	done
done
