#!/usr/bin/env bash
# Copies per second on one core, against VXLAN head-end replication and the bare broadcast.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

# The ratio that each must reach, and the one that it aims at.
declare -A TARGET=(
	["xdp 1"]="1.3 2" ["xdp 16"]="2.8 3.4" ["xdp 64"]="3.5 4.3" ["tc 16"]="1.6 2" ["tc 64"]="1.6 2"
	["xdp decapsulation"]="1.3 2"
)
COLUMNS_OF_RATES=(Fan-out Bytes VXLAN TC XDP "TC / VXLAN" "XDP / VXLAN")

# judged INDEX KEY: the ratio, and how it stands against the key's target if it has one.
judged() {
	local must aim
	read -r must aim <<<"${TARGET[$2]:-}"
	echo "$(ratio "$1")${must:+ ($(verdict "${RATIO[$1]}" '>=' "$must" "$aim"))}"
}

# report LABEL SIZE TARGET-KEY
report() {
	row "$1" "$2" "$(millions 0)" "$(millions 1)" "$(millions 2)" "$(judged 1 "tc $3")" "$(judged 2 "xdp $3")"
}

build_rig
if [[ -n ${XDP_SINKS:-} ]]; then
	heading "The same with an XDP sink for every contender" "${COLUMNS_OF_RATES[@]}"
	vxlan_list 64 4
	lisp_list 232.1.0.1 64 4
	race {vxlan,tc,xdp}" group=232.1.0.1"
	report 64 64 none
	exit
fi
: >"$BUILD/bench/chart.tsv"
heading "Replication, in millions of copies a second" "${COLUMNS_OF_RATES[@]}"
n=0
for list in 1/4 4/4 16/4 64/4 256/4 1024/4 64/6; do
	fan_out=${list%/*} family=${list#*/} group=232.1.$((++n)).1
	[[ $list != 64/4 ]] || group_of_64=$group
	vxlan_list "$fan_out" "$family"
	lisp_list "$group" "$fan_out" "$family"
	for size in 64 1400; do
		race {vxlan,tc,xdp}" group=$group size=$size"
		if ((family == 6)); then
			report "$fan_out, IPv6 outside" "$size" none
		else
			report "$fan_out" "$size" "$fan_out"
			((size != 64)) || echo "$fan_out ${RATE[*]}" >>"$BUILD/bench/chart.tsv"
		fi
	done
done

vxlan_list 1 4
ctl xdp join 232.2.0.1 10.99.0.2
ctl tc join 232.2.0.1 10.99.0.2
for size in 64 1400; do
	stream="source=10.99.0.2 group=232.2.0.1 size=$size"
	race "vxlan dev=vxlan-0 tunnel=vxlan to=172.16.3.1 $stream" \
		"tc dev=tc-0 tunnel=lisp to=172.16.2.1 $stream" "xdp dev=xdp-0 tunnel=lisp to=172.16.1.1 $stream"
	report decapsulation "$size" decapsulation
done

XDP_SINKS=1 "$0"

heading "XDP against the kernel's bare broadcast, at fan-out 64" Bytes "Bare, ns a copy" "Ours, ns a copy" "Extra cost"
for size in 64 1400; do
	race {bare,xdp}" group=$group_of_64 size=$size"
	extra=$(calculate %.0f "100 / ${RATIO[1]} - 100")
	row "$size" "$(calculate %.0f "1e9 / ${RATE[0]}")" "$(calculate %.0f "1e9 / ${RATE[1]}")" "$extra% ($(verdict "$extra" '<=' 35 10))"
done
