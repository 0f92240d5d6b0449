# shellcheck shell=bash
# Transparent hosts in a cloud with two subnets. It forwards only unicast between routable addresses
# of its own, and answers for nothing else.
#
#   vm11..vm19 eth0 -- bridge0 [ core: a router, and the Map-Server ] bridge1 -- eth0 vm21..vm29
#   192.0.2.N                                                                     198.51.100.N
#   2001:db8::N                                                                  2001:db8:1::N
#
# Each has the link-local address fe80::ff:fe00:N too.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "${BASH_SOURCE[0]}")/sites.sh"

# address_of N [FAMILY]
address_of() {
	if ((${2:-$INNER} == 4)); then
		if (($1 < 20)); then say "192.0.2.$1"; else say "198.51.100.$1"; fi
	elif (($1 < 20)); then say "2001:db8::$1"; else say "2001:db8:1::$1"; fi
}

link_local_of() { say "fe80::ff:fe00:$1"; }

# With no rules it is a plain LAN. The target of neighbour discovery is at byte 8.
close_the_wire() {
	on core nft -f - <<-EOF
		table bridge cloud {
			chain between_hosts {
				type filter hook forward priority 0
				ether type arp accept
				icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } @th,64,16 0x2001 accept
				ether daddr & 01:00:00:00:00:00 == 01:00:00:00:00:00 drop
				ip6 saddr fe80::/10 drop
				ip6 daddr fe80::/10 drop
			}
			chain source_check {
				type filter hook prerouting priority 0
				ip saddr 10.0.0.0/8 drop
				ip6 saddr fd00::/8 drop
			}
		}
	EOF
}

# After build_core or build_sites.
make_a_cloud() {
	ip_on core link add bridge1 address 02:00:00:00:01:64 up type bridge mcast_snooping 0
	address core bridge1 198.51.100.100/24 2001:db8:1::100/64
	on core sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
	amend core 'eid-prefix = 0.0.0.0/0, ::/0'
	close_the_wire
}

# route_to_cloud NODE N
route_to_cloud() {
	local net4=192.0.2 net6=2001:db8:
	(($2 < 20)) || net4=198.51.100 net6=2001:db8:1:
	ip_on "$1" route replace default via "$net4.100"
	ip_on "$1" route replace default via "$net6:100"
}

# plug_vm N...
plug_vm() {
	local n
	for n; do
		node "vm$n"
		on "vm$n" sysctl -qw net.ipv6.conf.all.keep_addr_on_down=1
		ip_on "vm$n" link add eth0 address "02:00:00:00:00:$n" type veth peer name "port$n" netns "$LAB-core"
		ip_on core link set "port$n" master "bridge$((n / 20))" up
		ip_on "vm$n" link set eth0 up
		address "vm$n" eth0 "$(address_of "$n" 4)/24" "$(address_of "$n" 6)/64"
		route_to_cloud "vm$n" "$n"
		configure "vm$n" <<-EOF
			[map-server $SERVER]
			key = $KEY
			[host]
		EOF
	done
}

has_registered() { [[ $(query core registrations '.registrations | length' "$1") != 0 ]]; }

# start_vms N...
start_vms() {
	local n
	start "${@/#/vm}"
	for n; do eventually "vm$n has registered" has_registered "$(link_local_of "$n")"; done
	registered "${@/#/vm}"
}

vm_rlocs() {
	local n
	for n; do address_of "$n" "$OUTER"; done | sort | xargs
}

members_of() { query core registrations '[.registrations[] | select(.group).rloc] | unique | join(" ")' "$1"; }

# joined GROUP N...: just these hosts have registered it.
joined() { becomes "the members of $1" "$(vm_rlocs "${@:2}")" members_of "$1"; }

# copies_for FROM TO: how many one host has sent to another through the tunnel.
copies_for() { query "vm$1" rlocs '.rlocs[0].copies // 0' "$(address_of "$2" "$OUTER")"; }

needs_no_join() { [[ $1 == *.255 || $1 == 224.0.0.1 || $1 == ff02::1 ]]; }

# reaches GROUP FROM 'TO...' [OPTION...]: 100 datagrams arrive at each, once and in order.
reaches() {
	local n names=()
	for n in $3; do
		listen "app$n" "vm$n" "group=$1"
		names+=("app$n")
	done
	# shellcheck disable=SC2086 # a list
	needs_no_join "$1" || joined "$1" $3
	send "vm$2" "group=$1" ttl=1 "${@:4}"
	received 100 "${names[@]}"
	leave "${names[@]}"
	needs_no_join "$1" || joined "$1" # or these members could be taken for the next ones
}
