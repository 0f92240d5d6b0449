#!/usr/bin/env bash
# A transparent host's datagrams of every size arrive, in no more fragments than the tunnel needs.
# variants: auto,4in4
# thorough: auto,6in6 auto,4in6,jumbo auto,6in4,jumbo
# thorough kernels: auto,6in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

MTU=1500
[[ " $* " != *" jumbo "* ]] || MTU=9001
GROUP=$(asm_group 1)
LARGEST=$((INNER == 4 ? 65507 : 65527))
STEP=$((${IN_GUEST:-0} ? 41 : 1))
build_core
make_a_cloud
plug_vm 11 12
for n in 11 12; do
	ip_on "vm$n" link set eth0 mtu $MTU
	ip_on core link set "port$n" mtu $MTU
done
start core
start_vms 11 12
listen receiver vm12 "group=$GROUP" by-size=1
joined "$GROUP" 12

total=0
# sweep FIRST LAST STEP
sweep() {
	local count=$((($2 - $1) / $3 + 1))
	send vm11 "group=$GROUP" size=0 "first=$1" "step=$3" count=$count gap=$(($2 / 100))
	total=$((total + count))
	received $total receiver
}
sweep 0 0 1
sweep 1 $((3 * MTU + 100)) "$STEP"
sweep $((3 * MTU + 101)) $((LARGEST - 9)) $((97 * STEP))
sweep $((LARGEST - 8)) $((LARGEST - 1)) 1

say "The largest takes as many packets as if its sender had known of the tunnel."
piece=$(((MTU - (OUTER == 4 ? 36 : 56) - (INNER == 4 ? 20 : 48)) / 8 * 8))
copies=$(copies_for 11 12)
sweep $LARGEST $LARGEST 1
expect "its packets" $(((LARGEST + 8 + piece - 1) / piece)) $(($(copies_for 11 12) - copies))

say "It is charged to a socket much as on a LAN, and not twice its size."
if ((MTU == 1500 && OUTER <= INNER)); then
	kill -STOP "${PID[receiver]}"
	send vm11 "group=$GROUP" size=$((LARGEST - 20)) count=1
	charged() { on vm12 ss -Huam 'sport = 5001' | sed -En 's/.*\(r([0-9]+),.*/\1/p'; }
	is_queued() { (($(charged) > 0)); }
	eventually "it is queued" is_queued
	(($(charged) < 2 * LARGEST)) || fail "it takes $(charged) bytes"
	kill -CONT "${PID[receiver]}"
	finish receiver TERM
fi

say "Senders on several CPUs do not mix their datagrams up."
for n in 1 2 3; do listen "at$n" vm12 "group=$GROUP" "port=600$n"; done
for n in 1 2 3; do spawn "from$n" vm11 "$BUILD/tools/send" "group=$GROUP" "port=600$n" size=20000 count=50 gap=2000; done
for n in 1 2 3; do finish "from$n"; done
received 50 at1 at2 at3
no_drops vm11 vm12
