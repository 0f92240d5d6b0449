#!/usr/bin/env bash
# Transparent hosts work with the last release's Map-Server, gateway and host. Those are then upgraded
# under traffic, from their own saved state and pinned maps, and lose nothing.
# thorough: xdp,4in4 tc,6in6
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

[[ -x $BUILD/tests/lispcastd-released ]] || skip "the last release is built only from a clone with its history"

GROUP=$(asm_group 1)
build_sites 1
make_a_cloud
plug_vm 11 21
plug_machine 5
route_to_cloud xtr1 1
route_to_cloud machine5 5
cp "$BUILD/tests/lispcastd-released" "$DIR/lispcastd"
LISPCASTD=$DIR/lispcastd start_sites 1
LISPCASTD=$DIR/lispcastd start machine5
start_vms 11 21
registered machine5
know_host 1
expect "the released layout" 1 "$(bpftool -j map dump pinned "$DIR/pins/xtr1/settings" | jq '.[0].formatted.value.layout_version')"

say "Link-local groups and broadcast cross by way of the released Map-Server."
joined 224.0.0.1 11 21
for group in 224.0.0.251 ff02::fb 255.255.255.255; do reaches "$group" 11 21; done

say "Each kind of node hears the others. Each sender has a port of its own."
declare -A PORT=([vm11]=5011 [machine5]=5005 [host1]=5001)
receivers=()
for sender in "${!PORT[@]}"; do
	for name in vm21 machine5 host1; do
		listen "$name-from-$sender" "$name" "group=$GROUP" "port=${PORT[$sender]}" dev=any
		receivers+=("$name-from-$sender")
	done
done
becomes "the members" 3 query core registrations '.registrations | length' "$GROUP"
for sender in "${!PORT[@]}"; do send "$sender" "group=$GROUP" "port=${PORT[$sender]}" dev=any count=1; done
received 1 "${receivers[@]}"
transfer vm21 host1 "$(host_of 1)"
for sender in "${!PORT[@]}"; do
	spawn "to-$sender" "$sender" "$BUILD/tools/send" "group=$GROUP" "port=${PORT[$sender]}" dev=any first=1 count=1000000 gap=2000
done

cp --remove-destination "$LISPCASTD" "$DIR/lispcastd"
for name in xtr1 machine5 core; do
	say "$name is upgraded."
	ctl $name restart
	cmp "$LISPCASTD" "/proc/${PID[$name]}/exe" || fail "$name still runs the release"
	eventually "the streams flow" has_more_than vm21-from-host1 $(($(tally vm21-from-host1 unique) + 50))
done
for sender in "${!PORT[@]}"; do
	finish "to-$sender" TERM
	for name in vm21 machine5 host1; do
		becomes "datagrams at $name from $sender" $((1 + $(<"$DIR/to-$sender.log"))) tally "$name-from-$sender" unique
		expect "duplicates at $name from $sender" 0 "$(tally "$name-from-$sender" duplicates)"
	done
done
transfer vm21 machine5 "$(overlay_of 5)"
