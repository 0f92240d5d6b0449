#!/usr/bin/env bash
# The last release's Map-Server, gateways, overlay host and RTR are upgraded one after another under
# traffic, from their own saved state and pinned maps. Nothing is lost or doubled, and at each step
# old and new nodes, and this version's transparent hosts, can join and leave each other's streams.
#
#   host1 -- xtr1 --+-- xtr2 -- host2        xtr7 is the RTR of the stream from host1 to $RELAYED
#        machine5 --+-- xtr7
#            vm11 --+-- [ core ] -- vm21
#
# variants: xdp,4in4
# thorough: tc,6in6,server-first xdp,4in6,server-last xdp,6in4,sanitized
# shellcheck source=tests/lab/release.sh
. "$(dirname "$0")/../release.sh"

GROUP=$(asm_group 1) STATIC=$(asm_group 2) SILENT=$(asm_group 3) RELAYED=$(ssm_group 1)
declare -A PORT=([host1]=5001 [host2]=5002 [machine5]=5005 [vm11]=5011)
MEMBERS=(host1 host2 machine5 vm21)
declare -A STREAM_OF=()

# With the Map-Server in the middle, each of its versions serves nodes of the other.
order=(xtr1 machine5 core xtr7 xtr2)
[[ " $* " != *" server-last "* ]] || order=(xtr7 xtr1 xtr2 machine5 core)
[[ " $* " != *" server-first "* ]] || order=(core xtr2 machine5 xtr7 xtr1)

members() { query core registrations '[.registrations[] | select(.level | not)] | length' "$1"; }
registrations() { query core registrations '[.registrations[] | [.source, .group, .rloc, .xtr_id] | join(" ")] | sort | .[]'; }
lost_registrations() { comm -23 <(say "$held") <(registrations); }
static_joins() { query "$1" groups '[.groups[] | select(.origin == "static").group] | join(" ")'; }

# watch NODE STREAM OPTION...: starts a receiver, which is called NODE-STREAM.
watch() {
	listen "$1-$2" "$1" dev=any "${@:3}"
	STREAM_OF[$1-$2]=$2
}

all_flow() {
	local name
	local -A before=()
	for name in "${!STREAM_OF[@]}"; do before[$name]=$(tally "$name" unique); done
	for name in "${!STREAM_OF[@]}"; do eventually "$name gets more" has_more_than "$name" $((before[$name] + 50)); done
}

# has_exactly NAME COUNT: a few packets may change places at a takeover, so their order is not checked.
has_exactly() {
	local field
	becomes "datagrams at $1" "$2" tally "$1" unique
	for field in duplicates corrupt; do expect "$field at $1" 0 "$(tally "$1" "$field")"; done
}

# all_meet GROUP: a group that nobody has used yet is joined, heard from every sender, and left.
all_meet() {
	local name first=0
	for name in "${MEMBERS[@]}"; do listen "$name-anew" "$name" "group=$1" port=6000 dev=any; done
	becomes "the members of $1" 4 members "$1"
	for name in "${!PORT[@]}"; do
		send "$name" "group=$1" port=6000 dev=any "first=$first" count=1
		first=$((first + 1))
	done
	for name in "${MEMBERS[@]}"; do
		has_exactly "$name-anew" "$first"
		finish "$name-anew" TERM
	done
	becomes "the members of $1" 0 members "$1"
}

build_sites 2
make_a_cloud
plug_vm 11 21
plug_machine 5
add_rtr 7 0 "groups = $RELAYED/$((INNER == 4 ? 32 : 128))"
amend machine5 '[membership]' 'last-member-interval = 100ms'
amend core '[mapping]' 'tree-delay = 0'
# On a slow machine a restart outlasts the usual probes, and the node would be taken for dead.
for name in core xtr1 xtr2 xtr7 machine5 vm11; do amend "$name" '[probing]' 'interval = 10s'; done
for n in 1 2 7; do route_to_cloud "xtr$n" "$n"; done
route_to_cloud machine5 5
start_sites 2
start machine5 xtr7
LISPCASTD=$NEW_DAEMON start_vms 11 21
registered machine5 xtr7
for n in 1 2; do know_host "$n"; done

say "Link-local groups and broadcast cross by way of the released Map-Server."
joined 224.0.0.1 11 21
for group in 224.0.0.251 ff02::fb 255.255.255.255; do reaches "$group" 11 21; done

say "Each kind of node hears the others. Each sender has a port of its own."
for name in xtr2 machine5; do ctl "$name" join "$STATIC"; done
# This ETR never registers again, so only the saved state can carry it over.
on xtr2 "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$(host_of 9)" "group=$SILENT" "rloc=$(rloc_of 9)" ttl=60 >/dev/null
declare -A STREAM=([relayed]="host1 group=$RELAYED port=5021" [direct]="host1 group=$(host_of 2) port=5022")
for sender in "${!PORT[@]}"; do
	STREAM[$sender]="$sender group=$GROUP port=${PORT[$sender]}"
	for name in "${MEMBERS[@]}"; do watch "$name" "$sender" "group=$GROUP" "port=${PORT[$sender]}"; done
done
for name in host2 machine5; do watch "$name" relayed "group=$RELAYED" "source=$SOURCE" port=5021; done
watch host2 direct "group=$(host_of 2)" port=5022
becomes "the members" 4 members "$GROUP"
becomes "the static members" 2 members "$STATIC"
becomes "the list at the ITR" "$(rloc_of 7)" list_at xtr1 "$RELAYED"
becomes "the list at the RTR" "$(rlocs_of 2 5)" list_at xtr7 "$RELAYED"
for name in "${!STREAM[@]}"; do
	read -ra words <<<"${STREAM[$name]}"
	send "${words[@]}" dev=any count=1
done
received 1 "${!STREAM_OF[@]}"
transfer vm21 host1 "$(host_of 1)"
for name in "${!STREAM[@]}"; do
	read -ra words <<<"${STREAM[$name]}"
	spawn "to-$name" "${words[0]}" "$BUILD/tools/send" "${words[@]:1}" dev=any first=1 count=1000000 gap=2000
done
all_flow

held=$(registrations)
expect_match "the registrations" "${SILENT}[/0-9]* $(rloc_of 9)" "$held"
step=10
for name in "${order[@]}"; do
	say "$name is upgraded."
	if [[ $name == core ]]; then
		upgrade core
		expect "the registrations that were not restored" "" "$(lost_registrations)"
	else
		id=$(query "$name" status .xtr_id)
		expect_match "the xTR-ID" '^[0-9a-f]{32}$' "$id"
		becomes "the released layout" "$(layout_in "$RELEASE")" pinned_layout "$name"
		upgrade "$name"
		becomes "the new layout" "$(layout_in "$ROOT")" pinned_layout "$name"
		expect "the xTR-ID of $name" "$id" "$(query "$name" status .xtr_id)"
	fi
	step=$((step + 1))
	all_meet "$(asm_group "$step")"
	all_flow
	becomes "the registrations that are gone" "" lost_registrations
done
for name in xtr2 machine5; do expect "the static joins of $name" "$STATIC" "$(static_joins "$name")"; done
becomes "the list at the ITR" "$(rloc_of 7)" list_at xtr1 "$RELAYED"

for name in "${!STREAM[@]}"; do finish "to-$name" TERM; done
for name in "${!STREAM_OF[@]}"; do has_exactly "$name" $((1 + $(<"$DIR/to-${STREAM_OF[$name]}.log"))); done
transfer vm21 machine5 "$(overlay_of 5)"

say "The released lispcastctl takes back the joins that it gave to the released daemons."
for name in xtr2 machine5; do ctl "$name" leave "$STATIC"; done
becomes "the static members" 0 members "$STATIC"
