#!/usr/bin/env bash
# Bursts of 64 packets at fan-out 16, 64 and 300, beside VXLAN in the same place. The sink has
# either a long queue beside its ring (`queue`), or nothing but the ring of 256 (`ring`).
# thorough: queue ring
# alone
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"
# shellcheck source=tests/lab/bursts.sh
. "$ROOT/tests/lab/bursts.sh"

kernel_is_at_least 6.8 || skip "auto leaves veths to TC before Linux 6.8"
stay_on_one_cpu
build_burst_lab "$1"
for fan_out in 16 64 300; do
	burst vxlan $fan_out
	theirs=$DELIVERED
	burst lisp $fan_out
	say "fan-out $fan_out: offered $OFFERED, VXLAN $theirs, ours $DELIVERED, fewest $FEWEST, lost $COUNTED_LOST"
	((DELIVERED >= theirs)) || fail "VXLAN delivered $theirs and we $DELIVERED"
	expect "RLOCs that got something" $fan_out "$REACHED"
	((FEWEST * fan_out * 2 >= DELIVERED)) || fail "one RLOC got only $FEWEST of $DELIVERED"
	expect "copies counted as lost" $((OFFERED - DELIVERED)) "$COUNTED_LOST"
	expect "reordered copies" 0 "$REORDERED"
done

[[ $1 == ring ]] || exit 0
say "With no bound on a poll XDP overflows the ring, and still counts every loss."
stop xtr1
amend xtr1 '[interface core0]' 'side = core' 'xdp-burst = 65535'
start xtr1
burst lisp 64
((DELIVERED < OFFERED)) || fail "nothing was lost, so this proves nothing"
expect "packets that left XDP" 0 "$(counter xtr1 detoured)"
expect "copies counted as lost" $((OFFERED - DELIVERED)) "$COUNTED_LOST"
expect "losses counted per RLOC" "$COUNTED_LOST" "$(query xtr1 rlocs '[.rlocs[] | select(.copies > 0) | .lost] | add')"
