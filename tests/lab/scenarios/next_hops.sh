#!/usr/bin/env bash
# Neighbours that are cold, change their address in silence, or die; an RLOC that changes.
# thorough: xdp,4in4 tc,4in6,sanitized xdp,6in6
# thorough kernels: xdp,4in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"
# shellcheck source=tests/lab/healing.sh
. "$ROOT/tests/lab/healing.sh"

rloc_field() { query xtr1 rlocs ".rlocs[0].$2" "$(rloc_of "$1")"; }

build_sites 3
on xtr1 sysctl -qw net.ipv{4,6}.neigh.core0.{base_reachable_time_ms=500,delay_first_probe_time=1,retrans_time_ms=500}
start_sites 3
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
path_becomes "$DATAPATH"

say "While the neighbour is being found, the kernel holds the copies."
on core nft -f - <<-EOF
	table netdev cold {
		chain out { type filter hook egress device port2 priority 0; ether daddr & 01:00:00:00:00:00 != 00:00:00:00:00:00 drop; }
	}
EOF
on xtr1 sysctl -qw net.ipv{4,6}.neigh.core0.mcast_solicit=200
ip_on xtr1 neighbour delete "$(rloc_of 2)" dev core0
becomes "the neighbour" resolving rloc_field 2 state
send host1 "group=$GROUP" count=20
on core nft delete table netdev cold
received 20 receiver
on xtr1 sysctl -qw net.ipv{4,6}.neigh.core0.mcast_solicit=3
NEXT=20
path_becomes "$DATAPATH"

ip_on xtr2 link set core0 address 02:00:00:00:02:02
becomes "the next hop's address" 02:00:00:00:02:02 rloc_field 2 mac
heals "a silent change of address"

say "A dead RLOC costs the others nothing, and its copies are counted."
ctl xtr3 join "$GROUP" "$SOURCE"
list_becomes 2 3
ip_on core link set port3 nomaster
becomes "the dead neighbour" "no neighbour" rloc_field 3 state
path_becomes "$DATAPATH"
heals "another's death"
(($(counter xtr1 rloc_unreachable) >= 100)) || fail "its copies were not counted"
ip_on core link set port3 master bridge0
becomes "the neighbour" ready rloc_field 3 state

say "A permanent entry stays so."
ip_on xtr1 neighbour replace "$(rloc_of 2)" dev core0 lladdr 02:00:00:00:02:02 nud permanent
ip_on xtr1 route add blackhole "$(rloc_of 3)"
becomes "the route" "no route" rloc_field 3 state
expect_match "the entry" PERMANENT "$(ip_on xtr1 neighbour show "$(rloc_of 2)")"

length=$((OUTER == 4 ? 24 : 64))
ip_on xtr2 address delete "$(rloc_of 2)/$length" dev core0
address xtr2 core0 "$(rloc_of 22)/$length"
list_becomes 3 22
heals "a new RLOC"
becomes "registrations of the old RLOC" 0 query core registrations "[.registrations[] | select(.rloc == \"$(rloc_of 2)\")] | length"
