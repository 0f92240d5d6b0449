#!/usr/bin/env bash
# Large sends, GRO, IP options, other protocols, mixed sizes in one flow, and jumbo frames.
# variants: xdp,4in4 tc,6in6
# thorough: xdp,6in6 tc,4in4 auto,6in4,sanitized
# kernels: tc,6in6
# thorough kernels: auto,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

sent=0
delivers() {
	say "$*"
	send host1 "group=$GROUP" first=$sent count=320 "$@"
	sent=$((sent + 320))
	received $sent receiver
}
set_mtu() {
	local end
	for end in "${@:2}"; do ip_on "${end%/*}" link set "${end#*/}" mtu "$1"; done
}
inner_mtu_becomes() { becomes "the inner MTU" $(($1 - (OUTER == 4 ? 36 : 56))) query xtr1 rlocs '.rlocs[0].inner_mtu'; }

stay_on_one_cpu
build_sites 2
for end in xtr1/site0 xtr2/core0; do on "${end%/*}" ethtool -K "${end#*/}" gro on rx-udp-gro-forwarding on; done
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
path_becomes "$(query xtr1 interfaces '.interfaces[0].path')"

delivers segments=64 size=1000 gap=2000
delivers segments=32 size=$((INNER == 4 ? 1472 : 1452)) gap=2000
delivers options=1
delivers options=1 size=1436
delivers options=1 size=5000
delivers size=200 other-size=1450 gap=0
on xtr1 ethtool -K site0 rx-gro-list on
delivers segments=16 size=500

listen raw host2 "group=$GROUP" "source=$SOURCE" protocol=253
send host1 "group=$GROUP" protocol=253 size=100 other-size=3000
received 100 raw

say "Jumbo frames: in the source's site, then across the core, then all the way."
set_mtu 9000 host1/eth0 xtr1/site0
delivers size=8900
set_mtu 9100 xtr1/core0 core/port1 core/port2 xtr2/core0
inner_mtu_becomes 9100
delivers size=8900 other-size=100
set_mtu 9000 xtr2/site0 host2/eth0
becomes "the site's MTU" 9000 query xtr2 interfaces '.interfaces[0].mtu'
splits="$(counter xtr1 split) $(counter xtr2 split)"
delivers size=8900 other-size=100
expect "splits where all is wide enough" "$splits" "$(counter xtr1 split) $(counter xtr2 split)"
no_drops xtr1 xtr2
