#!/usr/bin/env bash
# A border node between two cores, each with its own Map-Server and its own range of underlay groups.
#
#   host1 -- xtr1 -- core -- core0 xtr21 core1 -- far -- xtr2, xtr3 -- host2, host3
# extra: tc,6in6
# thorough: xdp,4in4,sanitized
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

if ((OUTER == 4)); then
	NEAR=232.100.0.0/16 FAR=232.200.0.0/16 FAR_NET=198.51.100. LENGTH=24
else
	NEAR=ff3e::100:0/112 FAR=ff3e::200:0/112 FAR_NET=2001:db8:f:: LENGTH=64
fi
# plug_into_far NODE LINK NUMBER
plug_into_far() {
	cable "$1" "$2" far "port$3"
	ip_on far link set "port$3" master bridge0
	takes_xdp far "port$3"
	address "$1" "$2" "$FAR_NET$3/$LENGTH"
}

build_sites 1
amend xtr1 '[overlay-pim]' 'accept-from = 192.0.2.0/24, 2001:db8::/64' "underlay-groups = $NEAR"
node far
ip_on far link add bridge0 up address 02:00:00:00:00:65 type bridge mcast_snooping 0
address far bridge0 "${FAR_NET}100/$LENGTH"
configure far <<<"roles = map-server"$'\n'"[site far]"$'\n'"key = $KEY"$'\n'"eid-prefix = $(subnet_of 2 0), $(subnet_of 3 0)"
add_rtr 21 0 'register = no' '[node]' 'signaling = pim' "rloc = $(rloc_of 21), ${FAR_NET}21" \
	'[interface core0]' 'side = core' '[interface core1]' 'side = core' "underlay-groups = $FAR" \
	'[overlay-pim]' "underlay-range = $NEAR" "accept-from = ${FAR_NET}0/$LENGTH" "underlay-groups = $FAR"
plug_into_far xtr21 core1 21
for n in 2 3; do
	node "xtr$n" "host$n"
	plug_into_far "xtr$n" core0 "$n"
	plug_host "$n"
	SERVER=${FAR_NET}100 configure_xtr "$n"
	amend "xtr$n" '[node]' 'signaling = pim' '[overlay-pim]' "border = ${FAR_NET}21"
done
amend xtr2 "underlay-range = $FAR"
start_sites 1
start far xtr21 xtr2 xtr3

capture near core port21 "udp dst port 4341 and dst net $NEAR"
capture beyond far port21 "udp dst port 4341 and dst net $FAR and src ${FAR_NET}21"
for n in 2 3; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
count_joins() { query "$1" pim '[.pim[] | select(.kind == "etr")] | length'; }
becomes "joins at the border" 2 count_joins xtr21
becomes "joins at the root" 1 count_joins xtr1
send host1 "group=$GROUP" gap=1000
received 100 etr2 etr3
becomes "copies in the near range" 100 captured near
becomes "copies in the far range" 100 captured beyond
for name in xtr21 xtr2; do
	expect_match "why at $name" "nothing is broken" "$(ctl "$name" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"
done
leave etr2 etr3
becomes "joins at the root" 0 count_joins xtr1
