#!/usr/bin/env bash
# Where the wire carries multicast too, each packet arrives once, and hosts without lispcast take part.
# extra: auto,4in4
# thorough: auto,6in4,sanitized
# thorough kernels: auto,6in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

GROUP=$(asm_group 1)
build_core
make_a_cloud
on core nft delete table bridge cloud
plug_vm 11 12 15 21
start core
start_vms 11 12 21
for n in 11 12 15 21; do listen "app$n" "vm$n" "group=$GROUP"; done
joined "$GROUP" 11 12 21

say "From a member, whole or in fragments, and as large sends."
send vm11 "group=$GROUP" other-size=5000 gap=1000
send vm11 "group=$GROUP" first=100 size=$((INNER == 4 ? 1472 : 1452)) gap=1000
send vm11 "group=$GROUP" first=200 size=1000 segments=10 gap=5000
received 300 app11 app12 app15 app21
has_dropped_their_copies() { (($(counter vm12 duplicate) >= 300)); }
eventually "the tunnel has brought them too" has_dropped_their_copies

say "From the neighbour without lispcast."
send vm15 "group=$GROUP" first=300
received 400 app11 app12 app15

say "The first packets of a stream, which a lookup has held back for a while."
listen late vm12 "group=$(asm_group 2)"
joined "$(asm_group 2)" 12
duplicates=$(counter vm12 duplicate)
kill -STOP "${PID[vm11]}"
send vm11 "group=$(asm_group 2)"
sleep 0.3 # longer than the silence after which the other path may take over
kill -CONT "${PID[vm11]}"
becomes "their copies" $((duplicates + 100)) counter vm12 duplicate
received 100 late

say "Through restarts."
spawn sender vm11 "$BUILD/tools/send" "group=$GROUP" first=400 count=1000000 gap=100
ctl vm12 restart
ctl vm11 restart
finish sender TERM
sent=$((400 + $(<"$DIR/sender.log")))
received $sent app12 app15

say "When the wire stops carrying the stream, the tunnel takes over."
close_the_wire
sleep 0.15 # that silence
send vm11 "group=$GROUP" "first=$sent"
received $((sent + 100)) app12
received $sent app15
