#!/usr/bin/env bash
# One site joins and leaves again and again, and an RLOC of the other family joins the list. The
# site that stays loses nothing.
# variants: tc,4in6
# thorough: xdp,6in4,sanitized {xdp,tc},{4in4,6in6}
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 4
other=$(rloc_of 4 $((10 - OUTER)))
amend xtr4 '[node]' "rloc = $other"
start_sites 4
listen steady host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=300

for _ in 1 2 3; do
	listen fickle host3 "group=$GROUP" "source=$SOURCE"
	eventually "the newcomer receives" has_more_than fickle 50
	leave fickle
	expect "gaps at the newcomer" 0 "$(tally fickle gaps)"
	list_becomes 2
done

listen other host4 "group=$GROUP" "source=$SOURCE"
eventually "the other family receives" has_more_than other 50
expect "a list of both families" 2 "$(list_at xtr1 | wc -w)"
finish sender TERM
received "$(<"$DIR/sender.log")" steady
becomes "the last datagram in the other family" "$(tally steady highest)" tally other highest
expect "gaps in the other family" 0 "$(tally other gaps)"
leave steady other
