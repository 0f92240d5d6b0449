#!/usr/bin/env bash
# The complete format with an alternative RTR; an RTR that is an ETR too; and wrong levels.
# extra: xdp,4in4
# thorough: tc,6in6,sanitized
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

build_sites 3
amend core '[mapping]' 'replication = complete' 'tree-delay = 0' '[probing]' 'interval = 100ms' 'hold-down = 200ms'
amend xtr1 '[probing]' 'interval = 100ms' 'hold-down = 500ms'
add_rtr 21 0 "groups = $(if ((INNER == 4)); then say 232.0.0.0/8; else say ff3e::/16; fi)" '[xtr]' 'stop-timeout = 3500ms'
add_rtr 22 0 'priority = 2'
start_sites 3
start xtr21 xtr22
for n in 2 3; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
list_becomes 21
members_become "$GROUP" 2 3 21 22
stream all host1 "$GROUP"
are_exact etr2 etr3
copies() { query xtr1 rlocs '.rlocs[0].copies' "$(rloc_of "$1")"; }
expect "copies for the others" "0 0" "$(copies 22) $(copies 2)"

say "The ITR's own probes find the way to the first RTR cut, and take the second."
cut() { ip_on xtr1 neighbour replace "$(rloc_of 21)" dev core0 lladdr 02:00:00:00:00:99; }
survives etr2 "The way to an RTR is cut" 1000 cut
(($(copies 22) > 0)) || fail "the second RTR got nothing"
ip_on xtr1 neighbour delete "$(rloc_of 21)" dev core0
becomes "the first RTR" reachable query xtr1 rlocs '.rlocs[0].probe' "$(rloc_of 21)"

say "An RTR takes only what it serves."
on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" "group=$(asm_group 9)" "rloc=$(rloc_of 21)" >/dev/null
stop xtr22
becomes "the list" "$(rloc_of 21)" list_at xtr1 "$(asm_group 9)"
send host1 "group=$(asm_group 9)" count=7
becomes "packets refused" 7 counter xtr21 not_joined

sed -i 's/^replication = .*/replication = filtered/' "$DIR/core.conf"
ctl core reload
all_flow etr2 etr3

say "An RTR that stops relays for as long as it may, while nothing routes round it."
kill -STOP "${PID[core]}"
began=${EPOCHREALTIME/./}
stop xtr21
((${EPOCHREALTIME/./} - began >= 3500000)) || fail "the RTR has left too soon"
kill -CONT "${PID[core]}"
list_becomes 2 3
all_flow etr2 etr3

say "In a tree, an ETR that is an RTR too gets one copy, for both purposes."
sed -i 's/^datapath = .*/&\nroles = xtr, rtr/' "$DIR/xtr2.conf"
survives etr3 "xtr2 becomes an RTR" 0 ctl xtr2 restart
list_becomes 2
all_flow etr2 etr3
expect "duplicates" "0 0" "$(tally etr2 duplicates) $(tally etr3 duplicates)"
expect_match "the picture" "RTR $(rloc_of 2), level 0, and ETR" "$(ctl core tree "$GROUP")"

say "An RTR that is registered at another level than its own stops the stream, and says so."
sed -i '/^level/d; /^groups/d' "$DIR/xtr21.conf"
amend xtr21 '[rtr]' 'level = 0' 'register = no'
amend core "[third-party-rtr $(rloc_of 21)]" 'level = 1' '[mapping]' 'fan-out = 1'
start xtr21
ctl core reload
finish etr3 TERM
members_become "$GROUP" 2 21
listen etr3 host3 "group=$GROUP" "source=$SOURCE"
has_seen_a_loop() { (($(counter xtr21 level_loop) > 0)); }
eventually "it refuses" has_seen_a_loop
expect_match "why" "level is not below ours" "$(ctl xtr21 --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"
