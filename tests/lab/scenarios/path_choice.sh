#!/usr/bin/env bash
# datapath = auto takes XDP only where it works, follows changes, and shares the hooks.
# variants: auto
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

kernel_is_at_least 6.8 || skip "auto leaves veths to TC before Linux 6.8"
paths() { query xtr1 interfaces '[.interfaces[].path] | join(" ")'; }
reason() { query xtr1 interfaces ".interfaces[] | select(.name == \"$1\") | .reason"; }
sent=0
delivers() {
	send host1 "group=$GROUP" first="$sent"
	sent=$((sent + 100))
	received "$sent" receiver
}
# Counts what reaches it, and lets it go on.
add_filter() {
	on xtr1 tc filter add dev site0 ingress priority "$1" bpf bytecode '1,6 0 0 0' 2>/dev/null
}

build_sites 2
on core ethtool -K port1 gro off
on xtr1 tc qdisc add dev site0 clsact
add_filter 5
on xtr1 tc filter add dev site0 ingress priority 2000 bpf direct-action object-file "$BUILD/bpf/tests/bench/sink.o" section tc
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
expect "the paths" "tc tc" "$(paths)"
expect_match "why" "peer takes no XDP frames" "$(reason core0)"
expect_match "why" "no core link can use XDP" "$(reason site0)"
delivers

say "Other traffic passes untouched, to the filter after ours and to the stack."
send host1 group=10.1.0.1 count=25
later=$(on xtr1 tc -j filter show dev site0 ingress priority 2000 | jq '.[].options.prog.id // empty')
expect "packets at the later filter" 25 "$(bpftool -j map dump id "$(bpftool -j prog show id "$later" | jq '.map_ids[0]')" |
	jq '[.[].formatted.values[].value] | add')"
on host1 ping -c 1 -W 5 10.1.0.1 >/dev/null

on core ethtool -K port1 gro on
becomes "the paths" "xdp xdp" paths
path_becomes xdp
delivers
on host1 ping -c 1 -W 5 10.1.0.1 >/dev/null
on core ethtool -K port1 gro off
becomes "the paths" "tc tc" paths
delivers
stop xtr1
expect "the other filters" "5 2000" "$(on xtr1 tc -j filter show dev site0 ingress | jq -r '[.[].pref] | unique | join(" ")')"

say "A hook that is taken stays so."
on core ethtool -K port1 gro on
ip_on xtr1 link set site0 xdpdrv object "$BUILD/bpf/tests/bench/sink.o" program pass
start xtr1
expect_match "why" "another XDP program holds the hook" "$(reason site0)"
list_becomes 2
delivers
stop xtr1
expect "the program on the hook" pass "$(ip_on xtr1 -j link show site0 | jq -r '.[0].xdp.prog.name')"
sed -i 's/datapath = auto/datapath = xdp/' "$DIR/xtr1.conf"
launch xtr1
! finish xtr1 || fail "datapath = xdp went on without XDP"
logged xtr1 "error: site0: another XDP program holds the hook; set datapath = auto" || fail "it did not say why"
expect "links left by the failed start" 3 "$(ip_on xtr1 -j link | jq length)"
