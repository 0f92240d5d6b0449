#!/usr/bin/env bash
# The RP is a router, so the ITR joins toward it; and registers with it a source on its own link.
#
#   host10 -- router10 (RP) --+-- xtr1 -- core -- xtr2 -- host2
#                             `   `-- site1 -- host5
# extra: tc,6in4,sanitized
# thorough: xdp,4in4
# thorough kernels: tc,4in4,frr
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

RP=$(at 1 0 10)
ANY=$(asm_group 1)
build_core
add_xtr 1 1 "${PIM[@]}" "[rp $RP]" '[interface site1]' 'pim = yes'
add_router 1 10 1
node xtr2 host2 host5
plug_into_core 2
plug_host 2
plug_host 5 host5 site1 xtr1
address xtr1 site1 fe80::1/64
configure_xtr 2
start_sites 2
start_router 10 "$RP"
neighbors_become xtr1 1

say "The RP is an EID, and an any-source receiver elsewhere makes the ITR join it."
becomes "who has the RP" "$(rloc_of 1)" query core registrations ".registrations[] | select(.source | startswith(\"$RP/\")).rloc"
listen far host2 "group=$ANY"
becomes "the way to the RP" "* $(router_address 1 10) joined" pim_rows xtr1 upstream "$ANY"
has_source() { send host10 "group=$ANY" port=5009 count=1 && [[ $(list_at xtr1 "$ANY" "$(at 1 10 2)") ]]; }
eventually "the shared tree stands" has_source
stream far host10 "$ANY"
flows far 100
ends far
finish far TERM
becomes "joins of the ITR" "" pim_rows xtr1 upstream

say "As a source's DR the xTR sends Registers, until the RP has joined the source."
listen near host10 "group=$(asm_group 2)" port=5002
is_heard() { send host5 "group=$(asm_group 2)" port=5002 first=$((9000000 + RANDOM)) count=1 && has_more_than near 0; }
eventually "the RP's receiver hears the source" is_heard
stream near host5 "$(asm_group 2)" 5002
becomes "registering" "$(host_of 5) $RP stopped" pim_rows xtr1 register "$(asm_group 2)"
flows near 100
expect "the RP's join" "$(host_of 5) joined" "$(pim_rows xtr1 downstream "$(asm_group 2)")"
