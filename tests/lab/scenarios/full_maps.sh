#!/usr/bin/env bash
# A stream whose new list does not fit in the kernel keeps its old one, until there is room.
# It still drops the RLOCs that have left, which makes room for others.
# variants: xdp,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 4
amend xtr1 '[xtr]' 'max-rlocs = 2' 'unicast = no'
start_sites 4
listen steady host2 "group=$GROUP" "source=$SOURCE"
listen other host3 "group=$(ssm_group 2)" "source=$SOURCE"
list_becomes 2
becomes "the other list" "$(rloc_of 3)" list_at xtr1 "$(ssm_group 2)"

listen late host4 "group=$GROUP" "source=$SOURCE"
eventually "the ITR names the limit and who takes it up" logged xtr1 "no room for the list of .*the longest list has 1, and is for .*$GROUP.*max-rlocs"
(($(counter xtr1 list_limit) > 0)) || fail "the refusal is not counted"
send host1 "group=$GROUP"
received 100 steady
expect "datagrams at the newcomer" 0 "$(tally late unique)"
expect_match "why" "the kernel has no room" "$(ctl xtr1 why "$SOURCE" "$GROUP")"

ready_rlocs() { query xtr1 rlocs '[.rlocs[] | select(.state == "ready").rloc] | join(" ")'; }
leave other
becomes "the RLOCs" "$(rlocs_of 2 4)" ready_rlocs
path_becomes "$DATAPATH"
send host1 "group=$GROUP" first=100
received 200 steady
received 100 late

say "While the table is full, one RLOC takes the place of another, on two lists at once."
listen second host4 "group=$(ssm_group 2)" "source=$SOURCE"
becomes "the other list" "$(rloc_of 4)" list_at xtr1 "$(ssm_group 2)"
listen heir host3 "group=$GROUP" "source=$SOURCE"
listen second_heir host3 "group=$(ssm_group 2)" "source=$SOURCE"
list_becomes 2 3 4
becomes "the other list" "$(rlocs_of 3 4)" list_at xtr1 "$(ssm_group 2)"
leave late second
becomes "the RLOCs" "$(rlocs_of 2 3)" ready_rlocs
path_becomes "$DATAPATH"
send host1 "group=$GROUP" first=200
send host1 "group=$(ssm_group 2)"
received 300 steady
received 100 heir second_heir
