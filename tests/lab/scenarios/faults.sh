#!/usr/bin/env bash
# Bad messages, a stranger, a kernel that refuses, and saved state that cannot be used. Each is
# counted, and the node goes on serving.
# variants: auto,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

to_control_port() { on "$1" socat -u - "UDP:$2:4342"; }

# serves NUMBER: a group that nobody has used yet is joined at site 2, and heard from site 1.
serves() {
	listen "app$1" host2 "group=$(ssm_group "$1")" "source=$SOURCE"
	becomes "the list at xtr1" "$(rloc_of 2)" list_at xtr1 "$(ssm_group "$1")"
	send host1 "group=$(ssm_group "$1")" count=10
	received 10 "app$1"
}

build_sites 2
node xtr3
plug_into_core 3
amend xtr2 '[xtr]' 'register-retry = 100ms' 'register-retry-max = 200ms' "accept-from = $(rloc_of 1)/32"
start_sites 2

say "A Map-Request that ends within its nonce, and a Map-Register for a node that is no Map-Server."
for name in core xtr1; do are_zero "$name" control_malformed; done
are_zero xtr1 control_unexpected
for address in "$SERVER" "$(rloc_of 1)"; do printf '\x10\0\0\x01\x01\x02' | to_control_port xtr3 "$address"; done
for name in core xtr1; do becomes "control_malformed at $name" 1 counter "$name" control_malformed; done
logged core "bad control message from $(rloc_of 3)" || fail "the sender is not named"
spawn mistaken xtr3 "$BUILD/tools/register" "server=$(rloc_of 1)" "key=$KEY" rlocs=0
becomes "control_unexpected" 1 counter xtr1 control_unexpected
finish mistaken KILL || true
serves 1

say "An MLD report comes from an address that is not link-local (RFC 3810 §5.2.13)."
ignored=$(counter xtr1 membership_ignored)
frame="333300000016 020000000009 86dd 60000000 0024 00 01 fd000001000000000000000000000002 ff020000000000000000000000000016"
frame+="3a000502 00000100 8f00717b 00000001 04000000 ff050000000000000000000000010009"
on host1 "$BUILD/tools/inject" "hex=${frame// /}"
becomes "membership_ignored" $((ignored + 1)) counter xtr1 membership_ignored
expect "the groups that it has joined" 0 "$(query xtr1 groups '.groups | length')"

say "A node that has registered nothing gets a short list, but not a long one."
on xtr2 "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$(host_of 9)" "group=$GROUP" "rloc=$(rloc_of 30)" rlocs=40 >/dev/null
ask() { on xtr3 "$BUILD/tools/ask" "resolver=$SERVER" "rloc=$(rloc_of 3)" "source=$1" "group=$GROUP" >/dev/null; }
ask "$SOURCE"
expect "the list for an xTR" 40 "$(ctl xtr1 --json lookup "$(host_of 9)" "$GROUP" | jq '[.. | .address? // empty] | length')"
are_zero core reply_denied
ask "$(host_of 9)"
expect "reply_denied" 1 "$(counter core reply_denied)"

say "The kernel has no route to the Map-Server for a while."
are_zero xtr2 send_failed
ip_on xtr2 route add prohibit "$SERVER"
ctl xtr2 join "$(asm_group 1)"
count xtr2 send_failed
logged xtr2 "cannot send to $SERVER: Permission denied" || fail "the cause is not named"
ip_on xtr2 route delete prohibit "$SERVER"
members_become "$(asm_group 1)" 2
serves 2

say "The kernel refuses to change a map. What is in it still holds, and a restart mends it."
are_zero xtr2 kernel_failed
bpftool map freeze pinned "$DIR/pins/xtr2/allowed_itrs"
amend xtr2 "accept-from = $(rloc_of 3)/32"
ctl xtr2 reload || true
count xtr2 kernel_failed
logged xtr2 "cannot update the allowed_itrs map" || fail "the map is not named"
serves 3
ctl xtr2 restart
on xtr3 "$BUILD/tools/encapsulate" "to=$(rloc_of 2)" "source=$SOURCE" "group=$(ssm_group 3)" first=10
received 11 app3
expect "kernel_failed since the restart" 0 "$(counter xtr2 kernel_failed)"

say "A map that the kernel refuses to change is not taken for a full one."
bpftool map freeze pinned "$DIR/pins/xtr2/streams"
ctl xtr2 join "$(asm_group 2)"
count xtr2 kernel_failed
expect "stream_limit" 0 "$(counter xtr2 stream_limit)"
ctl xtr2 restart

say "A PIM socket that cannot be opened at first is tried again."
memberships=$(on xtr1 sysctl -n net.ipv4.igmp_max_memberships)
on xtr1 sysctl -qw net.ipv4.igmp_max_memberships=0
sed -i 's/^side = site/&\npim = yes/' "$DIR/xtr1.conf"
ctl xtr1 reload
logged xtr1 "cannot open a PIM socket" || fail "the socket was opened"
pim_links() { query xtr1 pim '[.pim[] | select(.kind == "link" and (.address | contains(".")))] | length'; }
expect "the IPv4 links with PIM" 0 "$(pim_links)"
on xtr1 sysctl -qw "net.ipv4.igmp_max_memberships=$memberships"
becomes "the IPv4 links with PIM" 1 pim_links
sed -i '/^pim = yes/d' "$DIR/xtr1.conf"
ctl xtr1 reload

STATE=$DIR/core.state/state.mdb

say "The Map-Server's state is corrupt."
are_zero core state_failed
stop core
head -c 16K /dev/zero | tr '\0' x | dd of="$STATE" conv=notrunc status=none
cp "$STATE" "$DIR/corrupt"
start core
expect "state_failed" 1 "$(counter core state_failed)"
cmp "$DIR/corrupt" "$STATE.damaged" || fail "the corrupt file is not kept"
serves 4

say "It is from a later version."
stop core
"$BUILD/tools/store" "file=$STATE" key=V number=9999
cp "$STATE" "$DIR/later"
start core
expect "state_failed" 1 "$(counter core state_failed)"
logged core "it is from a later version" || fail "the cause is not named"
serves 5
cmp "$DIR/later" "$STATE" || fail "the later version's file was changed"

say "Its disk fills up."
stop core
# shellcheck disable=SC2016 # the inner shell expands these
spawn core core unshare --mount sh -c 'mount -t tmpfs -o size=1m,mode=700 small "$0" && exec "$@"' \
	"${STATE%/*}" "$LISPCASTD" -c "$DIR/core.conf"
DAEMON[core]=1
eventually "core serves" ctl core show status
small_disk=/proc/${PID[core]}/root${STATE%/*}
[[ -s $small_disk/state.mdb ]] || fail "there is no state on the small disk"
are_zero core state_failed
! head -c 1M /dev/zero >"$small_disk/filler" 2>/dev/null || fail "the disk is not full"
on xtr2 "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$(host_of 9)" "group=$(ssm_group 10)" groups=2000 "rloc=$(rloc_of 30)" >/dev/null
becomes "state_failed" 1 counter core state_failed
[[ ! -e $small_disk/state.mdb ]] || fail "the file that has missed a change is still there"
serves 6
