# shellcheck shell=bash
# The lab that most scenarios share: sites 1 to N around a core that carries only unicast.
#
#   hostN eth0 ------ site0 xtrN core0 ------ portN [ core: a bridge, and the Map-Server ]
#   10.N.0.2      10.N.0.1        192.0.2.N           192.0.2.100
#   fd00:N::2    fd00:N::1      2001:db8::N         2001:db8::100
#
# A scenario's arguments choose its variant: xdp, tc or auto; 4in4, 4in6, 6in4 or 6in6; sanitized.
# shellcheck source=tests/lab/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

DATAPATH=auto INNER=4 OUTER=4
for word; do
	case $word in
	xdp | tc | auto) DATAPATH=$word ;;
	[46]in[46]) INNER=${word:0:1} OUTER=${word:3:1} ;;
	sanitized) LISPCASTD=$BUILD/tests/lispcastd-sanitized ;;
	esac
done

KEY=lab-secret
rloc_of() { if ((${2:-$OUTER} == 4)); then say "192.0.2.$1"; else say "2001:db8::$1"; fi; }
host_of() { if ((INNER == 4)); then say "10.$1.0.${2:-2}"; else say "fd00:$1::${2:-2}"; fi; }
overlay_of() { if ((INNER == 4)); then say "10.99.0.$1"; else say "fd00:99::$1"; fi; }
ssm_group() { if ((INNER == 4)); then say "232.1.1.$1"; else say "ff3e::8000:$1"; fi; }
asm_group() { if ((INNER == 4)); then say "239.1.1.$1"; else say "ff05::1:$1"; fi; }
SERVER=$(rloc_of 100)
SOURCE=$(host_of 1)
GROUP=$(ssm_group 1)

kernel_is_at_least() { printf '%s\n' "$1" "$(uname -r)" | sort -CV; }

# takes_xdp NODE LINK: a veth takes XDP frames with GRO on; old kernels show only a program.
takes_xdp() {
	[[ $DATAPATH != tc ]] || return 0
	if kernel_is_at_least 6.3; then
		on "$1" ethtool -K "$2" gro on
	else
		ip_on "$1" -force link set "$2" xdpdrv object "$BUILD/bpf/tests/bench/sink.o" program pass
	fi
}

build_core() {
	node core
	ip_on core link add bridge0 address 02:00:00:00:00:64 type bridge mcast_snooping 0
	ip_on core link set bridge0 up
	address core bridge0 192.0.2.100/24 2001:db8::100/64
	configure core <<-EOF
		roles = map-server
		[site lab]
		key = $KEY
		eid-prefix = 10.0.0.0/8, fd00::/8
		groups = 224.0.0.0/4, ff00::/8
	EOF
}

plug_into_core() {
	cable "xtr$1" core0 core "port$1"
	ip_on core link set "port$1" master bridge0
	takes_xdp core "port$1"
	address "xtr$1" core0 "192.0.2.$1/24" "2001:db8::$1/64"
}

# plug_host N [HOST [LINK]]: subnet N, between that host and that link of the host's xTR.
plug_host() {
	local host=${2:-host$1} link=${3:-site0} xtr=${4:-xtr$1}
	cable "$xtr" "$link" "$host" eth0
	takes_xdp "$host" eth0
	address "$xtr" "$link" "10.$1.0.1/24" "fd00:$1::1/64"
	address_host "$1" "$host"
}

# address_host N HOST [LINK [NUMBER]]
address_host() {
	address "$2" "${3:-eth0}" "10.$1.0.${4:-2}/24" "fd00:$1::${4:-2}/64"
	ip_on "$2" route add default via "10.$1.0.1"
	ip_on "$2" route add default via "fd00:$1::1"
}

# configure_xtr N [SITE-LINK]: leaves are quick, so that scenarios need not wait two seconds.
configure_xtr() {
	configure "xtr$1" <<-EOF
		datapath = $DATAPATH
		[map-server $SERVER]
		key = $KEY
		[membership]
		last-member-interval = 100ms
		[interface ${2:-site0}]
		side = site
	EOF
}

# plug_machine N: machineN has only a core link, and [host] with 10.99.0.N and fd00:99::N.
plug_machine() {
	node "machine$1"
	cable "machine$1" eth0 core "port$1"
	ip_on core link set "port$1" master bridge0
	address "machine$1" eth0 "192.0.2.$1/24" "2001:db8::$1/64"
	configure "machine$1" <<-EOF
		[map-server $SERVER]
		key = $KEY
		[host]
		address = 10.99.0.$1/24, fd00:99::$1/64
	EOF
}

# counted NODE COUNTER...: prints those of the counters that are not zero. An unknown one is an error.
counted() {
	ctl "$1" --json show counters | jq -r '(.counters | map({ (.name): .value }) | add) as $values |
		[$ARGS.positional[] | select(($values[.] // error("no counter \(.)")) > 0)] | join(" ")' --args "${@:2}"
}
are_zero() { becomes "what $1 has counted beforehand" "" counted "$@"; }
count() { becomes "what $1 has counted" "${*:2}" counted "$@"; }

# add_rtr NUMBER LEVEL [LINE...]: it is xtrNUMBER, with no site.
add_rtr() {
	node "xtr$1"
	plug_into_core "$1"
	configure "xtr$1" <<-EOF
		roles = rtr
		datapath = $DATAPATH
		[map-server $SERVER]
		key = $KEY
		[rtr]
		level = $2
	EOF
	amend "xtr$1" "${@:3}"
}

# add_ddt_root: a DDT root that is a resolver too, and delegates all sites to the core's Map-Server.
add_ddt_root() {
	node root
	cable root eth0 core port101
	ip_on core link set port101 master bridge0
	address root eth0 192.0.2.101/24 2001:db8::101/64
	configure root <<-EOF
		roles = map-server
		[ddt]
		root = $(rloc_of 101)
		[authority all]
		eid-prefix = 0.0.0.0/0, ::/0
		[delegation lab]
		eid-prefix = 10.0.0.0/8, fd00::/8
		to = $SERVER
	EOF
	amend core '[authority lab]' 'eid-prefix = 10.0.0.0/8, fd00::/8'
}

# transfer FROM TO ADDRESS: 20 MB each way by TCP, which must arrive as they were sent.
transfer() {
	local host=$3
	[[ $host != *:* ]] || host=[$host]
	[[ -e $DIR/payload ]] || head -c $((${IN_GUEST:-0} ? 1000000 : 20000000)) /dev/urandom >"$DIR/payload"
	spawn mirror "$2" socat -d -d -t 60 TCP6-LISTEN:7007,reuseaddr,ipv6only=0 EXEC:cat
	eventually "the mirror listens" logged mirror listening
	on "$1" timeout 60 socat -t 60 - "TCP:$host:7007,connect-timeout=$PATIENCE" <"$DIR/payload" >"$DIR/echo"
	cmp "$DIR/payload" "$DIR/echo" || fail "TCP from $1 to $3"
	finish mirror
}

# know_host N [ADDRESS]: any router's kernel may reorder what waits for ARP or ND, so this has that done.
know_host() { on "xtr$1" ping -qc 1 -W "$PATIENCE" "${2:-$(host_of "$1")}" >/dev/null; }

# amend NODE LINE...: adds to its configuration, whose last section is the site link's.
amend() { printf '%s\n' "${@:2}" >>"$DIR/$1.conf"; }

build_sites() {
	local n
	build_core
	for ((n = 1; n <= $1; n++)); do
		node "xtr$n" "host$n"
		plug_into_core "$n"
		plug_host "$n"
		configure_xtr "$n"
	done
}

server_state() { query "$1" status '.map_servers[0].state'; }

registered() {
	local name
	for name; do becomes "the state of $name" registered server_state "$name"; done
}

start_sites() {
	local names=() n
	for ((n = 1; n <= $1; n++)); do names+=("xtr$n"); done
	start core
	start "${names[@]}"
	registered "${names[@]}"
}

# list_at NODE [GROUP [SOURCE]]
list_at() { query "$1" map-cache '[.map_cache[].rlocs[]] | join(" ")' "${2:-$GROUP}" "${3:-$SOURCE}"; }

rlocs_of() {
	local n all=()
	for n; do all+=("$(rloc_of "$n")"); done
	say "${all[*]}"
}

# list_becomes SITE...: the list of $SOURCE and $GROUP at xtr1.
list_becomes() { becomes "the list at xtr1" "$(rlocs_of "$@")" list_at xtr1; }

# members_become GROUP SITE...: who has registered it with the Map-Server.
members_become() {
	becomes "the members of $1" "$(rlocs_of "${@:2}")" \
		query core registrations '[.registrations[].rloc] | unique | sort_by(length) | join(" ")' "$1"
}

# path_becomes PATH [NODE]: which path its one stream takes, once next hops and shapes are in.
path_becomes() { becomes "the stream's path" "$1" query "${2:-xtr1}" map-cache '.map_cache[0].path' "$GROUP"; }

# no_drops NODE...: hosts send MLD before they have an address, which is no fault of ours; and a
# first Map-Request may wait a second for its neighbour, and be answered twice.
no_drops() {
	local name
	for name; do
		expect "drops at $name" "" "$(query "$name" counters \
			'[.counters[] | select(.drop and .value > 0 and (.name | IN("membership_ignored", "map_request_timeouts", "reply_unsolicited") | not)) | "\(.name)=\(.value)"] | join(" ")')"
	done
}
