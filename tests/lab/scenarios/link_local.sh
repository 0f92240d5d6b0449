#!/usr/bin/env bash
# Link-local groups, broadcast and link-local addresses among hosts, in a cloud that carries none.
# variants: auto,4in4,sanitized
# thorough: auto,6in6
# kernels: auto,6in6
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

build_core
make_a_cloud
plug_vm 11 12 13 21
amend vm13 'link-local = no'
amend vm21 'link-local-rate = 200'
start core
start_vms 11 12 13 21
joined 224.0.0.1 11 12 21
joined ff02::1 11 12 21
joined 224.0.0.0 11 12 21

say "Groups cross, and so does broadcast. A subnet's stays in its subnet."
listen unwilling vm13 group=224.0.0.251
for group in 224.0.0.251 ff02::fb 224.0.0.1 ff02::1 255.255.255.255; do reaches "$group" 11 '12 21'; done
copies=$(copies_for 11 21)
reaches 192.0.2.255 11 12
reaches 192.0.2.255 12 11 size=4000
expect "copies for the other subnet" "$copies" "$(copies_for 11 21)"
expect "copies for the host that wants none" 0 "$(copies_for 11 13)"
send vm13 group=224.0.0.1
expect "streams of that host" 0 "$(query vm13 map-cache '.map_cache | length')"
leave unwilling

say "Link-local addresses can be answered, and be spoken to first."
# The last one is the cloud's router, which hears the original.
answering() { on vm11 ping -c 3 -i 0.1 -L "$1" | awk '/from/ { sub(/%.*/, "", $4); print $4 }' | sort -u | xargs; }
becomes "those who answer a ping to all nodes" "$(link_local_of 12) $(link_local_of 21) $(link_local_of 64)" answering ff02::1%eth0
transfer vm12 vm21 "$(link_local_of 21)%eth0"
listen direct vm13 "group=$(link_local_of 13)"
send vm12 "group=$(link_local_of 13)" count=1
received 1 direct
send vm12 "group=$(link_local_of 13)" first=1 count=99 other-size=9000 gap=1000
received 100 direct
((OUTER == 6)) || on core nft insert rule bridge cloud between_hosts ip6 saddr fe80::/10 drop
listen near vm11 "group=$(address_of 11 6)"
send vm13 "group=$(address_of 11 6)" "source=$(link_local_of 13)" count=1
received 1 near
listen global vm21 "group=$(address_of 21 6)"
send vm13 "group=$(address_of 21 6)" "source=$(link_local_of 13)"
received 100 global
on vm13 ping -c 1 -w "$PATIENCE" -I "$(link_local_of 13)%eth0" 2001:db8::100 >/dev/null ||
	fail "a packet for a machine without lispcast has not gone on to the wire"
! on vm11 ping -c 1 -W 0.3 fe80::dead%eth0 >/dev/null || fail "an address that nobody has answers"

say "What configures a link never enters the tunnel."
copies=$(copies_for 11 12)
send vm11 group=255.255.255.255 port=67 count=1
send vm11 group=192.0.2.255 port=68 count=1
send vm11 group=ff02::1 port=547 count=1
for protocol in 2 103; do send vm11 group=224.0.0.1 protocol=$protocol count=1; done
for type in 9 10; do send vm11 group=224.0.0.1 protocol=1 first=$type count=1; done
for type in 130 133 134 135 136 137 143; do send vm11 group=ff02::1 protocol=58 first=$type count=1; done
expect "copies of those" "$copies" "$(copies_for 11 12)"
send vm11 group=ff02::1 protocol=58 first=200 count=1
becomes "copies of any other message" $((copies + 1)) copies_for 11 12

say "A flood is cut down to the rate, and does not silence another group."
listen flooded vm12 group=224.0.0.251
listen quiet vm12 group=224.0.0.18
joined 224.0.0.251 12
joined 224.0.0.18 12
began=$SECONDS
send vm21 group=224.0.0.251 count=3000 gap=0
send vm21 group=224.0.0.18 count=50
received 50 quiet
limited=$(counter vm21 link_local_rate_limited)
received $((3000 - limited)) flooded
((limited >= 3000 - 201 * (SECONDS - began + 2) && limited < 2800)) || fail "$limited were refused"
reaches 239.1.1.1 21 12 gap=0
