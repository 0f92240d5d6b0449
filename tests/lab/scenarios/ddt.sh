#!/usr/bin/env bash
# A root, two delegated Map-Servers, a resolver, and sites on each server. Streams cross both ways
# by signed referrals and LISP-SEC, and lose nothing while any one mapping node is dead.
# thorough: auto,4in4,sanitized auto,6in6
# shellcheck source=tests/lab/ddt.sh
. "$(dirname "$0")/../ddt.sh"

build_tree
capture control resolver eth0 'udp port 4342'
start root east west resolver xtr1 xtr2 xtr3
registered xtr1 xtr2 xtr3

listen out host2 "group=$GROUP" "source=$SOURCE"
listen back host1 "group=$(asm_group 1)" port=5002
becomes "the receivers at east" 1 query east registrations '.registrations | length' "$(asm_group 1)"
becomes "the receivers at west" 1 query west registrations '.registrations | length' "$GROUP"
stream out host1 "$GROUP"
stream back host2 "$(asm_group 1)" 5002
are_exact out back

say "A later joiner is served within 2 s."
joins_soon() {
	local began=${EPOCHREALTIME/./}
	listen later host3 "group=$GROUP" "source=$SOURCE"
	flows later 0
	((${EPOCHREALTIME/./} - began < 2000000)) || fail "the later joiner waited too long"
	leave later
	list_becomes 2
}
joins_soon
(($(counter xtr1 notify_unauthenticated) > 0)) || fail "the ITR has had no hint"
on host1 ping -c 1 -w "$PATIENCE" "$(host_of 3)" >/dev/null || fail "unicast does not cross"

ctl resolver lookup "$SOURCE" "$GROUP"
expect "the way" "$(rloc_of 101) ms-referral verified, $(rloc_of 103) ms-ack verified" \
	"$(ctl resolver --json lookup "$SOURCE" "$GROUP" | jq -r '[.. | .referrals? // empty | .[] | "\(.node) \(.outcome) \(.signature)"] | join(", ")')"
expect_match "the cache" "ms-referral .*$(rloc_of 103)" "$(ctl resolver show referrals)"

finish control INT
decoded() { tshark -r "$DIR/control.pcap" -Y "$1" -T fields "${@:2}" 2>/dev/null | sort -u | xargs; }
expect "referrals, by tshark" "1 0 1 2 1 1" \
	"$(decoded 'lisp.type == 6 && lisp.mapping.act <= 2' -e lisp.mapping.act -e lisp.referral.incomplete -e lisp.referral.sigcnt)"

for name in root east west resolver; do
	say "$name dies."
	finish "$name" KILL || true
	flows out 1000
	are_exact out back
	[[ $name != root ]] || joins_soon
	start "$name"
done
listen later host3 "group=$GROUP" "source=$SOURCE"
are_exact out back later
for name in xtr1 xtr2 resolver; do
	expect "refusals at $name" 0 "$(query "$name" counters '[.counters[] | select(.name | test("^sec_(wrong|uns|alt|over)|^referral_")).value] | add')"
done
