#!/usr/bin/env bash
# Unicast between sites whose core has no route to them; and what is left to the kernel.
# variants: tc,4in6,sanitized
# thorough: xdp,4in4 xdp,6in6 tc,6in4
# thorough kernels: xdp,6in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 3
amend xtr1 '[xtr]' 'eid-refresh = 200ms'
start_sites 3

say "From the first packet on, at any size, and by TCP."
know_host 2
listen receiver host2 "group=$(host_of 2)"
send host1 "group=$(host_of 2)" other-size=20000 gap=2000
received 100 receiver
expect "the TTL after two routers" 62 "$(tally receiver ttl)"
split=$(counter xtr1 split)
transfer host1 host2 "$(host_of 2)"
expect "TCP segments that were fragmented" "$split" "$(counter xtr1 split)"
on host1 ethtool -K eth0 tx off >/dev/null
transfer host1 host3 "$(host_of 3)"
listen gateway xtr2 "group=$(host_of 2 1)" dev=site0
send host1 "group=$(host_of 2 1)"
received 100 gateway
no_drops xtr1 xtr2 xtr3

say "An address that is no EID is routed by the kernel, and its first packet is not lost."
outside=$(rloc_of 100 "$INNER")
on xtr1 sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
know_host 1 "$outside"
listen native core "group=$outside"
send host1 "group=$outside" gap=2000
received 100 native
expect "what is cached for it" "$(if ((INNER == 4)); then say 128.0.0.0/1; else say ::/1; fi) negative" \
	"$(query xtr1 eids '.eids[] | "\(.prefix) \(.state)"' "$outside")"

say "The longest prefix wins; the best priority shares by weight, and the next one stands in."
ip_on xtr1 route add 198.18.0.0/24 via 192.0.2.100
for locator in "1 1 75" "2 1 25" "3 2 100"; do
	read -r n priority weight <<<"$locator"
	on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$(host_of 2 9)" "rloc=198.18.0.$n" \
		"priority=$priority" "weight=$weight" >/dev/null
done
copies() { query xtr1 rlocs ".rlocs[0].copies // 0" "198.18.0.$1"; }
takes_the_host_route() { send host1 "group=$(host_of 2)" first=99 count=1 port=9 && send host1 "group=$(host_of 2 9)" count=1 && (($(copies 1) + $(copies 2))); }
eventually "the longer prefix is in use" takes_the_host_route
send host1 "group=$(host_of 2 9)" count=1000 flows=1000
share=$((100 * $(copies 1) / ($(copies 1) + $(copies 2))))
((share > 65 && share < 85 && $(copies 3) == 0)) || fail "the shares are $(copies 1), $(copies 2) and $(copies 3)"
ip_on xtr1 route add unreachable 198.18.0.1
ip_on xtr1 route add unreachable 198.18.0.2
becomes "the second RLOC" "no route" query xtr1 rlocs '.rlocs[0].state' 198.18.0.2
send host1 "group=$(host_of 2 9)"
becomes "copies for the stand-in" 100 copies 3
send host1 "group=$(host_of 2)" first=100
received 200 receiver

say "With unicast = no, it is all the kernel's, at both ends."
amend xtr3 '[xtr]' 'unicast = no'
ctl xtr3 reload
state_of_site3() { send host1 "group=$(host_of 3)" count=1 && query xtr1 eids '.eids[0].state' "$(host_of 3)"; }
becomes "site 3" negative state_of_site3
amend xtr1 'unicast = no'
ctl xtr1 reload
send host1 "group=$(host_of 2 9)"
expect "copies since" 100 "$(copies 3)"

say "A prefix that a restart drops is withdrawn."
amend xtr2 'eid-prefix = 10.22.0.0/24'
ctl xtr2 restart
becomes "its prefixes" 10.22.0.0/24 query core registrations \
	"[.registrations[] | select(.rloc == \"$(rloc_of 2)\").source] | join(\" \")"
