#!/usr/bin/env bash
# A narrow path is found also where the ETR answers no probe, or the router reports only on data.
#
#   xtr1 ---- [ core, a router ] -- MTU 1400, then less -- xtr2
# extra: tc,4in4 xdp,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
ip_on core link set port2 nomaster mtu 1400
ip_on xtr2 address flush core0 scope global
address core port2 198.51.100.1/24 2001:db8:2::1/64
address xtr2 core0 198.51.100.2/24 2001:db8:2::2/64
on core sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
for gateway in xtr1/192.0.2.100 xtr1/2001:db8::100 xtr2/198.51.100.1 xtr2/2001:db8:2::1; do
	ip_on "${gateway%/*}" route add default via "${gateway#*/}"
done
etr=$(if ((OUTER == 4)); then echo 198.51.100.2; else echo 2001:db8:2::2; fi)
OVERHEAD=$((OUTER == 4 ? 36 : 56))
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
becomes "the list" "$etr" list_at xtr1
path_becomes "$DATAPATH"

send_outer() { send host1 "group=$GROUP" size=$(($1 - OVERHEAD - (INNER == 4 ? 28 : 48))) "${@:2}"; }
mtu_becomes() { becomes "the inner MTU" $(($1 - OVERHEAD)) query xtr1 rlocs '.rlocs[0].inner_mtu'; }
etr_is_silent() {
	on core nft "add table inet silent; add chain inet silent forward { type filter hook forward priority 0; };
		add rule inet silent forward iifname port2 udp sport 4342 drop"
}

say "A report about the probe is enough."
etr_is_silent
send_outer 1450 count=1
mtu_becomes 1400
on core nft delete table inet silent

say "Without such a report, the answers to shorter probes decide."
# The router now keeps back the reports that quote the traffic class of a probe.
on core nft -f - <<-EOF
	table inet sparing { chain output { type filter hook output priority 0;
		icmp type destination-unreachable @th,72,8 0xc0 drop
		icmpv6 type packet-too-big @th,68,8 0xc0 drop
	}; }
EOF
ip_on core link set port2 mtu 1360
send_outer 1390 first=1 count=1
mtu_becomes 1360
(($(counter xtr1 probes_answered) >= 6)) || fail "the short probes were not answered"

say "With neither, one report is dropped, and reports that go on are believed."
etr_is_silent
ip_on core link set port2 mtu 1320
send_outer 1350 first=2 count=1
eventually "the ITR has dropped the report" logged xtr1 "MTU of 1320, as no probe confirms it"
mtu_becomes 1360
send_outer 1350 first=3 count=40 gap=100000
mtu_becomes 1320
logged xtr1 "has an MTU of 1320, which no probe could confirm" || fail "the log hides the doubt"
