#!/usr/bin/env bash
# An ETR with two links to the core. The ITR sends to the first RLOC, moves on when that is cut off,
# and comes back. With `tuned` the probes are quick.
#
#   host1 -- xtr1 -- core ==== xtr2 (RLOCs 2 and 12) -- host2
# extra: tc,6in6,tuned
# thorough: xdp,4in4,sanitized
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

build_sites 2
# Each address answers only on its own link, as it would in a network of its own.
on xtr2 sysctl -qw net.ipv4.conf.all.arp_ignore=1
cable xtr2 core1 core port12
ip_on core link set port12 master bridge0
takes_xdp core port12
address xtr2 core1 192.0.2.12/32 2001:db8::12/128
ip_on xtr2 "-$OUTER" route add default dev core1 table 12
ip_on xtr2 "-$OUTER" rule add from "$(rloc_of 12)" table 12
amend xtr2 '[node]' "rloc = $(rloc_of 2), $(rloc_of 12)"
amend xtr1 '[probing]' 'hold-down = 1s'
limit=3000
[[ " $* " != *" tuned "* ]] || { amend xtr1 'interval = 50ms' && limit=1000; }
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
probes() { query xtr1 rlocs '[.rlocs[] | "\(.probe) \(.copies > 0)"] | join(", ")'; }
stream receiver host1 "$GROUP"
becomes "the RLOCs" "reachable true, reachable false" probes
(($(query xtr1 rlocs '.rlocs[1].round_trip_microseconds') > 0)) || fail "there is no round-trip time"

survives receiver "The first RLOC is cut off" "$limit" ip_on core link set port2 nomaster
expect "the RLOCs" "unreachable true, reachable true" "$(probes)"

say "Its control messages find the other way too."
listen second host2 "group=$(ssm_group 2)" "source=$SOURCE"
becomes "the new list" "$(rloc_of 2)" list_at xtr1 "$(ssm_group 2)"

comes_back() {
	ip_on core link set port2 master bridge0
	becomes "the RLOCs" "reachable true, reachable true" probes
}
survives receiver "It is back" 0 comes_back
copies=$(query xtr1 rlocs '.rlocs[1].copies')
flows receiver
expect "copies for the second since" "$copies" "$(query xtr1 rlocs '.rlocs[1].copies')"
expect "duplicates" 0 "$(tally receiver duplicates)"
