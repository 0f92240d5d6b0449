#!/usr/bin/env bash
# The source's site has one Map-Server and the receivers another, each the other's map-resolver. The
# source's xTR answers Map-Requests itself.
# extra: auto,4in4,sanitized
# shellcheck source=tests/lab/ddt.sh
. "$(dirname "$0")/../ddt.sh"

build_sites 3
amend core '[node]' "map-resolver = $(rloc_of 101)"
add_mapping_node east 101 <<-EOF
	map-resolver = $SERVER
	[site one]
	key = east-secret
	eid-prefix = 10.1.0.0/16, fd00:1::/32
EOF
SERVER=$(rloc_of 101) KEY=$'east-secret\nmap-replies = own' configure_xtr 1
start east
start_sites 3

stream first host1 "$GROUP"
becomes "the stream" negative query xtr1 map-cache '.map_cache[0].state'
for n in 2 3; do
	began=${EPOCHREALTIME/./}
	listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"
	flows "etr$n" 0
	((${EPOCHREALTIME/./} - began < 2000000)) || fail "receiver $n waited too long"
done
are_exact etr2 etr3
leave etr2
list_becomes 3
(($(counter east map_requests_forwarded) > 0)) || fail "east has passed nothing on"
expect_match "why" "nothing is broken" "$(ctl xtr3 --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"
on host2 ping -c 1 -w "$PATIENCE" "$SOURCE" >/dev/null || fail "unicast does not cross"
