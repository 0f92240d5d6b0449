#!/usr/bin/env bash
# With every host known, the last leave ends the stream in the core at once, and an earlier one
# takes nothing from the others. An older host puts the timers back in charge.
#
#   host1 -- xtr1 -- core -- xtr2 --[ lan2 ]-- host20, host21
# thorough: xdp,4in4 tc,6in4,sanitized
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

build_sites 1
add_xtr 2 2 '[membership]' 'query-interval = 4s' 'query-response = 1s' 'startup-response = 200ms'
sed -i '/^last-member-interval/d' "$DIR/xtr2.conf"
add_host 2 20
add_host 2 21
start_sites 2
has_queried() { (($(query xtr2 status '.uptime_seconds | floor') >= 3)); }
eventually "two queries are answered" has_queried

milliseconds_of() { tcpdump -tt -n -r "$DIR/$1.pcap" 2>/dev/null | awk '{ printf "%.0f\n", $1 * 1000 }'; }

# leaves_last NAME GROUP: gives the milliseconds from its report to the last copy in the core.
leaves_last() {
	capture reports xtr2 site0 'igmp[0] == 0x17 or (igmp[0] == 0x22 and igmp[8] > 2) or (ip6[6] == 0 and (ip6[48] == 132 or (ip6[48] == 143 and ip6[56] > 2)))'
	capture copies core port2 'udp port 4341'
	flows "$1"
	finish "$1" TERM
	becomes "the list" "" list_at xtr1 "$2"
	finish reports INT
	finish copies INT
	DELAY=$(($(milliseconds_of copies | tail -n 1) - $(milliseconds_of reports | sed -n 1p)))
	say "$2: the core carried it for $DELAY ms after the leave"
}

for group in "$GROUP" "$(asm_group 1)"; do
	filter=()
	[[ $group != "$GROUP" ]] || filter=("source=$SOURCE")
	listen first host20 "group=$group" "${filter[@]}"
	listen second host21 "group=$group" "${filter[@]}"
	stream both host1 "$group"
	flows first
	finish first TERM
	flows second 1200
	expect "what the other host has lost" 0 "$(tally second gaps)"
	leaves_last second "$group"
	((DELAY < 1000)) || fail "the timers decided"
	finish to_both TERM
done

on host20 sysctl -qw net.ipv4.conf.eth0.force_igmp_version=2 net.ipv6.conf.eth0.force_mld_version=1
listen old host20 "group=$(asm_group 2)"
stream old host1 "$(asm_group 2)"
leaves_last old "$(asm_group 2)"
((DELAY > 1500)) || fail "an older host's leave was taken for the last"
