#!/usr/bin/env bash
# The counters of ordinary events stand at zero until their event, and then count at the node that
# sends and at the one that receives.
# variants: auto,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
# Without IPv6, and with this setting, no kernel reports groups of its own.
for name in {host,xtr}{1,2}; do
	on "$name" sysctl -qw net.ipv6.conf.all.disable_ipv6=1 net.ipv4.igmp_link_local_mcast_reports=0
done
add_ddt_root
amend xtr1 '[overlay-pim]' 'accept-from = 192.0.2.0/24'
amend xtr2 '[node]' 'signaling = pim'

say "Sites register."
start core root
are_zero core map_registers_received map_requests_received map_referrals_sent
start xtr1 xtr2
count xtr1 map_registers_sent map_notifies_received
count core map_registers_received
are_zero core map_registers_sent map_notifies_received

say "The first packet for another site waits for its lookup, and the RLOC in the answer is probed."
are_zero xtr1 eid_miss held_released released probes_answered
listen direct host2 "group=$(host_of 2)" port=5002
send host1 "group=$(host_of 2)" port=5002 count=1
received 1 direct
count xtr1 eid_miss held_released released probes_answered
count core map_requests_received

say "A host joins, and its xTR joins the source's site by PIM."
are_zero xtr2 reports_received overlay_joins_sent
are_zero xtr1 overlay_joins_received
listen member host2 "group=$GROUP" "source=$SOURCE"
count xtr2 reports_received overlay_joins_sent
count xtr1 overlay_joins_received

say "An RLOC does not answer ARP."
are_zero xtr1 unresolved
on xtr1 sysctl -qw net.ipv4.neigh.core0.mcast_solicit=100 # or the kernel gives up after three seconds
on xtr2 "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" "group=$(ssm_group 2)" "rloc=$(rloc_of 9)" >/dev/null
becomes "the list" "$(rloc_of 9)" list_at xtr1 "$(ssm_group 2)"
send host1 "group=$(ssm_group 2)" count=1
count xtr1 unresolved

say "Another router sends a General Query, and the xTR begins to speak PIM."
are_zero xtr1 queries_received pim_sent
frame="01005e000001 020000000009 0800 46c00024 00000000 01023a10 0a010002 e0000001 94040000 1164ec1e 00000000 027d0000"
on host1 "$BUILD/tools/inject" "hex=${frame// /}"
count xtr1 queries_received
sed -i 's/^side = site/&\npim = yes/' "$DIR/xtr1.conf"
ctl xtr1 reload
count xtr1 pim_sent

say "A resolver follows referrals."
are_zero root map_referrals_received
are_zero core map_referrals_sent
ctl root lookup "$SOURCE" "$GROUP" >/dev/null
count root map_referrals_received
count core map_referrals_sent

say "As text, only the counters that have counted are shown, unless --all or a stream asks for more."
names_shown() { ctl xtr2 show counters "$@" | awk 'NR > 1 { print $2 }'; }
expect "the counters with --all" "$(query xtr2 counters '.counters[].name' | tr -d '"')" "$(names_shown --all)"
expect "the rows of a counter that has counted" 1 "$(names_shown | grep -cx reports_received)"
expect "the rows that are zero" 0 "$(ctl xtr2 show counters | awk '$3 == "0"' | wc -l)"
expect "the rows of a silent stream" 2 "$(ctl xtr2 show counters "$GROUP" "$SOURCE" | grep -cE ' (packets|bytes) +0 ')"
! ctl xtr2 --all show groups 2>/dev/null || fail "--all is taken for another table"
