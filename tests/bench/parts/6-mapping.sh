#!/usr/bin/env bash
# The mapping system: what registrations cost a Map-Server that saves its state, and how soon an ITR
# follows.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../../lab/sites.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

ETRS=10
register() { on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" ttl=60 "$@"; }
cpu_ns() { cut -d ' ' -f 1 "/proc/${PID[core]}/schedstat"; }
now_us() { echo "${EPOCHREALTIME/./}"; }

# records_a_second ENTRIES: by the server's own time on the CPU.
records_a_second() {
	local before
	before=$(cpu_ns)
	register source=10.9.0.2 group=232.0.0.0 "groups=$1" rloc=198.18.0.1 "rlocs=$ETRS" >/dev/null
	calculate %.0f "$1 * $ETRS * 1e9 / ($(cpu_ns) - $before)"
}

# longest_silence COMMAND...: of the server, in ms, while that runs.
longest_silence() {
	spawn watcher core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" rlocs=0 watch=120
	"$@" >/dev/null
	finish watcher TERM
	calculate '%.0f ms' "$(<"$DIR/watcher.log") / 1000"
}

build_sites 2
heading "Capacity of a Map-Server, with $ETRS ETRs joined to each stream" "Registered joins" "New joins a second" \
	"Refreshed joins a second" Memory "Longest wait for an answer while \`show\` runs" "Restart after SIGKILL"
for entries in 10000 100000; do
	rm -rf "$DIR/core.state"
	start core
	fresh=$(records_a_second $entries)
	again=$(records_a_second $entries)
	expect "memberships" $((entries * ETRS)) "$(query core status .registrations_held)"
	memory=$(awk '/^VmRSS/ { print $2 * 1024 / 1e6 }' "/proc/${PID[core]}/status")
	pause=$(longest_silence ctl core show registrations)
	finish core KILL || true
	began=$(now_us)
	start core
	took=$(($(now_us) - began))
	expect "memberships restored" $((entries * ETRS)) "$(query core status .registrations_held)"
	stop core
	row $((entries * ETRS)) "$fresh" "$again" \
		"$(calculate '%.0f MB' "$memory")" "$pause" "$(calculate '%.2f s' "$took / 1e6")"
done

rm -rf "$DIR/core.state"
ip_on xtr1 route add 198.18.0.0/16 via 192.0.2.100
start_sites 2
heading "Time until the sender's forwarding table has a new receiver" Event Time
for etrs in 1000 1024; do
	began=$(now_us)
	register "source=$SOURCE" "group=232.9.0.$((etrs % 256))" rloc=198.18.0.0 "rlocs=$etrs" >/dev/null
	becomes "the list" "$etrs" query xtr1 rlocs '.rlocs | length'
	took=$(($(now_us) - began))
	row "$etrs ETRs join at once, in one run" "$(calculate '%.0f ms' "$took / 1000")"
done

streams=$(bpftool -j map show | jq --argjson ours "[$(sed -n 's/^map_id:\s*//p' "/proc/${PID[xtr1]}"/fdinfo/* | paste -sd ,)]" \
	'.[] | select(.name == "streams" and (.id | IN($ours[]))) | .id')
on host2 "$BUILD/tools/joins" "source=$SOURCE" group=232.2.0.0 "map=$streams" count=1000 | sort -n >"$DIR/joins"
slow=$(sed -n 990p "$DIR/joins")
row "One IGMP report, median of 1,000" "$(calculate '%.2f ms' "$(median <"$DIR/joins") / 1000")"
row "One IGMP report, 99th percentile of 1,000" "$(calculate '%.2f ms' "$slow / 1000")"
