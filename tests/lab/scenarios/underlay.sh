#!/usr/bin/env bash
# Sites 2 and 3 share an underlay group, and site 4 has none. With `ssm` the group is source-specific.
# extra: xdp,4in4,ssm
# thorough: tc,6in6,sanitized tc,6in4,ssm xdp,4in6
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

UNDERLAY=$(INNER=$OUTER asm_group 77)
[[ " $* " != *" ssm "* ]] || UNDERLAY=$(INNER=$OUTER ssm_group 77)
build_sites 4
amend core "underlay-groups = $UNDERLAY"
for n in 2 3; do amend "xtr$n" '[xtr]' "underlay-group = $UNDERLAY"; done
start_sites 4
capture reports core port2 'igmp or ip6 protochain 58'
for n in 2 3 4; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
listen other host3 "group=$(ssm_group 2)" "source=$SOURCE"
becomes "the list" "$(rloc_of 4) $UNDERLAY" list_at xtr1
becomes "the other list" "$UNDERLAY" list_at xtr1 "$(ssm_group 2)"
has_joined() { tcpdump -n -vv -r "$DIR/reports.pcap" | grep -F "gaddr $UNDERLAY allow { $(rloc_of 1) }"; }
eventually "xtr2 has joined the group from the ITR alone" has_joined
path_becomes "$DATAPATH"

say "One copy serves both, and an ETR drops what it did not ask for."
send host1 "group=$GROUP" other-size=3000 gap=2000
received 100 etr2 etr3 etr4
send host1 "group=$(ssm_group 2)"
received 100 other
becomes "refused at xtr2" 100 counter xtr2 not_joined
expect "copies for the group" $(($(query xtr1 rlocs '.rlocs[0].copies') + 100)) "$(query xtr1 rlocs '.rlocs[1].copies')"
expect_match "why" "nothing is broken" "$(ctl xtr2 --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"

say "The group stays until its last ETR has left."
leave etr2
becomes "its members" 2 query core registrations '[.registrations[] | select(.group)] | length' "$GROUP"
send host1 "group=$GROUP" first=100
received 200 etr3
leave etr3
list_becomes 4
has_left() { ! ip_on xtr2 maddress show core0 | grep -F "$UNDERLAY"; }
eventually "xtr2 has left the group" has_left
