#!/usr/bin/env bash
# ZeroMQ over PGM in UDP: each subscriber's firewall drops some data, and PGM repairs the losses.
# variants: lan cloud
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
/usr/bin/python3 -c 'import zmq; assert zmq.has("pgm")' || skip "python3-zmq with PGM is not installed"

messages=50
# PGM's type is the fifth byte after the UDP header (RFC 3208, section 8).
original='udp dport 5555 @th,96,8 4' repair='udp dport 5555 @th,96,8 5'

# The link is named by its address: OpenPGM refuses "eth0" here, even on the LAN.
endpoint() { say "epgm://$(ipv4_of "$1");239.192.1.1:5555"; }
numbers_at() { grep -vx hello "$DIR/sub-$1.log" | xargs; }

for host in "${RECEIVERS[@]}"; do run "sub-$host" "$host" "$APPS/drivers/pubsub.py" sub "$(endpoint "$host")"; done
run pub host1 "$APPS/drivers/pubsub.py" pub "$(endpoint host1)" "$messages"
# PGM repairs nothing that was sent before the first packet that a receiver saw.
for host in "${RECEIVERS[@]}"; do eventually "$host hears the publisher" logged "sub-$host" '^hello$'; done

# The periods differ, so that each subscriber has to ask for repairs of its own.
count_input host2 lost "$original numgen inc mod 7 == 3" drop
count_input host3 lost "$original numgen inc mod 9 == 5" drop
for host in "${RECEIVERS[@]}"; do count_input "$host" repairs "$repair"; done
kill -USR1 "${PID[pub]}"

for host in "${RECEIVERS[@]}"; do
	becomes "the messages at $host" "$(seq -s ' ' "$messages")" numbers_at "$host"
	reaches "packets lost at $host" 3 counted "$host" lost packets
	reaches "repairs at $host" "$(counted "$host" lost packets)" counted "$host" repairs packets
done
