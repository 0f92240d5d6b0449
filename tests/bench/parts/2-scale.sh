#!/usr/bin/env bash
# What a large table costs in time and memory, and what we cost traffic that is not ours.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

ENTRIES=100000

# memory_row LABEL NODE LIMIT: the kernel's own account of the maps and programs, and the RSS.
memory_row() {
	local pid=${PID[$2]} kernel daemon
	kernel=$(awk '/^memlock/ { size = $2 } /^(map|prog)_id/ && size { held[$1 $2] = size; size = 0 }
		END { for (id in held) sum += held[id]; print sum / 1e6 }' /proc/"$pid"/fdinfo/*)
	# The maps that the daemon has mapped are in the kernel's account already.
	daemon=$(awk '/^[0-9a-f]+-/ { is_map = /bpf-map/ } /^Rss/ && !is_map { sum += $2 }
		END { print sum * 1024 / 1e6 }' "/proc/$pid/smaps")
	row "$1" "$(calculate %.1f "$kernel")" "$(calculate %.1f "$daemon")" \
		"$(calculate %.1f "$kernel + $daemon") ($(verdict "$kernel + $daemon" '<' "$3"))"
}

extra_cost() { calculate %.0f "100 / ${RATIO[$1]} - 100"; }

NUMBER+=([xdp-full]=6 [tc-full]=7)
build_rig
lisp_list 232.1.0.0 1 4

heading "Traffic that is not ours, routed by the kernel" Programs "ns a packet" "Extra cost"
race {plain,tc,xdp}" group=198.18.0.9"
labels=(none TC XDP)
for i in 0 1 2; do row "${labels[i]}" "$(calculate %.0f "1e9 / ${RATE[i]}")" "$(extra_cost "$i")%"; done

for name in xdp-full tc-full; do
	register_list "$name" 232.1.0.0 1 4 "$ENTRIES"
	PATIENCE=60 becomes "entries and lists at $name" "$ENTRIES 3" query "$name" status '"\(.streams) \(.lists)"' # two are for unicast
done
heading "Cost of a packet with 100,000 entries installed, against 1, at fan-out 1" Path Bytes "One stream sends" "All send in turn"
for path in xdp tc; do
	for size in 64 1400; do
		stream="group=232.1.0.0 size=$size"
		race "$path $stream" "$path-full $stream"
		one=$(extra_cost 1)
		stream+=" flows=$ENTRIES lead=$((300 + size / 2))"
		ROUNDS=3 race "$path $stream step=0" "$path-full $stream"
		row "${path^^}" "$size" "$one% ($(verdict "$one" '<=' 20 5))" "$(extra_cost 1)%"
	done
done

heading "Memory, in MB" xTR Kernel Daemon Together
memory_row "One entry" xdp 20
memory_row "100,000 entries" xdp-full 150

# seconds_for WORD...
seconds_for() {
	local began=${EPOCHREALTIME/./}
	ctl xdp-full "$@" >/dev/null
	calculate '%.2f s' "(${EPOCHREALTIME/./} - $began) / 1e6"
}
heading "Commands, with 100,000 entries" Command Time
for command in "show status" "show map-cache 232.1.0.9" "show map-cache" reload restart; do
	# shellcheck disable=SC2086 # several words
	row "\`$command\`" "$(seconds_for $command)"
done
