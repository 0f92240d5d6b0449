#!/usr/bin/env bash
# Far more groups than a socket may join share one list, and go when idle. Full tables refuse.
# thorough: auto,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 3
amend xtr1 '[xtr]' 'idle-timeout = 3s' 'unicast = no'
amend xtr3 '[membership]' 'max-groups = 5'
start_sites 3
listen receiver host2 group=232.2.0.0 "source=$SOURCE" groups=500
becomes "entries and lists at the ITR" "500 1" query xtr1 status '"\(.streams) \(.lists)"'
expect "rows" 500 "$(query xtr2 groups '.groups | length')"
send host1 group=232.2.0.0
received 100 receiver

listen greedy host3 group=232.3.0.0 "source=$SOURCE" groups=8
eventually "the ETR names the limit" logged xtr3 "raise max-groups"
expect "groups within the limit" 5 "$(query xtr3 groups '.groups | length')"

becomes "entries and lists once idle" "0 0" query xtr1 status '"\(.streams) \(.lists)"'
send host1 group=232.2.0.0 first=100 gap=0
received 200 receiver
