#!/usr/bin/env bash
# With max-lists full, or max-copies, a list can still be replaced, but no list can be added.
# extra: tc,4in4 xdp,4in4,copies,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

LIMIT=max-lists
[[ " $* " != *" copies "* ]] || LIMIT=max-copies
build_sites 4
amend xtr1 '[xtr]' 'unicast = no' 'max-rlocs = 5000'
amend xtr1 "$LIMIT = $(if [[ $LIMIT == max-lists ]]; then say 2; else say 4096; fi)"
ip_on xtr1 route add 198.18.0.0/15 via "$SERVER"
start_sites 4
ready_rlocs() { query xtr1 rlocs '[.rlocs[] | select(.state == "ready").rloc | select(startswith("192"))] | join(" ")'; }

if [[ $LIMIT == max-copies ]]; then
	on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" group=232.2.0.1 \
		groups=64 stride=64 rloc=198.18.0.1 rlocs=4094 >/dev/null
	becomes "the other RLOCs" 4094 query xtr1 rlocs '.rlocs | length'
fi
listen first host2 "group=$GROUP" "source=$SOURCE"
listen twin host2 "group=$(ssm_group 2)" "source=$SOURCE"
listen steady host3 "group=$(ssm_group 3)" "source=$SOURCE"
becomes "the RLOCs" "$(rlocs_of 2 3)" ready_rlocs
becomes "the second stream's list" "$(rloc_of 2)" list_at xtr1 "$(ssm_group 2)"

say "One of two streams that share a list cannot have a new list."
listen heir host4 "group=$GROUP" "source=$SOURCE"
eventually "the ITR names the limit" logged xtr1 "no room for the list of .* is on the most lists.*raise $LIMIT"
expect "the RLOCs" "$(rlocs_of 2 3)" "$(ready_rlocs)"

say "Both together can."
listen twin_heir host4 "group=$(ssm_group 2)" "source=$SOURCE"
leave first twin
becomes "the RLOCs" "$(rlocs_of 3 4)" ready_rlocs
for n in 1 2 3; do send host1 "group=$(ssm_group "$n")"; done
received 100 heir twin_heir steady
