# shellcheck shell=bash disable=SC2034 # the results are for those who source this
# Bursts through lispcast and through VXLAN, to sinks alike. Source sites.sh first.
#
#   host1 -- xtr1  -- a0 [ far: has every address in 198.18.0.0/16, and the Map-Server ]
#   host2 -- vtep  -- a1
BURSTS=${BURSTS:-25}
SERVER=198.18.255.1

# build_burst_lab queue|ring
build_burst_lab() {
	local k names=(xtr1 vtep)
	node xtr1 host1 vtep host2 far
	on host2 sysctl -qw net.ipv6.conf.default.addr_gen_mode=1
	on vtep sysctl -qw net.ipv6.conf.default.addr_gen_mode=1
	plug_host 1
	plug_host 2 host2 site0 vtep
	ip_on far route add local 198.18.0.0/16 dev lo
	for k in 0 1; do
		cable "${names[k]}" core0 far "a$k"
		address "${names[k]}" core0 "172.16.$k.1/24"
		address far "a$k" "172.16.$k.2/24"
		ip_on "${names[k]}" route add default via "172.16.$k.2"
		ip_on "${names[k]}" neighbour add "172.16.$k.2" dev core0 lladdr "$(ip_on far -j link show "a$k" | jq -r '.[0].address')"
		on far ethtool -K "a$k" gro on
		[[ $1 == queue ]] || ip_on far link set "a$k" xdpdrv object "$BUILD/bpf/tests/bench/sink.o" program pass
	done
	ip_on vtep link add bridge0 up type bridge mcast_snooping 0
	ip_on vtep link set site0 master bridge0
	configure far <<<$'roles = map-server\n[site lab]\neid-prefix = 10.0.0.0/8, fd00::/8\n'"key = $KEY"
	configure_xtr 1
	start far xtr1
}

set_vxlan_list() {
	local i
	ip_on vtep link delete vxlan0 2>/dev/null || true
	ip_on vtep link add vxlan0 master bridge0 up type vxlan id 1 dstport 4789 local 172.16.1.1 nolearning noudpcsum
	for ((i = 0; i < $1; i++)); do
		echo "fdb append 00:00:00:00:00:00 dev vxlan0 dst 198.18.$((i / 256)).$((i % 256))"
	done | on vtep bridge -batch -
}

lost_at_itr() { query xtr1 counters '[.counters[] | select(.scope == "datapath" and .drop) | .value] | add'; }

# accounted_for LOST-BEFORE: the copies that the sink has had, or the ITR has counted as lost.
accounted_for() {
	local delivered
	read -r delivered _ < <(tail -n 1 "$DIR/copies.log")
	say $((${delivered/listening/0} + $(lost_at_itr) - $1))
}

# burst lisp|vxlan FAN-OUT: a send of 64 segments arrives in one go, as a burst from a NIC would.
burst() {
	local host=host1 port=4341 group=232.1.$(($2 / 256)).$(($2 % 256)) lost_before
	if [[ $1 == vxlan ]]; then
		host=host2 port=4789
		set_vxlan_list "$2"
	else
		on far "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" "group=$group" rloc=198.18.0.0 "rlocs=$2" >/dev/null
		becomes "the list" "$2 $(if (($2 > 64)); then echo tc; else echo xdp; fi)" \
			query xtr1 map-cache '.map_cache[0] | "\(.rlocs | length) \(.path)"' "$group"
	fi
	lost_before=$(lost_at_itr)
	spawn copies far "$BUILD/tools/copies" "port=$port"
	eventually "the sink listens" logged copies listening
	# The gap after each burst lets every queue drain.
	send "$host" "group=$group" segments=64 count=$((64 * BURSTS)) gap=$((60000 + 300 * $2))
	OFFERED=$((64 * BURSTS * $2))
	[[ $1 == vxlan ]] || becomes "copies delivered or counted as lost" $OFFERED accounted_for "$lost_before"
	finish copies TERM
	read -r DELIVERED REACHED FEWEST REORDERED < <(tail -n 1 "$DIR/copies.log")
	COUNTED_LOST=$(($(lost_at_itr) - lost_before))
}
