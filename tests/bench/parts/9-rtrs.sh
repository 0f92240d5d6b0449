#!/usr/bin/env bash
# What an RTR costs against an ITR, and how long a failover takes.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

ENTRIES=100000
register() { on rig "$BUILD/tools/register" "server=$SERVER" "key=$KEY" ttl=60 "$@" >/dev/null; }

# shellcheck disable=SC2086 # several words
relays() { (($(rate "$1" $2) > 1000)); }

NUMBER+=([xdp-full]=6)
build_rig
on rig sysctl -qw net.ipv4.ip_forward=1
printf '[mapping]\ntree-delay = 0\n' >>"$DIR/rig.conf"
ctl rig restart
lisp_list 232.1.0.1 64 4

heading "An RTR against an ITR, at fan-out 64" Path Bytes "ITR, ns a copy" "RTR, ns a copy" "Extra cost"
for path in xdp tc; do
	n=${NUMBER[$path]}
	printf '[node]\nroles = xtr, rtr\n[rtr]\nsources = 10.9%d.0.0/16\n' "$n" >>"$DIR/$path.conf"
	ctl "$path" restart
	register "source=10.9$n.0.2" group=232.2.0.1 rlocs=64 rloc=198.18.0.0
	becomes "the RTR's list" "$path 64" query "$path" map-cache '.map_cache[0] | "\(.path) \(.rlocs | length)"' 232.2.0.1
	relayed="dev=$path-0 tunnel=lisp to=172.16.$n.1 source=10.9$n.0.2 group=232.2.0.1"
	eventually "it relays" relays "$path" "$relayed"
	for size in 64 1400; do
		race "$path group=232.1.0.1 size=$size" "$path $relayed size=$size" \
			"$path dev=$path-0 tunnel=lisp to=172.16.$n.1 source=10.9$n.0.2 group=232.2.0.1 size=$size"
		extra=$(calculate %.0f "100 / ${RATIO[1]} - 100")
		row "${path^^}" "$size" "$(calculate %.0f "1e9 / ${RATE[0]}")" "$(calculate %.0f "1e9 / ${RATE[1]}")" "$extra% ($(verdict "$extra" '<=' 15))"
	done
done

# Every entry has the ETR that fails over, and one of 1,000 others.
heading "Rewriting the lists of 100,000 entries, when an RLOC dies" Lists "Time, ms"
register source=10.6.0.2 group=232.3.0.0 "groups=$ENTRIES" rloc=198.18.0.0 rlocs=1000 stride=1000
register source=10.6.0.2 group=232.3.0.0 "groups=$ENTRIES" rloc=172.16.2.1 spare=172.16.1.1
PATIENCE=60 becomes "the first RLOC" "reachable 1000" query xdp-full rlocs '.rlocs[0] | "\(.probe) \(.lists)"' 172.16.2.1
PATIENCE=60 becomes "the entries and lists" "$ENTRIES 1002" query xdp-full status '"\(.streams) \(.lists)"'
stop tc
eventually "the ITR has failed over" logged xdp-full "probes have changed"
read -r lists took < <(sed -nE 's/.*probes have changed the RLOCs of (.*) lists, in (.*) ms/\1 \2/p' "$DIR/xdp-full.log")
row "$lists" "$took ($(verdict "$took" '<' 100))"
stop xdp xdp-full

# gaps EVENT-PATTERN LABEL LIMIT SCENARIO WORD...
gaps() {
	LAB=$LAB-s "$ROOT/tests/lab/scenarios/$4.sh" "${@:5}" |
		sed -nE "s/^$1: (.*) lost in (.*) ms, and (.*) doubled$/\2 \1 \3/p" |
		while read -r outage lost doubled; do row "$2" "$outage ($(verdict "$outage" '<' "$3"))" "$lost" "$doubled"; done
}

heading "Failover" Event "Outage, ms" Lost Doubled
gaps "The first RLOC is cut off" "An ETR's first RLOC is cut off" 3000 two_rlocs xdp
gaps "The first RLOC is cut off" "The same, with probes every 50 ms" 300 two_rlocs xdp tuned
gaps "The way to an RTR is cut" "The way to the first of two RTRs is cut, with probes every 100 ms" 1000 rtr_roles xdp
gaps "An RTR dies" "An RTR of a tree dies" 5000 rtr_tree xdp
gaps "The source moves" "A source moves to another site, for an ETR that joins by PIM" 2000 moving_source xdp
