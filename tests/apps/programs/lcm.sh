#!/usr/bin/env bash
# LCM: two loggers record the 100 kB messages that a player sends. LCM cuts each into datagrams of
# 64 kB, which IP fragments in turn, and it repairs nothing: one lost packet loses a message.
# variants: lan cloud
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
needs lcm-logger lcm-logplayer /usr/bin/python3

group=239.255.76.67 messages=40
# This is LCM's default but for the TTL, which is 0 and keeps messages on the machine.
export LCM_DEFAULT_URL="udpm://$group:7667?ttl=1"

lcmlog() { "$APPS/drivers/lcmlog.py" "$@"; }
size_of() { stat -c %s "$DIR/$1.lcm"; }

lcmlog write "$DIR/sent.lcm" "$messages" 100000
for host in "${RECEIVERS[@]}"; do run "logger-$host" "$host" lcm-logger "$DIR/$host.lcm"; done
joined "$group" "${RECEIVERS[@]}"
inside host1 lcm-logplayer "$DIR/sent.lcm" >"$DIR/player.log" 2>&1

for host in "${RECEIVERS[@]}"; do
	# A logger holds back the end of its last message until it stops.
	reaches "bytes logged at $host" $(($(size_of sent) - 50000)) size_of "$host"
	finish "logger-$host" TERM
	expect "the messages at $host" "$(lcmlog list "$DIR/sent.lcm")" "$(lcmlog list "$DIR/$host.lcm")"
done
