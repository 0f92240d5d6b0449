#!/usr/bin/env bash
# Two cores with a flow each, against one.
CPUS=2
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

if (($(nproc) < 2)); then
	printf '\nThe speed-up from a second CPU was not measured, since this machine has only one.\n'
	exit 0
fi
ROUNDS=$((ROUNDS + 6))
build_rig
vxlan_list 64 4
lisp_list 232.1.0.0 64 4 2
heading "Speed-up from a second CPU, with two flows at fan-out 64" Bytes "Bare broadcast" XDP TC VXLAN
for size in 64 1400; do
	cells=()
	for name in bare xdp tc vxlan; do
		race "$name group=232.1.0.0 size=$size" "$name group=232.1.0.0 size=$size cpus=2"
		cells+=("$(ratio 1)")
	done
	row "$size" "${cells[@]}"
done
