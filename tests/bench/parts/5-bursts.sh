#!/usr/bin/env bash
# How much of a burst arrives, with datapath = auto and with VXLAN.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../../lab/sites.sh"
# shellcheck source=tests/lab/bursts.sh
. "$ROOT/tests/lab/bursts.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

if (($# == 0)); then
	heading "Share of the copies that arrive from a burst of 64 packets" Sink Fan-out VXLAN lispcast \
		"lispcast, at the RLOC that got the fewest" "Copies that lispcast lost without counting them" \
		"Reordered copies"
	"$0" queue
	"$0" ring
	exit
fi
share() { calculate %.1f%% "100 * $1 / $OFFERED"; }
build_burst_lab "$1"
for fan_out in 16 64 300; do
	burst vxlan $fan_out
	theirs=$DELIVERED
	burst lisp $fan_out
	row "$1" $fan_out "$(share "$theirs")" "$(share "$DELIVERED")" \
		"$(share $((FEWEST * fan_out)))" $((OFFERED - DELIVERED - COUNTED_LOST)) "$REORDERED"
done
