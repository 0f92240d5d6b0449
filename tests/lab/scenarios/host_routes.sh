#!/usr/bin/env bash
# A transparent host hears sources that its rp_filter would refuse, and finds its link with no help.
# variants: auto,4in4
# thorough kernels: auto,4in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

GROUP=$(asm_group 1)
build_core
make_a_cloud
plug_vm 11 12 21
node container
plug_host 7 container docker0 vm12
amend vm12 '[interface docker0]' 'ttl = keep'
on vm12 sysctl -qw net.ipv4.conf.all.rp_filter=1
ip_on vm12 route add "$(address_of 21)" dev docker0
start core
start_vms 11 12 21

say "A strict filter, with the route to the source by another link."
reaches "$GROUP" 21 12
say "The same for a container of this very machine."
listen near vm12 "group=$GROUP"
listen far vm11 "group=$GROUP"
joined "$GROUP" 11 12
send container "group=$GROUP" ttl=1
received 100 near far
leave near far
joined "$GROUP"

say "When the route comes right, the kernel's copies do not overtake those that the daemon still has."
listen steady vm12 "group=$GROUP"
joined "$GROUP" 12
send vm21 "group=$GROUP" count=1
received 1 steady
expect "the TTL by way of the daemon" 0 "$(tally steady ttl)"
kill -STOP "${PID[vm12]}"
send vm21 "group=$GROUP" first=1 count=2999 gap=20
ip_on vm12 route delete "$(address_of 21)"
spawn sender vm21 "$BUILD/tools/send" "group=$GROUP" first=3000 count=1000 gap=500
starve vm12 sender
received 4000 steady
ttl_of_another() { send vm21 "group=$GROUP" "first=$(($(tally steady highest) + 1))" count=1 && tally steady ttl; }
becomes "the TTL without the daemon" 16 ttl_of_another

say "A loose filter, with no route to the source at all."
on vm11 sysctl -qw net.ipv4.conf.all.rp_filter=2
ip_on vm11 route delete default
reaches "$(asm_group 2)" 21 11

say "A Map-Server whose address is on its loopback link serves the link of its default route."
plug_vm 13
address vm13 lo 203.0.113.1/32
configure vm13 <<-EOF
	roles = xtr, map-server
	[site all]
	key = $KEY
	eid-prefix = 0.0.0.0/0, ::/0
	[map-server 203.0.113.1]
	key = $KEY
	[host]
EOF
start vm13
expect "its link" eth0 "$(query vm13 interfaces '.interfaces[] | select(.side == "host").name')"
