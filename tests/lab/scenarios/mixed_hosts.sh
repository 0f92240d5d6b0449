#!/usr/bin/env bash
# Transparent hosts, a host with an overlay address and a gateway's LAN share a group, and answer one
# another, in a cloud that routes neither the overlay's addresses nor the LAN's.
# extra: xdp,4in4,sanitized
# thorough: tc,6in6 tc,6in4 xdp,4in6
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

GROUP=$(asm_group 1)
build_sites 1
make_a_cloud
plug_vm 11 12 21
plug_machine 5
route_to_cloud xtr1 1
route_to_cloud machine5 5
amend machine5 'link-local = yes' '[membership]' 'query-response = 1s' 'startup-response = 300ms'
for name in vm11 vm12 vm21 machine5; do on $name sysctl -qw net.ipv4.conf.all.rp_filter=1; done
ip_on vm12 route replace 198.51.100.0/24 via 192.0.2.100
ip_on vm12 route delete default
amend vm21 'routes = 10.1.0.0/24, fd00:1::/64'
start_sites 1
start machine5
start_vms 11 12 21
registered machine5
know_host 1

say "A transparent host speaks first to what it has in routes."
transfer vm21 host1 "$(host_of 1)"

say "Each hears all the others, even one whose rp_filter knows no way back."
names=(vm11 vm12 vm21 machine5 host1)
for name in vm11 vm12 vm21 host1; do listen "at-$name" $name "group=$GROUP"; done
listen at-machine5 machine5 "group=$GROUP" dev=any
becomes "the members" 5 query core registrations '.registrations | length' "$GROUP"
sent=0
for name in vm11 machine5 host1; do
	send $name "group=$GROUP" dev=any first=$sent
	sent=$((sent + 100))
	received $sent "${names[@]/#/at-}"
done

say "And can answer them, by UDP too."
transfer vm11 host1 "$(host_of 1)"
transfer vm11 machine5 "$(overlay_of 5)"
transfer host1 vm21 "$(address_of 21)"
transfer machine5 vm11 "$(address_of 11)"
listen answers vm11 "group=$(address_of 11)" port=5002
send host1 "group=$(address_of 11)" port=5002 other-size=3000 gap=1000
send machine5 "group=$(address_of 11)" port=5002 first=100 dev=any "source=$(overlay_of 5)"
send machine5 "group=$(address_of 11)" port=5002 first=200 dev=any
received 300 answers
listen questions host1 "group=$(host_of 1)" port=5002
send vm11 "group=$(host_of 1)" port=5002 other-size=3000 gap=1000
received 100 questions

say "Link-local groups reach the host that asks for them, and never a gateway's LAN."
listen on-lan host1 group=224.0.0.251
listen on-device machine5 group=224.0.0.251 dev=lispcast0
listen on-link vm11 group=224.0.0.251
joined 224.0.0.251 5 11
send vm21 group=224.0.0.251
send machine5 group=224.0.0.251 dev=lispcast0 first=100
received 200 on-device on-link
received 0 on-lan
on machine5 ping -c 1 -w "$PATIENCE" "$(link_local_of 11)%lispcast0" >/dev/null || fail "no answer by link-local addresses"

say "They outlast the memberships that a daemon takes over."
finish machine5 KILL || true
leave at-machine5
start machine5
becomes "the members" 4 query core registrations '.registrations | length' "$GROUP"
send vm21 group=224.0.0.251 first=200
received 300 on-device

stop machine5
expect "rules left" "" "$({ ip_on machine5 rule && ip_on machine5 -6 rule; } | grep 4341)"
