#!/usr/bin/env bash
# Two routers lead to one source. The ITR joins along the kernel's route, follows it, and takes the
# stream from that link alone.
#
#   host10 --[ lan9 ]--+-- router10 --[ lan1 ]-- site0 xtr1 -- core -- xtr2 -- host2
#                      `-- router11 ------------ site1
# extra: tc,6in6
# thorough: xdp,4in4
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

build_core
add_xtr 1 1 "${PIM[@]}" '[interface site1]' 'pim = yes'
node xtr2 host2 host10 router10 router11
plug_into_core 2
plug_host 2
configure_xtr 2
join_lan 1 router10 eth0 10
cable router11 eth0 xtr1 site1
give_address router11 eth0 1 5 11
give_address xtr1 site1 1 5 1
for n in 10 11; do
	join_lan 9 "router$n" down0 "$n"
	give_address "router$n" down0 1 9 "$n"
done
join_lan 9 host10 eth0 2
ip_on host10 address flush dev eth0 scope global
give_address host10 eth0 1 9 2
SOURCE=$(at 1 9 2)
start_sites 2
for n in 10 11; do start_router "$n" "$(at 1 0 1)"; done
neighbors_become xtr1 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
verdict() { ctl xtr1 --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail'; }
expect_match "with no route" "no route to $SOURCE by a link with PIM" "$(verdict)"
ip_on xtr1 route add "$(subnet_of 1 9)" via "$(at 1 0 77)"
comes_to_match "with no such neighbour" "$(at 1 0 77).* is no PIM neighbour" verdict

ip_on xtr1 route replace "$(subnet_of 1 9)" via "$(at 1 0 10)"
stream receiver host10 "$GROUP"
flows receiver

say "Copies by the other link fail the RPF check."
sed -i 's/dr-priority = 0/dr-priority = 9/' "$DIR/router11.conf"
ctl router11 reload
ctl router11 join "$GROUP" "$SOURCE" dev eth0
has_refused_some() { (($(counter xtr1 wrong_link) > 50)); }
eventually "they are counted" has_refused_some
expect "duplicates" 0 "$(tally receiver duplicates)"
ctl router11 leave "$GROUP" "$SOURCE" dev eth0

survives receiver "a new route" 1000 ip_on xtr1 route replace "$(subnet_of 1 9)" via "$(at 1 5 11)"
expect "the way to the source" "$SOURCE $(router_address 1 11 | sed 's/\.0\./.5./') joined" "$(pim_rows xtr1 upstream "$GROUP")"
becomes "joins at the first router" "" pim_rows router10 downstream
