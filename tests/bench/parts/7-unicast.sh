#!/usr/bin/env bash
# One TCP flow between two machines: over the bare core, through VXLAN, and through lispcast0.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../../lab/sites.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

rate_to() { on machine11 iperf -c "$1" -t 1 -y C | cut -d , -f 9; }
column() { awk "{ print $1 }" "$DIR/rates" | median; }

build_core
for n in 11 12; do
	plug_machine "$n"
	ip_on "machine$n" link add vxlan0 up type vxlan id 1 dstport 4789 remote "192.0.2.$((23 - n))" dev eth0 noudpcsum
	address "machine$n" vxlan0 "172.20.0.$n/24"
done
start core machine11 machine12
registered machine11 machine12
spawn server machine12 iperf -s
eventually "iperf listens" logged server listening

heading "Speed of TCP through the tunnel between two overlay addresses, in Gbit/s" "Link setting" "No tunnel" VXLAN \
	lispcast "lispcast / VXLAN"
for offloads in on off; do
	for n in 11 12; do on "machine$n" ethtool -K eth0 tx-udp_tnl-segmentation "$offloads" tso "$offloads" >/dev/null; done
	for _ in 1 2 3 4 5; do echo "$(rate_to 192.0.2.12) $(rate_to 172.20.0.12) $(rate_to 10.99.0.12)"; done >"$DIR/rates"
	# shellcheck disable=SC2016 # awk's fields
	row "Segmentation offload $offloads" "$(calculate %.1f "$(column '$1') / 1e9")" "$(calculate %.1f "$(column '$2') / 1e9")" \
		"$(calculate %.1f "$(column '$3') / 1e9")" "$(calculate %.2fx "$(column '$3 / $2')")"
done
