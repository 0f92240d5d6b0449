#!/usr/bin/env bash
# With default settings, a gateway, a host and an RTR take tunnel packets only from the node that has
# registered their source. A flood from a stranger costs few lookups and no first packet, and the
# accepted senders outlast the Map-Server and a restart.
# variants: xdp,4in4
# thorough: tc,6in6,sanitized
# thorough kernels: xdp,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

GROUP=$(asm_group 1) RELAYED=$(asm_group 2)

# forge FROM TO-SITE DESTINATION [SOURCE]: five datagrams that no real sender has.
forge() {
	on "$1" "$BUILD/tools/encapsulate" "to=$(rloc_of "$2")" "source=${4:-$SOURCE}" "group=$3" first=90000 count=5
}
has_counted() { (($(counter "$1" "$2") >= $3)); }

build_sites 3
plug_machine 5
add_rtr 7 0 "groups = $RELAYED/$((INNER == 4 ? 32 : 128))"
node xtr9
plug_into_core 9
amend core '[mapping]' 'tree-delay = 0'
for name in xtr2 machine5 xtr7; do amend "$name" '[xtr]' 'register-retry = 100ms'; done
start_sites 3
start machine5 xtr7
registered machine5 xtr7
know_host 2
listen site host2 "group=$GROUP"
listen host machine5 "group=$GROUP" dev=lispcast0
listen relayed host2 "group=$RELAYED"
listen to_site host2 "group=$(host_of 2)"
listen to_host machine5 "group=$(overlay_of 5)" dev=any
members_become "$GROUP" 2 5
members_become "$RELAYED" 2 7

say "Neither a stranger nor another site can send for site 1."
for sender in xtr9 xtr3; do
	forge "$sender" 2 "$GROUP"
	forge "$sender" 2 "$(host_of 2)"
	forge "$sender" 5 "$GROUP"
	forge "$sender" 5 "$(overlay_of 5)"
	forge "$sender" 7 "$RELAYED"
done
forge xtr7 2 "$GROUP"
forge xtr7 2 "$(host_of 2)"
becomes "refusals at the gateway" 30 counter xtr2 itr_not_allowed
becomes "refusals at the host" 20 counter machine5 itr_not_allowed
becomes "refusals at the RTR" 10 counter xtr7 not_joined
logged xtr2 "dropping the packets that $(rloc_of '[379]') sends from $SOURCE" || fail "no sender is named"

say "During a flood, new sources lose no packet."
before=$(counter xtr2 map_requests_sent) began=$SECONDS
spawn flood xtr9 "$BUILD/tools/flood" "to=$(rloc_of 2)" "source=$(host_of 3 0)" "group=$GROUP"
eventually "the flood has come" has_counted xtr2 itr_not_allowed 1000
send host3 "group=$GROUP" count=100
send host1 "group=$RELAYED" count=100
send host1 "group=$(host_of 2)" count=100
send host1 "group=$(overlay_of 5)" count=100
received 100 site host relayed to_site to_host
finish flood TERM
lookups=$(($(counter xtr2 map_requests_sent) - before))
((lookups <= 50 + 4 * (SECONDS - began))) || fail "the flood has cost $lookups lookups"

say "The Map-Server dies, and the daemon is killed."
finish core KILL || true
finish xtr2 KILL || true
start xtr2
send host3 "group=$GROUP" first=100 count=100
send host1 "group=$RELAYED" first=100 count=100
received 200 site relayed
forge xtr9 2 "$GROUP" "$(host_of 3)"
becomes "refusals without a server" 5 counter xtr2 itr_not_allowed

say "The daemon is stopped and started, still without a server."
stop xtr2
start xtr2
send host1 "group=$(host_of 2)" first=100 count=100
received 200 to_site

say "A reload lets everyone in."
amend xtr2 'accept-from = 0.0.0.0/0, ::/0'
ctl xtr2 reload
forge xtr9 2 "$(host_of 2)"
received 205 to_site
