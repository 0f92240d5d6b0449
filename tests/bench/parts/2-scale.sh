#!/usr/bin/env bash
# What a large table costs in time and memory, and what we cost traffic that is not ours.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

ENTRIES=100000

# memory_row LABEL NODE: prints the kernel's own account of the maps and programs, and the RSS.
memory_row() {
	local pid=${PID[$2]} kernel daemon
	kernel=$(awk '/^memlock/ { size = $2 } /^(map|prog)_id/ && size { held[$1 $2] = size; size = 0 }
		END { for (id in held) sum += held[id]; print sum / 1e6 }' /proc/"$pid"/fdinfo/*)
	# The maps that the daemon has mapped are in the kernel's account already.
	daemon=$(awk '/^[0-9a-f]+-/ { is_map = /bpf-map/ } /^Rss/ && !is_map { sum += $2 }
		END { print sum * 1024 / 1e6 }' "/proc/$pid/smaps")
	row "$1" "$(calculate %.1f "$kernel")" "$(calculate %.1f "$daemon")" "$(calculate %.1f "$kernel + $daemon")"
}

extra_cost() { calculate %.0f "100 / ${RATIO[$1]} - 100"; }

NUMBER+=([xdp-full]=6 [tc-full]=7)
build_rig
lisp_list 232.1.0.0 1 4

heading "Cost to unrelated packets that the kernel routes through a gateway" "lispcast programs attached" \
	"Time for a packet, in ns" "Extra cost"
race {plain,tc,xdp}" group=198.18.0.9"
labels=(None TC XDP)
for i in 0 1 2; do row "${labels[i]}" "$(calculate %.0f "1e9 / ${RATE[i]}")" "$(extra_cost "$i")%"; done

for name in xdp-full tc-full; do
	register_list "$name" 232.1.0.0 1 4 "$ENTRIES"
	PATIENCE=60 becomes "entries and lists at $name" "$ENTRIES 3" query "$name" status '"\(.streams) \(.lists)"' # two are for unicast
done
heading "Extra cost of a packet with 100,000 streams installed instead of one, at fan-out 1" Hook Bytes \
	"When one stream sends" "When all streams send in turn"
for path in xdp tc; do
	for size in 64 1400; do
		stream="group=232.1.0.0 size=$size"
		race "$path $stream" "$path-full $stream"
		one=$(extra_cost 1)
		stream+=" flows=$ENTRIES lead=$((300 + size / 2))"
		ROUNDS=3 race "$path $stream step=0" "$path-full $stream"
		row "${path^^}" "$size" "$one%" "$(extra_cost 1)%"
	done
done

heading "Memory of a gateway, in MB" "Forwarding table" Kernel Daemon Total
memory_row "One stream" xdp
memory_row "100,000 streams" xdp-full

# seconds_for WORD...
seconds_for() {
	local began=${EPOCHREALTIME/./}
	ctl xdp-full "$@" >/dev/null
	calculate '%.2f s' "(${EPOCHREALTIME/./} - $began) / 1e6"
}
heading "Time that commands take with 100,000 streams installed" Command Time
for command in "show status" "show map-cache 232.1.0.9" "show map-cache" reload restart; do
	# shellcheck disable=SC2086 # several words
	row "\`$command\`" "$(seconds_for $command)"
done
