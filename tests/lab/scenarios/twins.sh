#!/usr/bin/env bash
# Two xTRs on the source's LAN, and two on the receiver's. One of each pair serves: the querier, with
# the lowest address; or with `pim` the DR, with the highest. Each hands over, and takes over again.
#
#   host10 --[ lan1 ]-- xtr1, xtr2 -- core -- xtr3, xtr4 --[ lan2 ]-- host20
# thorough: xdp,4in4,sanitized tc,4in6,pim tc,6in4 xdp,6in6,pim,sanitized
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

settings=() itrs=(1 2) etrs=(3 4) # the one that serves comes first
[[ " $* " != *" pim "* ]] || settings=("${PIM[@]}" 'holdtime = 3s') itrs=(2 1) etrs=(4 3)
SOURCE=$(at 1 0 10)
build_core
for n in 1 2 3 4; do add_xtr $(((n + 1) / 2)) "$n" "${settings[@]}" '[membership]' 'startup-response = 300ms'; done
add_host 1 10
add_host 2 20
defers() { query "xtr$1" interfaces ".interfaces[] | select(.name == \"site0\") | .deferring | any(. == \"ipv$INNER\")"; }
serves() {
	becomes "xtr$1 defers" false defers "$1"
	becomes "xtr$2 defers" true defers "$2"
	eventually "they hear each other" logged "xtr$1" "serves .* too"
}
start_sites 4
listen receiver host20 "group=$GROUP" "source=$SOURCE"
listen any host20 "group=$(asm_group 1)" port=5002
settled() { (($(query "xtr$1" status '.uptime_seconds >= 1 | if . then 1 else 0 end'))); }
eventually "the first queries are answered" settled 4
serves "${itrs[@]}"
serves "${etrs[@]}"
members_become "$GROUP" "${etrs[0]}"
members_become "$(asm_group 1)" "${etrs[0]}"
becomes "the list" "$(rloc_of "${etrs[0]}")" list_at "xtr${itrs[0]}"

say "One copy crosses, and nothing that a twin has delivered goes back."
stream receiver host10 "$GROUP"
stream any host10 "$(asm_group 1)" 5002
flows receiver
for n in "${itrs[@]}" "${etrs[@]}"; do
	ctl "xtr$n" restart
	flows receiver
done
say "A restart hands nothing over, even if the twin and the acknowledgement are late."
amend "xtr${etrs[0]}" '[xtr]' 'register-retry = 4s' # so that the server is not yet taken for silent
on "xtr${etrs[0]}" nft -f - <<-EOF
	table inet late {
		chain in {
			type filter hook input priority 0
			udp dport 4342 @th,64,4 != 2 drop # all but Map-Replies
		}
	}
EOF
ctl "xtr${etrs[0]}" restart
flows receiver
on "xtr${etrs[0]}" nft delete table inet late
ends any
expect "the other ITR" standby "$(query "xtr${itrs[1]}" map-cache '.map_cache[0].state' "$GROUP")"
expect "the other ETR's members" 2 "$(query "xtr${etrs[1]}" groups '.groups | length')"
for n in "${itrs[1]}" "${etrs[@]}"; do
	expect "copies from xtr$n" 0 "$(query "xtr$n" rlocs '[.rlocs[].copies] | add // 0')"
done
for n in "${itrs[1]}" "${etrs[1]}"; do
	expect_match "why at xtr$n" "run why there" "$(ctl "xtr$n" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail')"
done
expect "losses and duplicates" "0 0" "$(tally receiver gaps) $(tally receiver duplicates)"

comes_back() { start "xtr$1" && serves "$1" "$2"; }
crashes() {
	finish "xtr$1" KILL || true
	becomes "xtr$2 defers" false defers "$2"
}
for pair in "ITR ${itrs[*]}" "ETR ${etrs[*]}"; do
	read -r role first second <<<"$pair"
	survives receiver "The $role stops" 1000 stop "xtr$first"
	survives receiver "The $role comes back" 1000 comes_back "$first" "$second"
	survives receiver "The $role crashes" 3000 crashes "$first" "$second"
done
