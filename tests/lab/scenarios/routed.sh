#!/usr/bin/env bash
# Figure 1 of the draft: a router between each xTR and its host, and each xTR its site's RP.
#
#   host10 -- router10 -- xtr1 -- core -- xtr2 -- router20 -- host20
# variants: xdp,4in4,sanitized
# thorough: tc,6in4 xdp,6in6
# thorough kernels: xdp,4in4,frr
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

SOURCE=$(at 1 10 2)
ANY=$(asm_group 1)
build_core
for n in 1 2; do
	add_xtr "$n" "$n" "${PIM[@]}" "[rp $(at "$n" 0 "$n")]"
	add_router "$n" "${n}0" "$n"
done
start_sites 2
for n in 1 2; do start_router "${n}0" "$(at "$n" 0 "$n")"; done
for n in 1 2; do neighbors_become "xtr$n" 1; done

# The router has our join once the stream comes by its own tree.
probe_arrives() { send host10 "group=$GROUP" port=5009 count=1 && (($(query xtr1 map-cache '.map_cache[0].packets' "$GROUP") > ${1:-0})); }

say "Source-specific: the join travels from router to router by way of the Map-Server."
listen specific host20 "group=$GROUP" "source=$SOURCE"
list_becomes 2
becomes "the way to the source" "$SOURCE $(router_address 1 10) joined" pim_rows xtr1 upstream "$GROUP"
expect "who has joined" PIM "$(query xtr2 groups '.groups[].origin' "$GROUP")"
eventually "the tree stands" probe_arrives
stream specific host10 "$GROUP"
flows specific
for name in xtr1 xtr2; do
	ctl "$name" restart
	flows specific
	expect_match "why at $name" "nothing is broken" "$(ctl "$name" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"
done
ends specific

say "Any-source: Registers bring the first packets, and the source's tree the rest."
listen any host20 "group=$ANY" port=5002
members_become "$ANY" 2
stream any host10 "$ANY" 5002
becomes "the way to the source" "$SOURCE $(router_address 1 10) joined" pim_rows xtr1 upstream "$ANY"
flows any 100
registers=$(counter xtr1 pim_received)
flows any 100
(($(counter xtr1 pim_received) - registers < 20)) || fail "the Registers go on"
ends any

say "A source that nobody wanted at first is fetched when somebody does."
stream late host10 "$(asm_group 2)" 5003
becomes "its list" negative query xtr1 map-cache '.map_cache[0].state' "$(asm_group 2)"
listen late host20 "group=$(asm_group 2)" port=5003
flows late
finish to_late TERM
expect "duplicates" 0 "$(tally late duplicates)"

say "A router that has forgotten our join gets it again at once."
finish router10 KILL || true
[[ $ROUTER == frr ]] || on router10 "$LISPCASTD" --cleanup -c "$DIR/router10.conf"
start_router 10 "$(at 1 0 1)"
eventually "the tree stands again" probe_arrives "$(query xtr1 map-cache '.map_cache[0].packets' "$GROUP")"

say "The last leave prunes both sites' trees."
for name in specific any late; do finish "$name" TERM; done
becomes "joins of sources at the ETR" "" query xtr2 groups '.groups[] | select(.source != "*").group'
becomes "the join of the ITR" "" pim_rows xtr1 upstream "$GROUP"
# FRR 8.4 follows its Prune(*,G) with one more Join, which then lasts for its holdtime.
[[ $ROUTER == frr ]] || becomes "all joins of the ITR" "" pim_rows xtr1 upstream
expect "bad PIM messages" "0 0" "$(counter xtr1 pim_malformed) $(counter xtr2 pim_malformed)"
