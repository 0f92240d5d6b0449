#!/usr/bin/env bash
# Under traffic, the ITR and the ETR are each killed, restarted, replaced by a binary with another
# map layout, and reloaded. Nothing is lost and nothing comes twice, even with the Map-Server gone.
# variants: xdp,4in4
# thorough: tc,6in6 xdp,6in4,unpinned
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

gap=$((${IN_GUEST:-0} ? 50000 : 500))
paths() { query "$1" interfaces '[.interfaces[].path] | unique | join(" ")'; }
detours() { ip_on "$1" -j link | jq '[.[] | select(.ifname | startswith("lcdetour"))] | length'; }
# A stream whose first packets still wait in the daemon would lose them with it, so all three must flow.
flows() {
	local receiver
	for receiver in specific any direct; do
		eventually "the stream to $receiver flows" has_more_than "$receiver" $(($(tally "$receiver" unique) + 20))
	done
}
settles() {
	becomes "detour links at $1" 2 detours "$1"
	expect "the paths at $1" "$DATAPATH" "$(paths "$1")"
	flows
}

install_binary "$LISPCASTD"
LISPCASTD=$DIR/lispcastd
build_sites 2
for n in 1 2; do
	amend "xtr$n" '[membership]' 'query-response = 1s' 'startup-response = 300ms'
	[[ " $* " != *" unpinned "* ]] || sed -i "s|^pin-dir.*|pin-dir = $DIR/nowhere|" "$DIR/xtr$n.conf"
done
start_sites 2
if [[ " $* " == *" unpinned "* ]]; then
	logged xtr1 "nothing is pinned in .* only TC will forward" || fail "it does not say what is lost"
else
	becomes "the pinned layout" "$(layout_in "$ROOT")" pinned_layout xtr1
fi

listen specific host2 "group=$GROUP" "source=$SOURCE"
listen any host2 "group=$(asm_group 1)" port=5002
listen choosy host2 "group=$(asm_group 2)" "block=$SOURCE" port=5003
listen direct host2 "group=$(host_of 2)" port=5004
listen quitter host2 "group=$(asm_group 3)"
ctl xtr2 join "$(asm_group 4)"
list_becomes 2
members_become "$(asm_group 1)" 2
members_become "$(asm_group 3)" 2
spawn to_specific host1 "$BUILD/tools/send" "group=$GROUP" count=9000000 gap=$gap
spawn to_any host1 "$BUILD/tools/send" "group=$(asm_group 1)" port=5002 count=9000000 gap=$gap other-size=3000
spawn to_direct host1 "$BUILD/tools/send" "group=$(host_of 2)" port=5004 count=9000000 gap=$gap
flows

for name in xtr1 xtr2; do
	say "$name is killed."
	id=$(query "$name" status .xtr_id)
	finish "$name" KILL || true
	[[ $name == xtr1 ]] || leave quitter
	flows
	start "$name"
	expect "the xTR-ID" "$id" "$(query "$name" status .xtr_id)"
	settles "$name"
done
members_become "$(asm_group 3)"

finish core KILL || true
for binary in "$BUILD/tests/lispcastd-next" "$BUILD/lispcastd"; do
	install_binary "$binary"
	for name in xtr1 xtr2; do
		say "$name becomes $binary."
		ctl "$name" restart
		expect "the process" "${PID[$name]} $("$binary" --version)" "$(query "$name" status '"\(.pid) lispcastd \(.version)"')"
		settles "$name"
	done
done
start core

for name in xtr1 xtr2; do
	amend "$name" '[xtr]' 'accept-from = 192.0.2.0/24, 2001:db8::/64' '[interface absent]'
	ctl "$name" reload
	amend "$name" '[xtr]' 'outer-ttl = 9'
	kill -HUP "${PID[$name]}"
	becomes "reloads" 2 grep -c reloaded "$DIR/$name.log"
	flows
done

say "A binary that would not start is not tried."
printf '#!/bin/sh\necho no good >&2\nexit 1\n' >"$DIR/broken" && chmod +x "$DIR/broken"
install_binary "$DIR/broken"
expect "the refusal" "lispcastctl: not restarted: no good" "$(ctl xtr1 restart 2>&1 || true)"
flows

for name in specific any direct; do
	finish "to_$name" TERM
	becomes "datagrams at $name" "$(<"$DIR/to_$name.log")" tally "$name" unique
	expect "duplicates at $name" 0 "$(tally "$name" duplicates)"
done
expect "what the ETR still knows" "blocked static" \
	"$(query xtr2 groups '[.groups[] | select(.state == "blocked").state, select(.origin == "static").origin] | join(" ")')"
