#!/usr/bin/env bash
# Hosts that speak only IGMPv1, IGMPv2 or MLDv1; and reports with no Router Alert, from 0.0.0.0.
# variants: auto
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 3
on host2 sysctl -qw net.ipv4.conf.eth0.force_igmp_version=2 net.ipv6.conf.eth0.force_mld_version=1
on host3 sysctl -qw net.ipv4.conf.eth0.force_igmp_version=1
on xtr2 sysctl -qw net.ipv4.conf.all.rp_filter=1
start_sites 3
listen v2 host2 group=239.1.1.1
listen v1 host3 group=239.1.1.1
listen mld1 host2 group=ff05::1:1
members_become 239.1.1.1 2 3
members_become ff05::1:1 2
expect "the versions" "IGMPv2 MLDv1 IGMPv1" "$(for n in 2 3; do query "xtr$n" groups '.groups[].origin'; done | xargs)"
send host1 group=239.1.1.1
send host1 group=ff05::1:1
received 100 v1 v2 mld1
leave v2 mld1
members_become 239.1.1.1 3
members_become ff05::1:1

say "An older host cannot join an SSM group."
listen ssm host2 group=232.1.1.1
eventually "the ETR says why" logged xtr2 "joined the SSM group 232.1.1.1 for any source"
members_become 232.1.1.1

# An IGMPv2 report for 239.9.9.9 from 0.0.0.0, with a bare IP header.
on host2 "$BUILD/tools/inject" hex=01005e09090902000000000908004500001c000000000102c1ce00000000ef0909091600f1ecef090909
members_become 239.9.9.9 2
