#!/usr/bin/env bash
# The Map-Server is killed under traffic, and comes back to each kind of state. No established
# receiver loses a packet, a new one is served, and an old Map-Register stays refused.
# thorough: auto,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

GROUP=$(asm_group 1)
STATE=$DIR/core.state/state.mdb
build_sites 4
amend xtr1 '[xtr]' 'keepalive-interval = 300ms'
amend xtr4 '[xtr]' 'keepalive-interval = 300ms'
# This one will not notice a restart, so only the saved state, or the ITR, remembers it.
amend xtr3 '[xtr]' 'keepalive-interval = 1h' 'register-repeats = 0'
start_sites 4

listen specific host2 "group=$GROUP" "source=$SOURCE"
listen any host3 "group=$GROUP"
members_become "$GROUP" 2 3
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=1000
list_becomes 2 3

serves_a_newcomer() {
	eventually "it serves" ctl core show status
	listen newcomer host4 "group=$GROUP" "source=$SOURCE"
	list_becomes 2 3 4
	leave newcomer
	list_becomes 2 3
}

# Sends the one captured Map-Register again, from the core's own bridge.
replay() {
	on xtr4 "$BUILD/tools/inject" dev=core0 "hex=$(tail -c +41 "$DIR/join.pcap" | od -An -v -tx1 | tr -d ' \n')"
}

on xtr4 ethtool -K core0 tx off >/dev/null
spawn join xtr4 tcpdump -Z root -p -n -c 1 -i core0 -w "$DIR/join.pcap" 'udp dst port 4342 and udp[8] = 0x3e and udp[10] = 4'
eventually "tcpdump listens" logged join "listening on"
serves_a_newcomer
eventually "the Map-Register is captured" logged join "1 packet captured"
finish join

say "With its state."
finish core KILL || true
start core
members_become "$GROUP" 2 3
replay
becomes "replays" 1 counter core register_replayed
serves_a_newcomer

say "With none."
finish core KILL || true
rm "$STATE"
launch core
serves_a_newcomer
logged core "saved state is missing" || fail "it does not say so"

say "With a damaged file."
finish core KILL || true
sed -i 's/lab/lob/g' "$STATE"
launch core
serves_a_newcomer
logged core "state.mdb is corrupt" || fail "it does not say so"

say "With one that was cut short."
finish core KILL || true
truncate -s 9000 "$STATE"
launch core
serves_a_newcomer
logged core "state.mdb is corrupt" || fail "it does not say so"

say "On a disk that fills."
finish core KILL || true
# shellcheck disable=SC2016 # the inner shell expands these
spawn core core unshare --mount sh -c 'mount -t tmpfs -o size=64k full "$1" && exec "$2" -c "$3"' \
	- "$DIR/core.state" "$LISPCASTD" "$DIR/core.conf"
DAEMON[core]=1
eventually "it serves" ctl core show status
on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" source=10.9.0.2 group=232.9.0.0 groups=2000 rloc=192.0.2.9 >/dev/null
serves_a_newcomer
logged core "cannot write .*state.mdb" || fail "it does not say so"

finish sender TERM
received "$(<"$DIR/sender.log")" specific any
