#!/usr/bin/env bash
# Two cores with a flow each, against one.
CPUS=2
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

if (($(nproc) < 2)); then
	printf '\nTwo cores against one: skipped, as this machine has one.\n'
	exit 0
fi
ROUNDS=$((ROUNDS + 6))
build_rig
vxlan_list 64 4
lisp_list 232.1.0.0 64 4 2
heading "Two cores against one, with two flows at fan-out 64" Bytes "Bare broadcast" XDP TC VXLAN
for size in 64 1400; do
	cells=()
	for name in bare xdp tc vxlan; do
		race "$name group=232.1.0.0 size=$size" "$name group=232.1.0.0 size=$size cpus=2"
		cells+=("$(ratio 1)")
		[[ $name == bare || $name == vxlan ]] || cells[-1]+=" ($(verdict "${RATIO[1]}" '>=' 1.7 1.9))"
	done
	row "$size" "${cells[@]}"
done
