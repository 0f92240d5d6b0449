# shellcheck shell=bash disable=SC2034 # the programs' scripts use these variables
# Three hosts on which real programs run. Sourcing it builds the network and starts lispcast.
#
#   hostN eth0 ------ portN [ middle: a bridge, the default router, and the Map-Server ]
#   192.0.2.N                 192.0.2.100
#   2001:db8::N               2001:db8::100
#   fe80::ff:fe00:N
#
# A script's arguments choose its variant:
#   lan         The bridge carries everything and lispcast does not run. This is the control.
#   cloud       The bridge carries only routable unicast, and each host is a transparent host.
#   bare        The same cloud has no lispcast. Every script must fail here, so none lists it.
#   link-local  The hosts have no IPv6 address but their link-local one, as on most cloud machines.
PATIENCE=${PATIENCE:-40} # these programs have slow timers of their own
# shellcheck source=tests/lab/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lab/lib.sh"

APPS=$ROOT/tests/apps
UNPACKED=$BUILD/apps
HOSTS=(host1 host2 host3)
RECEIVERS=(host2 host3)
VARIANT=" $* "

variant() { [[ $VARIANT == *" $1 "* ]]; }

ipv4_of() { say "192.0.2.${1#host}"; }
link_local_of() { say "fe80::ff:fe00:${1#host}"; }
ipv6_of() { if variant link-local; then link_local_of "$1"; else say "2001:db8::${1#host}"; fi; }

# needs FILE...: each is a command or a path.
needs() {
	local file
	for file; do [[ -e $file ]] || command -v "$file" >/dev/null || skip "$file is not installed"; done
}

# run NAME HOST COMMAND...: spawns it with the host's own name, /run and files in /etc.
run() { spawn "$1" "$2" unshare --mount --uts "$APPS/enter.sh" "$DIR/$2" "${@:3}"; }

# inside HOST COMMAND...: does the same in the foreground.
inside() { on "$1" timeout "$PATIENCE" unshare --mount --uts "$APPS/enter.sh" "$DIR/$1" "${@:2}"; }

# reaches WHAT LEAST COMMAND...: waits until the command prints that number or a greater one.
reaches() {
	local deadline=$((SECONDS + PATIENCE)) actual
	until actual=$("${@:3}" 2>&1) && [[ $actual =~ ^[0-9]+$ ]] && ((actual >= $2)); do
		((SECONDS < deadline)) || fail "$1: wanted at least $2, still '$actual'"
		sleep 0.1
	done
}

# count_input HOST NAME MATCH [VERDICT]: the host's firewall counts the packets that match.
count_input() {
	on "$1" nft -f - <<-EOF
		table inet $2 {
			counter matches {}
			chain input { type filter hook input priority 0; iif eth0 $3 counter name matches ${4:-}; }
		}
	EOF
}

# counted HOST NAME packets|bytes
counted() { on "$1" nft list counter inet "$2" matches | grep -Po "$3 \K[0-9]+"; }

is_member() { ip_on "$1" maddress show dev eth0 | grep -Fwq "$2"; }
is_registered() { query middle registrations '.registrations[].rloc' "$2" | grep -Fxq "$(ipv4_of "$1")"; }

# joined GROUP HOST...: a sender that repeats nothing must not start before this.
joined() {
	local host
	for host in "${@:2}"; do
		eventually "$host has joined $1" is_member "$host" "$1"
		! variant cloud || eventually "$host has registered $1" is_registered "$host" "$1"
	done
}

build_middle() {
	node middle
	ip_on middle link add bridge0 address 02:00:00:00:00:64 type bridge mcast_snooping 0
	ip_on middle link set bridge0 up
	address middle bridge0 192.0.2.100/24 2001:db8::100/64
}

build_host() {
	local n=${1#host}
	node "$1"
	ip_on "$1" link add eth0 address "02:00:00:00:00:0$n" type veth peer name "port$n" netns "$LAB-middle"
	ip_on middle link set "port$n" master bridge0 up
	ip_on "$1" link set eth0 up
	address "$1" eth0 "$(ipv4_of "$1")/24"
	ip_on "$1" route add default via 192.0.2.100
	if ! variant link-local; then
		address "$1" eth0 "$(ipv6_of "$1")/64"
		ip_on "$1" route add default via 2001:db8::100
	fi
	eventually "$1 has a link-local address" has_address "$1" "$(link_local_of "$1")"

	# Debian's installer writes such a hosts file. No name server is named, so none is asked.
	mkdir -p "$DIR/$1"/{etc,run}
	printf '127.0.0.1 localhost\n127.0.1.1 %s\n::1 localhost\n' "$1" >"$DIR/$1/etc/hosts"
	: >"$DIR/$1/etc/resolv.conf"
}

has_address() { [[ -n $(ip_on "$1" address show dev eth0 to "$2") ]]; }

# The match at bit 64 reads the start of a solicitation's target, which must be a global address.
make_it_a_cloud() {
	on middle nft -f - <<-EOF
		table bridge cloud {
			chain forward {
				type filter hook forward priority 0
				ether type arp accept
				ip6 saddr fe80::/10 drop
				ip6 daddr fe80::/10 drop
				icmpv6 type nd-neighbor-solicit @th,64,32 0x20010db8 accept
				ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00 drop
				ip daddr 224.0.0.0/3 drop
				ip6 daddr ff00::/8 drop
			}
		}
	EOF
}

start_lispcast() {
	local host
	configure middle <<-EOF
		roles = map-server
		[site lab]
		key = lab-secret
		eid-prefix = 0.0.0.0/0, ::/0
		groups = 224.0.0.0/4, ff00::/8
	EOF
	for host in "${HOSTS[@]}"; do
		configure "$host" <<-EOF
			[host]
			[map-server 192.0.2.100]
			key = lab-secret
		EOF
	done
	start middle
	start "${HOSTS[@]}"
	for host in "${HOSTS[@]}"; do
		becomes "the state of $host" registered query "$host" status '.map_servers[0].state'
	done
}

variant lan || variant cloud || variant bare || fail "usage: $0 lan|cloud|bare [WORD...]"
build_middle
variant lan || make_it_a_cloud
for host in "${HOSTS[@]}"; do build_host "$host"; done
! variant cloud || start_lispcast
