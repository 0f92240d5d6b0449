#!/usr/bin/env bash
# Two ITRs a router away from the source: the RP replicates, or else the one with the highest RLOC.
# And two ETRs that both forward onto one LAN, until an assert settles it.
#
#   host10 -- router10 --[ lan1 ]-- xtr1 (RP), xtr2 -- core -- xtr3, xtr4 (DR) --[ lan2 ]-- host21
#                                                                                    `-- router20 -- host20
# thorough: xdp,4in4,sanitized tc,6in4
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

SOURCE=$(at 1 10 2)
ANY=$(asm_group 1)
build_core
for n in 1 2; do add_xtr 1 "$n" "${PIM[@]}" "[rp $(at 1 0 1)]"; done
for n in 3 4; do add_xtr 2 "$n" "${PIM[@]}" "[rp $(at 2 0 3)]"; done
add_router 1 10 1 2
add_router 2 20 3 4
add_host 2 21
start_sites 4
start_router 10 "$(at 1 0 1)"
start_router 20 "$(at 2 0 3)"
for n in 1 2 3 4; do
	neighbors_become "xtr$n" 2
	eventually "xtr$n hears its twin" logged "xtr$n" "serves $(site_prefix $(((n + 1) / 2))) too"
done
dr_at() { query "$1" pim ".pim[] | select(.state == \"dr\" and (.address | contains(\":\")) == ($INNER == 6)) | \"\(.address) dr\""; }
states() { for n in 1 2; do query "xtr$n" map-cache '.map_cache[0].state' "$1" "$SOURCE"; done | xargs; }

say "For an any-source group the RP replicates."
listen any host20 "group=$ANY" port=5002
members_become "$ANY" 3
stream any host10 "$ANY" 5002
flows any 300
expect "the two ITRs" "active standby" "$(states "$ANY")"
ends any

say "The DR's join toward its twin, the RP, does not make that one register too."
listen lan host21 "group=$(asm_group 2)" port=5003
becomes "the twin's join" "* joined" pim_rows xtr3 downstream "$(asm_group 2)"
members_become "$(asm_group 2)" 4
stream lan host10 "$(asm_group 2)" 5003
flows lan
ends lan

say "With no RP, the highest RLOC joins."
listen routed host20 "group=$GROUP" "source=$SOURCE"
becomes "the join at the router" "$SOURCE joined" pim_rows router10 downstream "$GROUP"
stream routed host10 "$GROUP"
flows routed
expect "the two ITRs" "standby active" "$(states "$GROUP")"
expect "the joins of the lower one" "" "$(pim_rows xtr1 upstream "$GROUP")"
expect "duplicates" 0 "$(tally routed duplicates)"
survives routed "the higher ITR stops" 1000 stop xtr2

say "The router has joined one ETR, and the other serves the LAN's hosts."
second_forwarder() {
	listen direct host21 "group=$GROUP" "source=$SOURCE"
	becomes "the assert" "$SOURCE $(router_address 2 4) lost" pim_rows xtr3 assert "$GROUP"
	members_become "$GROUP" 4
}
survives routed "an assert" 1000 second_forwarder
expect "whom the router joins" "$SOURCE $(router_address 2 4) joined" "$(pim_rows router20 upstream "$GROUP")"
survives routed "the winner stops" 1000 stop xtr4
flows direct

say "A DR that has lost the core gives way."
start xtr4
becomes "the DR" "$(router_address 2 4) dr" dr_at xtr3
ip_on xtr4 address flush dev core0
becomes "the DR" "$(router_address 2 3) dr" dr_at xtr3
flows direct
