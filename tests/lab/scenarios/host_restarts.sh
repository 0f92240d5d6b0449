#!/usr/bin/env bash
# Transparent hosts lose no packet in a restart, an upgrade or a crash, and leave nothing behind.
# extra: auto,4in4
# thorough: auto,6in6
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

cp "$LISPCASTD" "$DIR/lispcastd"
LISPCASTD=$DIR/lispcastd
GROUP=$(asm_group 1)
declare -A TO=([routable]=$GROUP [mdns]=224.0.0.251 [broadcast]=255.255.255.255 [direct]=$(link_local_of 21))
build_core
make_a_cloud
plug_vm 11 21
start core
start_vms 11 21
for name in "${!TO[@]}"; do listen "$name" vm21 "group=${TO[$name]}"; done
joined "$GROUP" 21
joined 224.0.0.251 21

for name in "${!TO[@]}"; do
	send vm11 "group=${TO[$name]}" count=1
	received 1 "$name"
	spawn "to-$name" vm11 "$BUILD/tools/send" "group=${TO[$name]}" first=1 count=1000000 gap=2000 other-size=3000
done

for name in vm11 vm21; do
	say "$name restarts, and is killed."
	ctl $name restart
	finish $name KILL || true
	start $name
done
say "Both are upgraded to another layout of maps."
install_binary "$BUILD/tests/lispcastd-next"
for name in vm11 vm21; do ctl $name restart; done

for name in "${!TO[@]}"; do
	finish "to-$name" TERM
	received $((1 + $(<"$DIR/to-$name.log"))) "$name"
done

finish vm11 KILL || true
on vm11 "$LISPCASTD" -c "$DIR/vm11.conf" --cleanup
expect "the qdisc after a clean-up" "" "$(on vm11 tc qdisc show dev eth0 | grep clsact)"
expect "the links left" "eth0 lo" "$(ip_on vm11 -j link | jq -r '[.[].ifname] | sort | join(" ")')"
