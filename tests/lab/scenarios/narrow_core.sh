#!/usr/bin/env bash
# A core that is narrower than the ITR's link says so by ICMP. Another ITR fragments outside.
#
#   xtr1 ---- [ core, a router ] -- MTU 1300 -- xtr2
# variants: tc,6in6
# thorough: xdp,4in4
# thorough kernels: tc,4in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
ip_on core link set port2 nomaster mtu 1300
ip_on xtr2 link set core0 mtu 1300
ip_on xtr2 address flush core0 scope global
address core port2 198.51.100.1/24 2001:db8:2::1/64
address xtr2 core0 198.51.100.2/24 2001:db8:2::2/64
on core sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
for gateway in xtr1/192.0.2.100 xtr1/2001:db8::100 xtr2/198.51.100.1 xtr2/2001:db8:2::1; do
	ip_on "${gateway%/*}" route add default via "${gateway#*/}"
done
etr=$(if ((OUTER == 4)); then echo 198.51.100.2; else echo 2001:db8:2::2; fi)
amend xtr2 '[xtr]' 'accept-from = 198.51.100.1, 2001:db8:2::1'
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
becomes "the list" "$etr" list_at xtr1
path_becomes "$DATAPATH"

send host1 "group=$GROUP" size=1350 count=1
becomes "the inner MTU" $((OUTER == 4 ? 1264 : 1244)) query xtr1 rlocs '.rlocs[0].inner_mtu'
send host1 "group=$GROUP" size=1350 first=1 count=100
received 100 receiver

# A UDP socket is an ITR whose packets the kernel fragments. The inner one outgrows the site too.
for size in 100 1400 4000; do
	on core "$BUILD/tools/encapsulate" "to=$etr" "source=$SOURCE" "group=$GROUP" size=$size first=$((size * 10)) count=50
done
received 250 receiver
expect "packets by way of the socket" 100 "$(counter xtr2 slow_path_received)"

say "What ICMP has said is forgotten in time."
amend xtr1 '[xtr]' 'path-mtu-timeout = 1s'
ctl xtr1 reload
ip_on core link set port2 mtu 1280
send host1 "group=$GROUP" size=$((1290 - (OUTER == 4 ? 36 : 56) - (INNER == 4 ? 28 : 48))) count=1
eventually "the ITR has heard" logged xtr1 "has an MTU of 1280"
becomes "the inner MTU" $((OUTER == 4 ? 1464 : 1444)) query xtr1 rlocs '.rlocs[0].inner_mtu'
