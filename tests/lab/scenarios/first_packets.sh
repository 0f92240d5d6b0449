#!/usr/bin/env bash
# A new flow's first packets wait in the daemon, and keep their order however seldom it gets to run.
# variants: xdp,4in4
# thorough: tc,6in6,sanitized
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

COUNT=2000

# send_starved NODE DESTINATION
send_starved() {
	kill -STOP "${PID[$1]}"
	spawn sender host1 "$BUILD/tools/send" "group=$2" count=$COUNT gap=300
	starve "$1" sender
}

build_sites 2
plug_machine 11
for name in xtr1 machine11; do amend $name '[xtr]' "hold-packets = $COUNT" 'hold-time = 1min'; done
start_sites 2
start machine11
registered machine11

say "New streams, at their ITR."
for n in 1 2 3; do
	listen receiver host2 "group=$(asm_group $n)"
	members_become "$(asm_group $n)" 2
	send_starved xtr1 "$(asm_group $n)"
	received $COUNT receiver
	leave receiver
done

say "Unicast to a new destination."
know_host 2
listen receiver host2 "group=$(host_of 2)"
send_starved xtr1 "$(host_of 2)"
received $COUNT receiver

say "And to one that is no EID, which the kernel routes."
outside=$(rloc_of 100 "$INNER")
on xtr1 sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
know_host 1 "$outside"
listen native core "group=$outside"
send_starved xtr1 "$outside"
received $COUNT native

say "A new source, at a host that needs a route back to it."
listen application machine11 "group=$(asm_group 1)" dev=any
GROUP=$(asm_group 1) list_becomes 11
send_starved machine11 "$(asm_group 1)"
received $COUNT application
for name in xtr1 machine11; do expect "flows that gave up at $name" 0 "$(counter $name backlog_full)"; done
