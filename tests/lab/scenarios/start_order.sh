#!/usr/bin/env bash
# Applications first, then the xTRs, and the Map-Server last. Then each kind of stop.
# extra: tc,6in6
# thorough: auto,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 3
amend xtr2 '[xtr]' 'register-repeats = 0' 'register-retry = 200ms'
amend xtr3 '[xtr]' 'register-interval = 500ms'
amend core '[mapping]' 'registration-timeout = 1min'
listen early host2 "group=$GROUP" "source=$SOURCE"
start xtr2 xtr1
becomes "the state with no server" "no answer" server_state xtr2
becomes "the registrations with no server" "pending pending pending" query xtr2 registrations '[.registrations[].state] | join(" ")'
start core
list_becomes 2
send host1 "group=$GROUP"
received 100 early

say "An ITR that starts last is told the list."
stop xtr1
expect "what a stopped daemon leaves" "core0 lo site0" "$(ip_on xtr1 -j link | jq -r '[.[] | .ifname + (.xdp // "" | tostring)] | sort | join(" ")')"
expect "its qdiscs" "" "$(on xtr1 tc qdisc show | grep clsact || true)"
members_become "$SOURCE" 2
start xtr1
list_becomes 2

say "A killed ITR starts again over what it left, as the same xTR."
id=$(query xtr1 status .xtr_id)
finish xtr1 KILL || true
start xtr1
expect "the xTR-ID" "$id" "$(query xtr1 status .xtr_id)"
send host1 "group=$GROUP" first=100
received 200 early

say "An ETR that stops withdraws; one that dies expires."
stop xtr2
list_becomes
sed -i 's/registration-timeout = 1min/registration-timeout = 2s/' "$DIR/core.conf"
stop core xtr1
amend xtr1 '[xtr]' 'register-interval = 500ms'
start core xtr1 xtr3
ctl xtr3 join "$GROUP" "$SOURCE"
list_becomes 3
finish xtr3 KILL || true
list_becomes
(($(counter core registrations_expired) > 0)) || fail "nothing expired"
