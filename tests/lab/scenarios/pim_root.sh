#!/usr/bin/env bash
# A root ITR fetches a source from behind its site's router for an ETR that has joined by PIM.
# extra: tc,6in6,sanitized
# thorough: xdp,4in4
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

SOURCE=$(at 1 10 2)
build_core
add_xtr 1 1 "${PIM[@]}" '[overlay-pim]' 'accept-from = 192.0.2.0/24, 2001:db8::/64'
add_router 1 10 1
add_xtr 2 2 '[node]' 'signaling = pim'
add_host 2 20
start_sites 2
start_router 10 "$(at 1 0 1)"
neighbors_become xtr1 1

listen receiver host20 "group=$GROUP" "source=$SOURCE"
becomes "the root's own join" "$SOURCE $(router_address 1 10) joined" pim_rows xtr1 upstream
becomes "the router's state" "$SOURCE joined" pim_rows router10 downstream
send host10 "group=$GROUP" gap=1000
received 100 receiver
leave receiver
becomes "the root's own join" "" pim_rows xtr1 upstream
