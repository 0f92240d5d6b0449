# shellcheck shell=bash
# The trees of RTRs, and streams that are watched while things change.
# shellcheck source=tests/lab/routed.sh
. "$(dirname "${BASH_SOURCE[0]}")/routed.sh"

# senders: the RTRs in the Map-Server's tree of $SOURCE and $GROUP, by number.
senders() { ctl core --json tree "$GROUP" "$SOURCE" | jq -r '[.trees[0].nodes[] | select(.level).rloc | sub(".*[.:]"; "")] | join(" ")'; }

# all_flow NAME...
all_flow() {
	local name
	for name; do flows "$name" 150; done
}

# are_exact NAME...: nothing has been lost or doubled since each one's first packet. One that takes an
# old and longer way may be late.
are_exact() {
	local name
	all_flow "$@"
	for name; do
		becomes "losses at $name" 0 tally "$name" gaps
		expect "duplicates at $name" 0 "$(tally "$name" duplicates)"
	done
}
