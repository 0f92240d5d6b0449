#!/usr/bin/env bash
# An xTR's nonces outlast it. It registers although its clock is behind them, and it still
# knows an old Map-Notify.
# extra: auto,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

STATE=$DIR/xtr2.state/state.mdb
build_sites 2
start_sites 2

say "An ITR that has restarted is sent a Map-Notify from before a leave."
on core ethtool -K bridge0 tx off >/dev/null
# The first record of this Map-Notify has one locator, and an LCAF for its EID.
spawn notify core tcpdump -Z root -p -n --immediate-mode -c 1 -i bridge0 -w "$DIR/notify.pcap" \
	"dst $(rloc_of 1) and udp port 4342 and udp[8] >> 4 = 4 and udp[44] = 1 and udp[50:2] = 0x4003"
eventually "tcpdump listens" logged notify "listening on"
ctl xtr2 join "$GROUP" "$SOURCE"
list_becomes 2
eventually "the Map-Notify is captured" logged notify "1 packet captured"
finish notify
ctl xtr2 leave "$GROUP" "$SOURCE"
list_becomes
# The server is away, or it would give the new daemon a later nonce.
stop xtr1 core
start xtr1
are_zero xtr1 notify_stale
on core "$BUILD/tools/inject" dev=bridge0 "hex=$(tail -c +41 "$DIR/notify.pcap" | od -An -v -tx1 | tr -d ' \n')"
count xtr1 notify_stale
expect "the list" "" "$(list_at xtr1)"

say "An xTR crashes after it has used the nonces of tomorrow, as if its clock had been set back."
start core
stop xtr2
"$BUILD/tools/store" "file=$STATE" key=C "number=$(date -d tomorrow +%s%N)"
start xtr2
registered xtr2
finish xtr2 KILL || true
start xtr2
registered xtr2
expect "replays" 0 "$(counter core register_replayed)"

say "Without its saved state, the server takes its Map-Registers for replays."
stop xtr2
rm "$STATE"
start xtr2
count core register_replayed
[[ $(server_state xtr2) != registered ]] || fail "it has registered"
