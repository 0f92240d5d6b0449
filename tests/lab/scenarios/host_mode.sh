#!/usr/bin/env bash
# Three machines with one link each behave as one LAN, under a strict rp_filter and with no default
# route. One has containers on a bridge, and an ordinary site takes part too.
#
#   machine11 --+                      +-- xtr1 -- host1
#   machine12 --+-- core, Map-Server --+
#   machine13 --+
#       `-- docker0 -- container
# variants: auto,4in4,sanitized
# thorough: auto,6in6 auto,6in4 auto,4in6
# thorough kernels: auto,4in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

GROUP=$(asm_group 1)
build_sites 1
for n in 11 12 13; do
	plug_machine "$n"
	on "machine$n" sysctl -qw net.ipv4.conf.{all,default}.rp_filter=1
done
node container
ip_on machine13 link add docker0 up type bridge mcast_snooping 0
cable machine13 veth0 container eth0
ip_on machine13 link set veth0 master docker0
address machine13 docker0 10.13.0.1/24 fd00:13::1/64
address_host 13 container
amend machine13 '[interface docker0]' 'ttl = keep'
start_sites 1
start machine1{1,2,3}
registered machine1{1,2,3}

say "Applications name no link and keep their TTL of 1. Each gets its own packets once."
for n in 11 12 13; do listen "app$n" "machine$n" "group=$GROUP" dev=any; done
listen boxed container "group=$GROUP"
members_become "$GROUP" 11 12 13
becomes "the links with members" "docker0 lispcast0" query machine13 groups '[.groups[].interface] | sort | join(" ")'
for n in 1 2 3; do
	send "machine1$n" "group=$GROUP" dev=any ttl=1 first=$((n * 1000)) other-size=$((INNER == 4 ? 1472 : 1452))
	received $((n * 100)) app11 app12 app13 boxed
done
expect "the TTL" 1 "$(tally app12 ttl)"

say "Sources in other subnets are heard from their first packet, and can be answered."
send container "group=$GROUP" first=4000 ttl=1 gap=2000
received 400 app11 app12 app13
send host1 "group=$GROUP" first=5000 gap=2000
received 500 app11 app12 app13 boxed
transfer machine11 host1 "$(host_of 1)"
transfer machine11 container "$(host_of 13)"
transfer host1 machine12 "$(overlay_of 12)"
transfer machine11 machine13 "$(host_of 13 1)"

say "Unicast between the machines."
transfer machine11 machine12 "$(overlay_of 12)"
listen direct machine13 "group=$(overlay_of 13)" port=5002
send machine12 "group=$(overlay_of 13)" port=5002 dev=any other-size=9000 gap=2000
received 100 direct
no_drops machine11 machine12 machine13
send machine11 "group=$(overlay_of 77)" dev=any count=3
becomes "packets for nobody" 3 counter machine11 not_an_eid

say "The device heals, follows a reload, and goes with the daemon."
ip_on machine11 link delete lispcast0
eventually "it is back" on machine11 ping -c 1 -W 1 "$(overlay_of 12)"
amend machine12 'routes = 10.200.0.0/16'
ctl machine12 reload
expect_match "the route" "dev lispcast0" "$(ip_on machine12 route get 10.200.0.1)"
sed -i '/^routes/d' "$DIR/machine12.conf"
ctl machine12 reload
! ip_on machine12 route get 10.200.0.1 2>/dev/null || fail "the route has stayed"
ctl machine12 restart
send machine13 "group=$GROUP" dev=any first=6000
received 600 app12
transfer host1 machine12 "$(overlay_of 12)"
stop machine12
expect "the links left" "eth0 lo" "$(ip_on machine12 -j link | jq -r '[.[].ifname] | sort | join(" ")')"
