#!/usr/bin/env bash
# The ETR lets in only what its site asked for, from the ITRs that it accepts.
# variants: xdp,4in4
# thorough: tc,6in6
# thorough kernels: xdp,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# refuses REASON NODE OPTION...: five packets, in one piece and then in outer fragments.
refuses() {
	local before size
	before=$(counter xtr2 "$1")
	for size in 100 2000; do
		on "$2" "$BUILD/tools/encapsulate" "to=$(rloc_of 2)" "source=$SOURCE" "group=$GROUP" count=5 size=$size "${@:3}"
	done
	becomes "$1" $((before + 10)) counter xtr2 "$1"
}

build_sites 3
amend xtr2 '[xtr]' "accept-from = $(rloc_of 1), $SERVER"
start_sites 2
capture site host2 eth0 'udp or ip6 proto 44'
listen receiver host2 "group=$GROUP" "source=$SOURCE"
listen anyone host2 "group=$(asm_group 1)"
list_becomes 2
members_become "$(asm_group 1)" 2

refuses itr_not_allowed xtr3
refuses not_joined core "group=$(ssm_group 2)"
refuses not_joined core "source=$(host_of 9)"
refuses not_joined core instance=7
refuses own_source core "source=$(host_of 2 77)" "group=$(asm_group 1)"
refuses not_routable core "group=$(host_of 3)"
refuses own_source core "source=$(host_of 2 77)" "group=$(host_of 2)"
refuses not_routable core "group=$(if ((INNER == 4)); then echo 224.0.0.251; else echo ff02::fb; fi)"
refuses slow_path_dropped host2

send host1 "group=$GROUP" count=10
received 10 receiver
becomes "packets into the site" 10 captured site 'udp dst port 5001'
