# shellcheck shell=bash
# The contenders, side by side. The rig sends into one end of each and counts at the other.
#
#   rig NAME-s ------ site0 [ NAME ] core0 ------ NAME-0 rig      (core1 to core3 likewise)
#
# xdp and tc run lispcastd, and get their lists from a Map-Server in the rig. vxlan is a bridge with
# a VXLAN port. bare broadcasts in XDP and does nothing else. plain is a router with no programs.
# shellcheck source=tests/lab/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lab/lib.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

SINK=$BUILD/bpf/tests/bench/sink.o
KEY=bench-secret
SERVER=203.0.113.1
declare -A NUMBER=([xdp]=1 [tc]=2 [vxlan]=3 [bare]=4 [plain]=5)

# wire NAME ITS-LINK RIG-LINK: with a queue for each CPU that sends.
wire() {
	local queues=(numtxqueues "${CPUS:-1}" numrxqueues "${CPUS:-1}")
	ip_on "$1" link add "$2" address 02:00:00:00:00:01 "${queues[@]}" type veth \
		peer name "$3" address 02:00:00:00:00:02 "${queues[@]}" netns "$LAB-rig"
	ip_on "$1" link set "$2" up
	ip_on rig link set "$3" up
	if [[ $1 == xdp* || $1 == bare || -n ${XDP_SINKS:-} ]]; then
		ip_on rig link set "$3" xdpdrv object "$SINK" program sink
	else
		on rig tc qdisc add dev "$3" clsact
		on rig tc filter add dev "$3" ingress priority 1 handle 1 bpf direct-action object-file "$SINK" section tc
	fi
}

# RLOCs in 198.18.K.0/24 lie behind coreK, since one veth takes 256 copies at once.
build_contender() {
	local n=${NUMBER[$1]} k
	node "$1"
	wire "$1" site0 "$1-s"
	for k in 0 1 2 3; do
		wire "$1" "core$k" "$1-$k"
		address "$1" "core$k" "172.16.$n.$((4 * k + 1))/30"
		address rig "$1-$k" "172.16.$n.$((4 * k + 2))/30"
		ip_on "$1" neighbour add "172.16.$n.$((4 * k + 2))" dev "core$k" lladdr 02:00:00:00:00:02
		ip_on "$1" route add "198.18.$k.0/24" via "172.16.$n.$((4 * k + 2))"
	done
	address "$1" core0 "2001:db8:$n::1/64"
	ip_on "$1" neighbour add "2001:db8:$n::2" dev core0 lladdr 02:00:00:00:00:02
	ip_on "$1" route add default via "172.16.$n.2"
	ip_on "$1" route add default via "2001:db8:$n::2"
	on "$1" sysctl -qw net.ipv4.ip_forward=1
	[[ $1 == vxlan ]] || address "$1" site0 "10.$n.0.1/24"
}

build_rig() {
	local name slot slots egress daemons=()
	node rig
	address rig lo "$SERVER/32"
	for name in "${!NUMBER[@]}"; do build_contender "$name"; done
	configure rig <<<"roles = map-server"$'\n'"[site all]"$'\n'"key = $KEY"$'\n'"eid-prefix = 10.0.0.0/8"
	for name in "${!NUMBER[@]}"; do
		[[ $name == xdp* || $name == tc* ]] || continue
		daemons+=("$name")
		configure "$name" <<-EOF
			datapath = ${name%-*}
			[xtr]
			idle-timeout = 1h
			[map-server $SERVER]
			key = $KEY
			[interface site0]
			$(printf '[interface core%d]\nside = core\n' 0 1 2 3)
		EOF
	done
	start rig "${daemons[@]}"

	ip_on vxlan link add bridge0 up type bridge mcast_snooping 0
	ip_on vxlan link set site0 master bridge0
	ip_on bare link set site0 xdpdrv object "$SINK" program bare
	slots=$(bpftool -j prog show id "$(ip_on bare -j link show site0 | jq '.[0].xdp.prog.id')" | jq '.map_ids[0]')
	egress=$(ip_on bare -j link show core0 | jq '.[0].ifindex')
	for slot in {0..63}; do echo "map update id $slots key $slot 0 0 0 value $egress 0 0 0"; done |
		on bare bpftool batch file - >/dev/null
}

first_rloc() { if [[ $1 == 6 ]]; then echo 2001:db8:ff::1; else echo 198.18.0.0; fi; }

# vxlan_list FAN-OUT FAMILY: head-end replication, with no checksum and no learning, as ours has none.
vxlan_list() {
	local i options=(local 172.16.3.1 noudpcsum)
	[[ $2 == 4 ]] || options=(local 2001:db8:3::1 udp6zerocsumtx udp6zerocsumrx)
	ip_on vxlan link delete vxlan0 2>/dev/null || true
	ip_on vxlan link add vxlan0 mtu 1430 master bridge0 up type vxlan id 1 dstport 4789 nolearning "${options[@]}"
	for ((i = 0; i < $1; i++)); do
		if [[ $2 == 4 ]]; then
			echo "fdb append 00:00:00:00:00:00 dev vxlan0 dst 198.18.$((i / 256)).$((i % 256))"
		else
			printf 'fdb append 00:00:00:00:00:00 dev vxlan0 dst 2001:db8:ff::%x\n' $((i + 1))
		fi
	done | on vxlan bridge -batch -
}

# register_list NAME GROUP FAN-OUT FAMILY [GROUPS]: ETRs register, and the Map-Server tells the ITR.
register_list() {
	on rig "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=10.${NUMBER[$1]}.0.2" \
		"group=$2" "rlocs=$3" "rloc=$(first_rloc "$4")" "groups=${5:-1}" ttl=60 >/dev/null
	becomes "the list at $1" "${PATH_IN_USE:-${1%-*}} $3" query "$1" map-cache '.map_cache[0] | "\(.path) \(.rlocs | length)"' "$2"
}

# register_sender NAME SOURCE [OPTION...]: the contender then takes that source's packets from core0.
register_sender() {
	on rig "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$2" "rloc=172.16.${NUMBER[$1]}.2" ttl=60 "${@:3}" >/dev/null
}

lisp_list() {
	register_list xdp "$@"
	register_list tc "$@"
}

# rate NAME OPTION...: packets a second at the sinks. See tests/tools/blast.c. A last option of
# `application` sends from a socket on the contender itself.
rate() {
	[[ ${*: -1} != application ]] || set -- "$@" "application=/run/netns/$LAB-$1"
	on rig "$BUILD/tools/blast" "dev=$1-s" "sinks=$1-s,$1-0,$1-1,$1-2,$1-3" \
		"source=10.${NUMBER[$1]}.0.2" "${@:2}"
}

# race 'NAME OPTION...'...: the first is the baseline. Each round runs them all in turn. RATE gets
# the median of each one's rates, and RATIO the median of its ratios to the same round's baseline.
race() {
	local round i words baseline
	RATE=() RATIO=()
	for ((round = 0; round < ROUNDS; round++)); do
		for ((i = 0; i < $#; i++)); do
			read -ra words <<<"${*:i+1:1}"
			RATE[i]+="$(rate "${words[@]}") "
		done
	done
	baseline=${RATE[0]}
	for ((i = 0; i < $#; i++)); do
		RATIO[i]=$(paste <(xargs -n 1 <<<"${RATE[i]}") <(xargs -n 1 <<<"$baseline") | awk '{ print $1 / $2 }' | median)
		RATE[i]=$(xargs -n 1 <<<"${RATE[i]}" | median)
	done
}

millions() { calculate %.2f "${RATE[$1]} / 1e6"; }
ratio() { calculate %.2fx "${RATIO[$1]}"; }
