#!/usr/bin/env bash
# Copies per second on one core, against VXLAN head-end replication and the bare broadcast.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

COLUMNS_OF_RATES=(Fan-out Bytes VXLAN TC XDP "TC / VXLAN" "XDP / VXLAN")

# report LABEL SIZE: prints the last race as a row.
report() { row "$1" "$2" "$(millions 0)" "$(millions 1)" "$(millions 2)" "$(ratio 1)" "$(ratio 2)"; }

build_rig
if [[ -n ${XDP_SINKS:-} ]]; then
	heading "Replication on a gateway when TC and VXLAN also send to an XDP sink, in millions of copies a second" \
		"${COLUMNS_OF_RATES[@]}"
	vxlan_list 64 4
	lisp_list 232.1.0.1 64 4
	race {vxlan,tc,xdp}" group=232.1.0.1"
	report 64 64
	exit
fi
: >"$BUILD/bench/chart.tsv"
heading "Replication on a gateway, in millions of copies a second" "${COLUMNS_OF_RATES[@]}"
n=0
for list in 1/4 4/4 16/4 64/4 256/4 1024/4 64/6; do
	fan_out=${list%/*} family=${list#*/} group=232.1.$((++n)).1
	[[ $list != 64/4 ]] || group_of_64=$group
	vxlan_list "$fan_out" "$family"
	lisp_list "$group" "$fan_out" "$family"
	for size in 64 1400; do
		race {vxlan,tc,xdp}" group=$group size=$size"
		if ((family == 6)); then
			report "$fan_out, in an IPv6 tunnel" "$size"
		else
			report "$fan_out" "$size"
			((size != 64)) || echo "$fan_out ${RATE[*]}" >>"$BUILD/bench/chart.tsv"
		fi
	done
done

vxlan_list 1 4
register_sender xdp 10.99.0.2
register_sender tc 10.99.0.2
ctl xdp join 232.2.0.1 10.99.0.2
ctl tc join 232.2.0.1 10.99.0.2
for size in 64 1400; do
	stream="source=10.99.0.2 group=232.2.0.1 size=$size"
	race "vxlan dev=vxlan-0 tunnel=vxlan to=172.16.3.1 $stream" \
		"tc dev=tc-0 tunnel=lisp to=172.16.2.1 $stream" "xdp dev=xdp-0 tunnel=lisp to=172.16.1.1 $stream"
	report "1, decapsulating at the receiver" "$size"
done

XDP_SINKS=1 "$0"

heading "Cost of a copy by XDP, compared with the kernel's bare broadcast, at fan-out 64" Bytes \
	"Bare broadcast, ns a copy" "lispcast, ns a copy" "Extra cost"
for size in 64 1400; do
	race {bare,xdp}" group=$group_of_64 size=$size"
	extra=$(calculate %.0f "100 / ${RATIO[1]} - 100")
	row "$size" "$(calculate %.0f "1e9 / ${RATE[0]}")" "$(calculate %.0f "1e9 / ${RATE[1]}")" "$extra%"
done
