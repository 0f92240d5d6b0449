#!/usr/bin/env bash
# Two xTRs serve a LAN that both sends and receives. The one that serves has a key of its own, and
# loses the right or the means to register. With `released`, it runs the last release, and is then
# upgraded and rolled back. With `all`, it also meets the other faults.
#
#   host10 --[ lan1 ]-- xtr1, xtr2 -- core -- xtr3 --[ lan2 ]-- host20
# variants: auto,4in4
# extra: auto,4in4,all auto,4in4,released tc,6in6,pim,released
# thorough: xdp,6in4,pim,all,sanitized tc,4in6,released,sanitized
# shellcheck source=tests/lab/routed.sh
. "$(dirname "$0")/../routed.sh"

WORDS=" $* " PATIENCE=$((PATIENCE + 10))
NEW_DAEMON=$LISPCASTD OLD_DAEMON=$LISPCASTD
if [[ $WORDS == *" released "* ]]; then
	OLD_DAEMON=$BUILD/release-$(grep -oP '^RELEASED := \K\w+' "$ROOT/tests/tests.mk")/build/lispcastd
	[[ -x $OLD_DAEMON ]] || skip "the last release is not built: run make released"
fi
first=() second=()
[[ $WORDS != *" pim "* ]] || first=('pim = yes' 'dr-priority = 9') second=('pim = yes')
build_core
cp "$DIR/core.conf" "$DIR/revoking.conf"
amend core '[site own]' 'key = own-secret' "eid-prefix = $(site_prefix 1)"
cp "$DIR/core.conf" "$DIR/accepting.conf"
add_xtr 1 1 "${first[@]}" '[membership]' 'startup-response = 300ms'
add_xtr 1 2 "${second[@]}" '[membership]' 'startup-response = 300ms'
add_xtr 2 3
add_host 1 10
add_host 2 20
write_key() { sed -i "s/^key = .*/key = $1/" "$DIR/xtr1.conf"; }
write_key own-secret

defers() { query "xtr$1" interfaces ".interfaces[] | select(.name == \"site0\") | .deferring | any(. == \"ipv$INNER\")"; }
serves() {
	becomes "xtr$1 defers" false defers "$1"
	becomes "xtr$2 defers" true defers "$2"
}
faults() { say "$(tally in gaps) $(tally in duplicates) $(tally out gaps) $(tally out duplicates)"; }
both_flow() { flows in "$1" && flows out "$1"; }

# hands_over WHAT FROM TO COMMAND...: within 10 s both streams go by the other xTR, and only once.
hands_over() {
	local began=${EPOCHREALTIME/./} took before
	"${@:4}"
	serves "$3" "$2"
	both_flow 100
	took=$(((${EPOCHREALTIME/./} - began) / 1000)) before=$(faults)
	say "$1: $took ms; lost and doubled so far, in and out: $before"
	((took < 10000)) || fail "$1: the handover took $took ms"
	both_flow 300
	expect "$1: lost and doubled since" "$before" "$(faults)"
}

# changes_nothing WHAT PACKETS COMMAND...
changes_nothing() {
	local before
	before=$(faults)
	"${@:3}"
	both_flow "$2"
	expect "$1: lost and doubled" "$before" "$(faults)"
	serves 1 2
}

server_is() { cp "$DIR/$1.conf" "$DIR/core.conf" && ctl core reload; }
use_key() { write_key "$1" && ctl xtr1 reload; }
cut_off() { ip_on xtr1 route add blackhole "$SERVER"; }
reconnect() { ip_on xtr1 route delete blackhole "$SERVER"; }
restart_as() { install_binary "$1" && ctl xtr1 restart; }
outage() {
	finish core KILL || true
	becomes "the state of xtr1" "no answer" server_state xtr1
	becomes "the state of xtr2" "no answer" server_state xtr2
	cut_off
	start core
	registered xtr2
	reconnect
	registered xtr1
}

# This is the goodbye of the last release: a probe with the S and s bits, and with no trailer.
forge_goodbye() {
	local prefix=001000010a010000 twin=192.0.2.2
	((OUTER == 4)) || twin="[$(rloc_of 2)]"
	((INNER == 4)) || prefix=00200002fd000001000000000000000000000000
	# shellcheck disable=SC2001 # the expansion cannot refer to what it has matched
	printf '%b' "$(sed 's/../\\x&/g' <<<"13400001000000000000000100000001c0000201$prefix")" >"$DIR/goodbye"
	on xtr1 socat -u - "UDP:$twin:4342" <"$DIR/goodbye"
	count xtr2 heartbeat_refused
}

install_binary "$OLD_DAEMON"
start core
LISPCASTD=$DIR/lispcastd start xtr1
start xtr2 xtr3
registered xtr1 xtr2 xtr3
listen in host10 "group=$GROUP" "source=$(at 2 0 20)"
listen out host20 "group=$(ssm_group 2)" "source=$(at 1 0 10)" port=5002
serves 1 2
members_become "$GROUP" 1
stream in host20 "$GROUP"
stream out host10 "$(ssm_group 2)" 5002
both_flow 300

hands_over "The key is revoked" 1 2 server_is revoking
[[ $WORDS == *" released "* ]] || eventually "xtr1 says why" logged xtr1 "we leave the link to it"
hands_over "The key is accepted again" 2 1 server_is accepting

if [[ $WORDS == *" released "* ]]; then
	changes_nothing "An upgrade" 4000 restart_as "$NEW_DAEMON"
	changes_nothing "A rollback" 4000 restart_as "$OLD_DAEMON"
	changes_nothing "Another upgrade" 1000 restart_as "$NEW_DAEMON"
fi
are_zero xtr2 heartbeat_refused
changes_nothing "A forged goodbye" 300 forge_goodbye

if [[ $WORDS == *" all "* ]]; then
	hands_over "A mistyped key" 1 2 use_key mistyped
	hands_over "The right key" 2 1 use_key own-secret
	hands_over "No way to the server" 1 2 cut_off
	hands_over "A way to the server" 2 1 reconnect
	changes_nothing "An outage whose end xtr2 hears first" 6000 outage
fi
