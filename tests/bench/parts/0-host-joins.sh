#!/usr/bin/env bash
# Transparent hosts: from a join to its first packet, what unrelated TCP loses, and 500 at once.
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../../lab/cloud.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

HOSTS=500
TCP_ROUNDS=$((5 * ROUNDS))
GROUP=$(asm_group 1) SOURCE=$(address_of 11)
build_core
make_a_cloud
plug_vm 11 12 13 14
start core
start_vms 11 12

list_is_empty() { [[ $(list_at vm11) == "" ]]; }
heading "Time from a join to the first packet, on a transparent host" Median "Slowest of $JOINS"
join_times vm11 vm12 list_is_empty
row "$(join_median)" "$(slowest_join)"

# Both ends share a CPU, so that all the work is in the figure. The bare pair has no daemons.
one_cpu=(taskset -c "$(last_cpu)")
rate_of() { on "vm$1" "${one_cpu[@]}" iperf -c "$(address_of $(($1 + 1)))" -t 0.3 -y C | cut -d , -f 9; }
column() { awk "{ print $1 }" "$DIR/rates" | median; }
on core nft delete table bridge cloud
for n in 12 14; do
	spawn "server$n" "vm$n" "${one_cpu[@]}" iperf -s
	eventually "iperf listens" logged "server$n" listening
done
heading "Speed of unrelated TCP between two transparent hosts, in Gbit/s" "Link setting" "Without lispcast" \
	"With lispcast" "Speed lost"
for offloads in on off; do
	for n in 11 12 13 14; do on "vm$n" ethtool -K eth0 tso "$offloads" >/dev/null; done
	for ((round = 0; round < TCP_ROUNDS; round++)); do echo "$(rate_of 13) $(rate_of 11)"; done >"$DIR/rates"
	# shellcheck disable=SC2016 # awk's fields
	loss=$(column '100 - 100 * $2 / $1')
	# shellcheck disable=SC2016
	row "Segmentation offload $offloads" "$(calculate %.1f "$(column '$1') / 1e9")" "$(calculate %.1f "$(column '$2') / 1e9")" \
		"$(calculate %.1f%% "$loss")"
done
stop vm11 vm12

ip_on vm13 route add local 198.18.0.0/16 dev lo
ip_on core route add 198.18.0.0/16 via "$(address_of 13)"
heading "Control traffic of $HOSTS simulated hosts that all start at once" \
	"Time until every host knows all members" \
	"Packets a second that an idle host sends" "Packets a second that an idle host receives" \
	"Bandwidth of an idle host, both ways, in kbit/s"
figures=$(ulimit -n $((2 * HOSTS)) && on vm13 "$BUILD/tools/hosts" "server=$SERVER" "key=$KEY" rloc=198.18.0.1 hosts=$HOSTS)
read -r settled sent got bits <<<"$figures"
row "$(calculate '%.2f s' "$settled / 1000")" "$sent" "$got" "$(calculate %.1f "$bits / 1000")"
