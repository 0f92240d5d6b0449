#!/usr/bin/env bash
# Links appear late, flap, are renamed and are made anew. Each heals with no operator.
# extra: xdp,4in4,sanitized
# thorough: tc,6in6 auto,6in4
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"
# shellcheck source=tests/lab/healing.sh
. "$ROOT/tests/lab/healing.sh"

build_sites 2
ip_on xtr1 link delete site0
ip_on xtr2 link delete core0
start core xtr1
launch xtr2
eventually "the ETR says what it lacks" logged xtr2 "waiting for an RLOC"
! ctl xtr2 show status >/dev/null || fail "it claims to serve with no RLOC"
expect "the missing link" site0 "$(query xtr1 status '.missing_links[0]')"
listen receiver host2 "group=$GROUP" "source=$SOURCE"
plug_host 1
plug_into_core 2
heals "links that come late"

for end in core/port1 core/port2 host2/eth0; do
	ip_on "${end%/*}" link set "${end#*/}" down
	ip_on "${end%/*}" link set "${end#*/}" up
done
heals "flaps"

on xtr2 sysctl -qw net.ipv6.conf.site0.keep_addr_on_down=1
ip_on xtr2 link set site0 down
ip_on xtr2 link set site0 name lan0
ip_on xtr2 link set lan0 up
becomes "the link's name" lan0 query xtr2 interfaces '.interfaces[0].name'
heals "a rename"

ip_on xtr1 link delete site0
ip_on xtr1 link delete core0
plug_host 1
plug_into_core 1
heals "links made anew"

before=$(query xtr2 interfaces '[.interfaces[].path] | join(" ")')
on xtr2 tc qdisc delete dev core0 clsact
ip_on xtr1 link delete lcdetour0
eventually "the filter is back" logged xtr2 "attaching it again"
heals "a tidy operator" size=3000
expect "the paths" "$before" "$(query xtr2 interfaces '[.interfaces[].path] | join(" ")')"

say "A daemon that is too late for the kernel's news reads everything again."
kill -STOP "${PID[xtr1]}"
for ((i = 0; i < ${FLOOD:-30000}; i++)); do echo "route add blackhole 172.20.$((i / 256)).$((i % 256))"; done | ip_on xtr1 -batch -
ip_on xtr1 link delete core0
plug_into_core 1
kill -CONT "${PID[xtr1]}"
heals "lost netlink events"
[[ -n ${IN_GUEST:-} ]] || (($(counter xtr1 socket_overflow) > 0)) || fail "no event was lost, so that proved nothing"
