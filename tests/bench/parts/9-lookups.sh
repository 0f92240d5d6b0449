#!/usr/bin/env bash
# What a lookup takes through a DDT tree, and what signatures and LISP-SEC add.
# shellcheck source=tests/lab/ddt.sh
. "$(dirname "$0")/../../lab/ddt.sh"
# shellcheck source=tests/bench/lib.sh
. "$ROOT/tests/bench/lib.sh"

# ask NAME SERVER COUNT [OPTION...]: adds the median, in µs, to that series.
ask() { on xtr1 "$BUILD/tools/ask" "resolver=$(rloc_of "$2")" "rloc=$(rloc_of 1)" "source=$(host_of 2)" "group=$GROUP" "count=$3" "${@:4}" | median >>"$DIR/$1"; }
report() { row "$1" "$(calculate '%.0f µs' "$(median <"$DIR/$2")")" "$(calculate %.2fx "$(median <"$DIR/$2") / $(median <"$DIR/$3")")"; }

# cold NAME: the first list that the resolver is asked for, once one of the other server has warmed its libraries.
cold() {
	local referrals
	start resolver
	ask unused 104 1 "source=$(host_of 1)"
	referrals=$(counter root map_referrals_sent)
	ask "$1" 104 1
	(($(counter root map_referrals_sent) > referrals)) || fail "the root was not asked"
}

build_tree
amend resolver '[mapping]' 'forwarders = 192.0.2.1'
amend east '[mapping]' 'forwarders = 192.0.2.1, 192.0.2.104' '[lisp-sec 192.0.2.1]' 'key = for-xtr1'
cp "$DIR/resolver.conf" "$DIR/checking.conf"
start root east west resolver xtr2
registered xtr2
ask unused 104 10
stop resolver
for ((round = 0; round < ROUNDS; round++)); do
	sed /^trust-anchor/d "$DIR/checking.conf" >"$DIR/resolver.conf"
	cold cold
	stop resolver
	cp "$DIR/checking.conf" "$DIR/resolver.conf"
	cold cold-checked
	ask warm-checked 104 300
	ask warm-secured 104 300 key=for-xtr1
	ask direct 102 300
	ask direct-secured 102 300 key=for-xtr1
	stop resolver
done

heading "Time to look up a replication list" "Kind of lookup" "Median time" "Compared with the first row"
report "Straight to the Map-Server" direct direct
report "Straight to the Map-Server, with LISP-SEC" direct-secured direct
report "By DDT from the root" cold direct
report "By DDT from the root, with signatures checked" cold-checked direct
report "By DDT from the referral cache, with signatures checked" warm-checked direct
report "By DDT from the referral cache, with signatures checked and LISP-SEC" warm-secured direct
