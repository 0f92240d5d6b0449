# shellcheck shell=bash
# RTRs on the core of sites.sh, and streams that are watched while things change.
# shellcheck source=tests/lab/routed.sh
. "$(dirname "${BASH_SOURCE[0]}")/routed.sh"

# add_rtr NUMBER LEVEL [LINE...]: it is xtrNUMBER, with no site.
add_rtr() {
	node "xtr$1"
	plug_into_core "$1"
	configure "xtr$1" <<-EOF
		roles = rtr
		datapath = $DATAPATH
		[map-server $SERVER]
		key = $KEY
		[rtr]
		level = $2
	EOF
	amend "xtr$1" "${@:3}"
}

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
