#!/usr/bin/env bash
# From a join to the first packet; and a round trip, against plain routing over the same links.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../../lab/sites.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

list_is_empty() { [[ $(list_at xtr1) == "" ]]; }

# Both ends share a CPU, so that no wake-up of an idle one is in the figure.
one_cpu=(taskset -c "$(last_cpu)")
round_trip() { on host1 "${one_cpu[@]}" "$BUILD/tools/echo" "listen=$1" "to=$2" count=5000; }

round_trips() {
	local round
	ctl xtr1 join 239.1.1.1
	spawn multicast host2 "${one_cpu[@]}" "$BUILD/tools/echo" listen=239.1.1.2 to=239.1.1.1
	spawn unicast host2 "${one_cpu[@]}" "$BUILD/tools/echo" listen=10.2.0.2 to=10.1.0.2
	members_become 239.1.1.1 1
	members_become 239.1.1.2 2
	for ((round = 0; round < ROUNDS; round++)); do
		echo "$(round_trip 239.1.1.1 239.1.1.2) $(round_trip 10.1.0.2 10.2.0.2)"
	done >"$DIR/trips"
	finish multicast TERM
	finish unicast TERM
}

build_sites 2
for n in 1 2; do
	on "xtr$n" sysctl -qw net.ipv4.ip_forward=1
	ip_on "xtr$n" route add "10.$((3 - n)).0.0/24" via "192.0.2.$((3 - n))"
done
start core
heading "Latency between two sites" Hook "Join to first packet, median" "Join to first packet, slowest of $JOINS" \
	"Multicast round trip" "Routed unicast round trip" "Added by lispcast"
for DATAPATH in xdp tc; do
	configure_xtr 1
	configure_xtr 2
	for name in xtr1 xtr2; do amend $name '[xtr]' 'unicast = no'; done
	start xtr1 xtr2
	registered xtr1 xtr2
	join_times host1 host2 list_is_empty "source=$SOURCE"
	round_trips
	row "${DATAPATH^^}" "$(join_median)" "$(slowest_join)" \
		"$(calculate '%.1f µs' "$(cut -d ' ' -f 1 "$DIR/trips" | median)")" \
		"$(calculate '%.1f µs' "$(cut -d ' ' -f 2 "$DIR/trips" | median)")" \
		"$(calculate '%.1f µs' "$(awk '{ print $1 - $2 }' "$DIR/trips" | median)")"
	stop xtr1 xtr2
done
