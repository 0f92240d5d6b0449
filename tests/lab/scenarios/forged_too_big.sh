#!/usr/bin/env bash
# A made-up ICMP "too big" does not lower the MTU, however well it is made.
# variants: tc,4in4
# extra: xdp,6in6,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
path_becomes "$DATAPATH"

WHOLE=$((OUTER == 4 ? 1464 : 1444))
inner_mtu() { query xtr1 rlocs '.rlocs[0].inner_mtu'; }
forge() { on core "$BUILD/tools/too_big" "itr=$(rloc_of 1)" "rloc=$(rloc_of 2)" mtu=1280 "$@"; }
ignored=0
is_ignored() {
	forge "$@"
	becomes "reports ignored after $*" $((++ignored)) counter xtr1 too_big_ignored
}

say "A report about a packet that we cannot have sent costs no probe."
capture probes core port1 "udp and greater 1000"
is_ignored port=1024
is_ignored length=1280
is_ignored length=1501
is_ignored "rloc=$(rloc_of 3)"
is_ignored "source=$SOURCE" "group=$(ssm_group 2)"
eventually "the ITR names the sender" logged xtr1 "ignoring ICMP from $SERVER"

say "The kernel believes a report that quotes the port of a socket, but we do not take its word."
is_ignored port=4342
comes_to_match "the kernel's route" "mtu 1280" ip_on xtr1 route get "$(rloc_of 2)"
# Any change of routes makes the daemon look its own up again.
if ((OUTER == 4)); then ip_on xtr1 route add 203.0.113.0/24 dev core0; else ip_on xtr1 route add 2001:db8:9::/64 dev core0; fi
expect "probes" 0 "$(captured probes)"

say "A probe refutes a report that could be true, and a flood costs one probe a second."
is_ignored "source=$SOURCE" "group=$GROUP"
began=$SECONDS
forge "source=$SOURCE" "group=$GROUP" count=1000
probes=$(captured probes)
((probes >= 1 && probes <= 2 * (SECONDS - began + 2))) || fail "$probes probes"
expect "the inner MTU" "$WHOLE" "$(inner_mtu)"
! logged xtr1 "has an MTU" || fail "the ITR has believed a report"
send host1 "group=$GROUP" size=1350
received 100 receiver
becomes "the copies" 100 query xtr1 rlocs '.rlocs[0].copies'

say "The MTU that is configured for a route still holds."
ip_on xtr1 route add "$(rloc_of 2)" dev core0 mtu 1400
becomes "the inner MTU" $((WHOLE - 100)) inner_mtu
