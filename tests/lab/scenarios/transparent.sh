#!/usr/bin/env bash
# Hosts in two subnets of a cloud act as one LAN on their real links, and nothing about them changes.
# variants: auto,4in4,sanitized
# extra: auto,6in6
# thorough: auto,6in4 auto,4in6
# thorough kernels: auto,4in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

GROUP=$(asm_group 1)
looks_of() {
	ip_on "$1" -j address | jq -c '.[] | select(.addr_info != []) | [.ifname, .flags, .mtu, .xdp, [.addr_info[].local]]'
	ip_on "$1" route show table all
	ip_on "$1" rule
	on "$1" ethtool -k eth0
}
changes_of() { diff <(say "$before") <(looks_of "$1"); }

build_core
make_a_cloud
plug_vm 11 12 13 21
on vm12 sysctl -qw net.ipv4.conf.all.rp_filter=1
on vm21 sysctl -qw net.ipv4.conf.all.rp_filter=2
listen early vm12 "group=$GROUP" dev=any
before=$(looks_of vm12)
start core
start_vms 11 12 13 21

say "A join from before the start counts, the TTL is left alone, and only members get copies."
listen far vm21 "group=$GROUP"
listen own vm11 "group=$GROUP"
joined "$GROUP" 11 12 21
send vm11 "group=$GROUP" dev=any ttl=1
received 100 early far own
expect "the TTL" 1 "$(tally far ttl)"
expect "copies for the host that has not joined" 0 "$(copies_for 11 13)"
becomes "changes that applications could see" "" changes_of vm12
leave own

say "Any address of the link can send, and source filters hold."
second=$(address_of 19)
address vm11 eth0 "$second/$((INNER == 4 ? 24 : 64))"
eventually "the new address is registered" has_registered "$second"
listen named vm13 "group=$(ssm_group 1)" "source=$second"
listen choosy vm13 "group=$GROUP" "block=$second"
# Linux hides a link's filters while its newest group has none.
listen on-loopback vm13 "group=$(asm_group 2)" dev=lo
listen newest vm13 "group=$(asm_group 2)"
joined "$(asm_group 2)" 13
joined "$(ssm_group 1)" 13
joined "$GROUP" 12 13 21
send vm11 "group=$(ssm_group 1)" "source=$(address_of 11)" first=1000
expect "copies of another source" 0 "$(copies_for 11 13)"
send vm11 "group=$(ssm_group 1)" "source=$second"
received 100 named
send vm11 "group=$GROUP" "source=$second" first=100
received 200 early far
becomes "packets of the blocked source" 100 counter vm13 not_joined
leave named choosy newest on-loopback
joined "$GROUP" 12 21

say "Unicast between the hosts is the cloud's business."
copies=$(copies_for 21 11)
transfer vm21 vm11 "$second"
transfer vm12 vm21 "$(address_of 21)"
expect "unicast through the tunnel" "$copies" "$(copies_for 21 11)"

say "A firewall that drops by default applies to what we deliver, and leaves no socket deaf."
on vm13 nft -f - <<-EOF
	table inet wall {
		chain in {
			type filter hook input priority 0; policy drop
			icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
			udp dport { 4342, 5001 } accept
			udp dport 5002 counter drop
		}
		chain out {
			type filter hook output priority 0; policy drop
			icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
			udp sport 4342 accept
		}
	}
EOF
listen walled vm13 "group=$GROUP"
listen barred vm13 "group=$GROUP" port=5002
joined "$GROUP" 12 13 21
SOURCE=$(address_of 11)
send vm11 "group=$GROUP" "source=$SOURCE" port=5003 count=1
becomes "the list" "$(vm_rlocs 12 13 21)" query vm11 map-cache '[.map_cache[0].rlocs[] | select(. != "'"$(address_of 11 "$OUTER")"'")] | sort | join(" ")' "$GROUP" "$SOURCE"
send vm11 "group=$GROUP" "source=$SOURCE" port=5002
send vm11 "group=$GROUP" "source=$SOURCE" first=200
received 100 walled
received 0 barred
expect_match "the firewall" "dport 5002 counter packets 100 " "$(on vm13 nft list table inet wall)"

# hears_again FIRST: the receiver that was there before the daemon gets a hundred more.
hears_again() {
	local so_far
	listen probe vm12 "group=$GROUP" port=5003 groups=0
	eventually "a packet arrives" probe_arrives
	so_far=$(tally early unique)
	send vm11 "group=$GROUP" "source=$SOURCE" "first=$1"
	received $((so_far + 100)) early
	finish probe TERM
}
probe_arrives() { send vm11 "group=$GROUP" "source=$SOURCE" port=5003 count=1 && (($(tally probe unique))); }

say "Nor does a link that flaps, or a stop and a start."
ip_on vm12 link set eth0 down
ip_on vm12 link set eth0 up
route_to_cloud vm12 12
hears_again 1000
stop vm12
expect "filters left" "" "$(on vm12 tc qdisc show dev eth0 | grep clsact)"
start_vms 12
hears_again 2000
