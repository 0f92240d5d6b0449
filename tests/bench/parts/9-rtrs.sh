#!/usr/bin/env bash
# What an RTR costs against an ITR, and how long an ITR takes to rewrite its lists when an RLOC dies.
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

heading "Cost of a copy on an RTR, compared with an ITR, at fan-out 64" Hook Bytes "ITR, ns a copy" "RTR, ns a copy" \
	"Extra cost"
for path in xdp tc; do
	n=${NUMBER[$path]}
	printf '[node]\nroles = xtr, rtr\n[rtr]\nsources = 10.9%d.0.0/16\n' "$n" >>"$DIR/$path.conf"
	ctl "$path" restart
	register_sender "$path" "10.9$n.0.2"
	register "source=10.9$n.0.2" group=232.2.0.1 rlocs=64 rloc=198.18.0.0
	becomes "the RTR's list" "$path 64" query "$path" map-cache '.map_cache[0] | "\(.path) \(.rlocs | length)"' 232.2.0.1
	relayed="dev=$path-0 tunnel=lisp to=172.16.$n.1 source=10.9$n.0.2 group=232.2.0.1"
	eventually "it relays" relays "$path" "$relayed"
	for size in 64 1400; do
		race "$path group=232.1.0.1 size=$size" "$path $relayed size=$size" \
			"$path dev=$path-0 tunnel=lisp to=172.16.$n.1 source=10.9$n.0.2 group=232.2.0.1 size=$size"
		extra=$(calculate %.0f "100 / ${RATIO[1]} - 100")
		row "${path^^}" "$size" "$(calculate %.0f "1e9 / ${RATE[0]}")" "$(calculate %.0f "1e9 / ${RATE[1]}")" "$extra%"
	done
done

# Every entry has the ETR that fails over, and one of 1,000 others.
heading "Time to rewrite the lists that 100,000 streams share, when an RLOC dies" "Shared lists rewritten" "Time, in ms"
register source=10.6.0.2 group=232.3.0.0 "groups=$ENTRIES" rloc=198.18.0.0 rlocs=1000 stride=1000
register source=10.6.0.2 group=232.3.0.0 "groups=$ENTRIES" rloc=172.16.2.1 spare=172.16.1.1
PATIENCE=60 becomes "the first RLOC" "reachable 1000" query xdp-full rlocs '.rlocs[0] | "\(.probe) \(.lists)"' 172.16.2.1
PATIENCE=60 becomes "the entries and lists" "$ENTRIES 1002" query xdp-full status '"\(.streams) \(.lists)"'
stop tc
eventually "the ITR has failed over" logged xdp-full "probes have changed"
read -r lists took < <(sed -nE 's/.*probes have changed the RLOCs of (.*) lists, in (.*) ms/\1 \2/p' "$DIR/xdp-full.log")
row "$lists" "$took"
stop xdp xdp-full
