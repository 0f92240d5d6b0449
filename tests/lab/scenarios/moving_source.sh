#!/usr/bin/env bash
# A source moves between sites 1 and 2, each of which has a receiver too. Site 3 receives by PIM and
# unicast, 4 by PIM and an underlay group, and 5 by Map-Register.
# thorough: xdp,4in4,sanitized tc,6in6
# thorough kernels: tc,4in4
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

SOURCE=$(host_of 77)
build_sites 5
for n in 1 2; do
	amend "xtr$n" "dynamic-sources = $(subnet_of 77 0)" '[overlay-pim]' 'accept-from = 192.0.2.0/24, 2001:db8::/64'
	# The site's LAN is a bridge in its host.
	ip_on "host$n" link add lan up type bridge mcast_snooping 0
	ip_on "host$n" route flush default
	ip_on "host$n" -6 route flush default
	ip_on "host$n" address flush eth0 scope global
	ip_on "host$n" link set eth0 master lan
	address_host "$n" "host$n" lan
done
for n in 2 3 4; do amend "xtr$n" '[node]' 'signaling = pim'; done
amend xtr4 '[overlay-pim]' "receiver-rloc = $(INNER=$OUTER ssm_group 77)"
node mobile
cable mobile eth0 host1 seat
address mobile eth0 "$SOURCE/$((INNER == 4 ? 24 : 64))"
ip_on host1 link set seat master lan
start_sites 5

for n in 1 2; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE" dev=lan; done
for n in 3 4 5; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
members_become "$GROUP" 1 5
send mobile "group=$GROUP" gap=1000
received 100 etr5
spawn sender mobile "$BUILD/tools/send" "group=$GROUP" first=100 count=9000000 "gap=$GAP"
for n in 1 2 3 4 5; do flows "etr$n"; done

# moves FROM TO
moves() {
	ip_on "host$1" link set seat netns "$LAB-host$2"
	ip_on "host$2" link set seat master lan up
	eventually "xtr$1 has heard" has_no_source "xtr$1"
}
has_no_source() { [[ -z $(list_at "$1") ]]; }
outages() { for n in 1 2 3 4 5; do tally "etr$n" outage_ms; done; }

for way in "1 2" "2 1" "1 2"; do
	mapfile -t before < <(outages)
	# shellcheck disable=SC2086 # two words
	survives etr3 "The source moves" $((${IN_GUEST:-0} ? 60000 : 2000)) moves $way
	for n in 1 2 3 4 5; do
		flows "etr$n"
		expect "duplicates at etr$n" 0 "$(tally "etr$n" duplicates)"
		(($(tally "etr$n" outage_ms) - before[n - 1] <= (${IN_GUEST:-0} ? 60000 : 2000))) || fail "etr$n waited too long"
	done
	expect "joins at the old root" "" "$(pim_rows "xtr${way% *}" etr)"
done
(($(counter xtr3 smrs_received) >= 3)) || fail "the old roots sent no SMRs"
survives etr3 "Its ITR restarts" 0 ctl xtr2 restart
