#!/usr/bin/env bash
# Figure 2 of the draft: one ITR, three ETRs, and two levels of two RTRs, with a fan-out of 2. RTRs
# arrive, restart and stop, and receivers come and go, with no packet lost or doubled. Then RTRs die.
# thorough: xdp,4in4,sanitized tc,6in6,sanitized tc,6in4 xdp,4in6
# thorough kernels: xdp,6in4
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

build_sites 4
amend core '[mapping]' 'fan-out = 2' 'tree-delay = 0'
[[ -z ${IN_GUEST:-} ]] || amend core '[probing]' 'interval = 5s'
for n in 21 22 23 24; do add_rtr "$n" $(((n - 21) / 2)); done
start_sites 4
for n in 2 3; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
list_becomes 2 3
stream all host1 "$GROUP"
are_exact etr2 etr3

say "RTRs arrive, and each takes its share."
start xtr21
list_becomes 21
are_exact etr2 etr3
expect "the TTL after three routers" 13 "$(tally etr2 ttl)"
path_becomes "$DATAPATH" xtr21
start xtr22 xtr23 xtr24
all_rtrs_answer() {
	becomes "the RTRs that answer" 4 query core registrations '[.registrations[] | select(.state == "reachable").rloc] | unique | length'
}
all_rtrs_answer
are_exact etr2 etr3
listen etr4 host4 "group=$GROUP" "source=$SOURCE"
are_exact etr2 etr3 etr4
picture=$(ctl core tree "$GROUP")
say "$picture"
expect_match "the picture" "ITR $(rloc_of 1).*-- RTR [^,]*, level 0.*   .-- RTR [^,]*, level 1.*   .-- ETR" "$picture"
for n in 1 21 22 23 24; do
	(($(query "xtr$n" map-cache '.map_cache[0].rlocs | length') <= 2)) || fail "xtr$n sends more than two copies"
done
for n in 1 4 21; do expect_match "why at xtr$n" "nothing is broken" "$(ctl "xtr$n" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"; done

say "Receivers come and go; RTRs and the Map-Server restart; an RTR stops."
for _ in 1 2 3; do
	finish etr4 TERM
	members_become "$GROUP" 2 3 21 22 23 24
	listen etr4 host4 "group=$GROUP" "source=$SOURCE"
	are_exact etr4
done
for name in xtr21 xtr23 core; do
	ctl "$name" restart
	all_rtrs_answer # a slow one drops out of the tree, and its return must not meet the next restart
	are_exact etr2 etr3 etr4
done
stop xtr23
are_exact etr2 etr3 etr4

say "Large packets are cut for the way, and what an RTR does not serve it refuses."
listen large host2 "group=$(asm_group 1)" port=5002
members_become "$(asm_group 1)" 2 21 22 24
send host1 "group=$(asm_group 1)" port=5002 other-size=4000 gap=$((2 * GAP))
received 100 large

say "RTRs die, until the ITR does it all."
dies() {
	ip_on core link set "port$1" down
	eventually "the Map-Server has noticed" logged core "RTR $(rloc_of "$1") is unreachable"
	all_flow etr2 etr3 etr4
}
for n in 24 21 22; do
	[[ " $(senders) " == *" $n "* ]] || say "xtr$n has no receivers"
	survives etr2 "An RTR dies" $((${IN_GUEST:-0} ? 60000 : 5000)) dies "$n"
done
list_becomes 2 3 4
for n in 2 3 4; do expect "duplicates at etr$n" 0 "$(tally "etr$n" duplicates)"; done
