#!/usr/bin/env bash
# A site that joins more streams than the ITR has room for keeps no stream out that flows.
# variants: tc,4in4
# thorough: xdp,6in6,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 3
amend xtr1 '[xtr]' 'max-streams = 4'
start_sites 3
for n in 2 3 4 5 6; do listen "idle$n" host3 "group=$(ssm_group $n)" "source=$SOURCE"; done
eventually "the ITR names the culprit" logged xtr1 "$(rloc_of 3) has 4 entries"

listen real host2 "group=$GROUP" "source=$SOURCE"
members_become "$GROUP" 2
send host1 "group=$GROUP"
received 100 real
expect "entries that gave way" 1 "$(counter xtr1 share_exceeded)"
