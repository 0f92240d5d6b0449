#!/usr/bin/env bash
# An ETR becomes an RTR, and restarts, while the ITR's daemon stands still and its kernel forwards.
# extra: xdp,4in4
# thorough: tc,6in6,sanitized
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

build_sites 3
amend core '[mapping]' 'tree-delay = 0'
start_sites 3
for n in 2 3; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
list_becomes 2 3
stream all host1 "$GROUP"
are_exact etr2 etr3

has_given_up_on_the_itr() { (($(counter core tree_unacknowledged) > 0)); }
kill -STOP "${PID[xtr1]}"
sed -i 's/^datapath = .*/&\nroles = xtr, rtr/' "$DIR/xtr2.conf"
ctl xtr2 restart
becomes "the RTRs" 2 senders
eventually "the server goes on" has_given_up_on_the_itr
flows etr3 $((1500000 / GAP))
are_exact etr2 etr3

say "The next daemon knows that it is new to the tree."
ctl xtr2 restart
are_exact etr2 etr3

kill -CONT "${PID[xtr1]}"
list_becomes 2
are_exact etr2 etr3
