#!/usr/bin/env bash
# ffmpeg sends MPEG-TS from one machine and records it on another, across a restart of each.
# thorough: auto,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

GROUP=$(asm_group 1)
frames() { ffprobe -v error -count_packets -select_streams v -show_entries stream=nb_read_packets -of default=nw=1:nk=1 "$1" | head -n 1; }
has_some() { [[ -s $DIR/got.ts ]]; }

ffmpeg -v error -f lavfi -i testsrc=duration=4:size=640x360:rate=25 -c:v mpeg2video -b:v 4M "$DIR/film.ts"
build_core
plug_machine 11
plug_machine 12
start core machine11 machine12
registered machine11 machine12

# As data, so that the file has the packets as they came, and not as ffmpeg would mend them.
spawn recorder machine12 ffmpeg -v error -f data -i "udp://$GROUP:5000?timeout=3000000" -map 0 -c copy -flush_packets 1 -f data "$DIR/got.ts"
members_become "$GROUP" 12
spawn sender machine11 ffmpeg -v error -re -i "$DIR/film.ts" -c copy -f mpegts "udp://$GROUP:5000?pkt_size=1316&ttl=1"
eventually "it plays" has_some
ctl machine11 restart
ctl machine12 restart
finish sender
finish recorder || true

ffmpeg -v debug -i "$DIR/got.ts" -f null - 2>"$DIR/decoder.log"
expect "continuity errors" 0 "$(grep -c 'Continuity check failed' "$DIR/decoder.log" || true)"
expect "frames" 100 "$(frames "$DIR/got.ts")"

say "The check can fail."
{ head -c $((188 * 100)) "$DIR/got.ts" && tail -c +$((188 * 107 + 1)) "$DIR/got.ts"; } >"$DIR/cut.ts"
ffmpeg -v debug -i "$DIR/cut.ts" -f null - 2>"$DIR/decoder.log"
logged decoder 'Continuity check failed' || fail "a lost datagram goes unnoticed"
