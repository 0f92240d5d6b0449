#!/usr/bin/env bash
# What comes out of the tunnel reaches none of the daemon's sockets, on a gateway, on a host with an
# overlay address or on a transparent host. The sender is accepted, and chooses its inner source.
#
#   host1 -- xtr1 --+-- machine5
#                   +-- vm11
#       xtr9 -------+ core          xtr9 runs no daemon, and sends the packets
# variants: xdp,4in4
# extra: tc,6in6
# thorough: tc,4in6,sanitized xdp,6in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

# The messages are laid out from RFC 2236 §2, RFC 2710 §3, RFC 7761 §4.9 and RFC 9301 §5.2.
if ((INNER == 4)); then
	FAR=203.0.113.9 NEAR=10.1.0.2 ICMP=1 ALL=224.0.0.1 ROUTERS=224.0.0.13 EVERYBODY=10.1.0.255
	QUERY=(protocol=2 hex=110a000000000000)
	REPORT=(protocol=2 hex=16000000ef010109)
	STOP=(protocol=103 hex=2200000001000020ef01010901000a010002)
	REDIRECT=(protocol=1 hex=050100000a010009)
else
	FAR=2001:db8:9::9 NEAR=fe80::9 ICMP=58 ALL=ff02::1 ROUTERS=ff02::d EVERYBODY=
	QUERY=(protocol=58 "hex=8200000003e80000$(printf %032d 0)")
	REPORT=(protocol=58 hex=8300000000000000ff050000000000000000000000010009)
	STOP=(protocol=103 hex=2200000002000080ff0500000000000000000000000100090200fd000001000000000000000000000002)
	REDIRECT=(protocol=58 hex=8900000000000000)
fi
HELLO=(protocol=103 hex=200000000001000200690013000400000000) # DR priority 0
# Both ask about 10.1.0.1/32, and name the ITR-RLOC 192.0.2.9.
REQUEST=000001010203040506070800000001c0000209002000010a010001
PROBE=(port=4342 "hex=12$REQUEST")
SMR=(port=4342 "hex=11$REQUEST")
GATEWAY=$(host_of 1 1)
JOINED=$(asm_group 9)

# too_big_for INDEX: it quotes LISP from xtr1, machine5 or vm11 (RFC 1191 §4, RFC 4443 §3.2).
too_big_for() {
	local quoted=(0a010001 0a630005 c000020b) n=$1
	if ((INNER == 4)); then
		say "hex=0304000000000240450005dc0000400040110000${quoted[n]}c0000209c00110f505c80000"
	else
		quoted=(fd000001000000000000000000000001 fd000099000000000000000000000005 20010db8000000000000000000000011)
		say "hex=02000000000005006000000005b41140${quoted[n]}20010db8000000000000000000000009c00110f505b40000"
	fi
}

# raises NODE COUNTER COMMAND...: by exactly one.
raises() {
	local before
	before=$(counter "$1" "$2")
	"${@:3}"
	becomes "$2 at $1 after ${*:3}" $((before + 1)) counter "$1" "$2"
}

# tunnel N DESTINATION OPTION...
tunnel() { on xtr9 "$BUILD/tools/craft" "rloc=$(rloc_of "$1")" "destination=$2" "${@:3}" "source=${FROM:-$FAR}"; }
# on_lan SOURCE DESTINATION OPTION...: as a host sends it, or a twin that has decapsulated it.
on_lan() { on host1 "$BUILD/tools/craft" dev=eth0 "source=$1" "destination=$2" "${@:3}"; }

# keeps_out NODE N ADDRESS QUOTE: one packet for each socket.
keeps_out() {
	local before
	before=$(counter "$1" not_routable)
	tunnel "$2" "$3" "${QUERY[@]}"
	tunnel "$2" "$3" "${REPORT[@]}"
	tunnel "$2" "$3" "${HELLO[@]}"
	tunnel "$2" "$3" "${STOP[@]}"
	tunnel "$2" "$3" "${REDIRECT[@]}"
	tunnel "$2" "$3" "${SMR[@]}"
	tunnel "$2" "$3" port=4341 hex=0000000000000000
	tunnel "$2" "$3" "protocol=$ICMP" "$(too_big_for "$4")"
	tunnel "$2" "$ALL" "${QUERY[@]}"
	becomes "what $1 has kept in the tunnel" $((before + 9)) counter "$1" not_routable
	expect "what has reached $1" "" "$(counted "$1" queries_received pim_received smrs_received control_misplaced control_malformed)"
	listen "at-$1" "$1" "group=$3"
	on xtr9 "$BUILD/tools/encapsulate" "to=$(rloc_of "$2")" "source=$FAR" "group=$3"
	received 1 "at-$1"
}

build_sites 1
make_a_cloud
plug_vm 11
plug_machine 5
node xtr9
plug_into_core 9
route_to_cloud xtr1 1
route_to_cloud machine5 5
amend xtr1 'pim = yes'
for name in xtr1 machine5 vm11; do amend $name '[xtr]' 'accept-from = 0.0.0.0/0, ::/0'; done
start_sites 1
start machine5
start_vms 11
registered machine5
know_host 1

say "Through the tunnel, only ordinary traffic reaches a node's own stack."
keeps_out xtr1 1 "$GATEWAY" 0
keeps_out machine5 5 "$(overlay_of 5)" 1
keeps_out vm11 11 "$(address_of 11)" 2

say "What is routed still reaches the LAN, and what belongs to a link does not."
capture lan host1 eth0 "src $FAR"
for message in QUERY HELLO REDIRECT; do
	options="${message}[@]"
	raises xtr1 not_routable tunnel 1 "$(host_of 1)" "${!options}"
done
tunnel 1 "$(host_of 1)" "${STOP[@]}"
tunnel 1 "$(host_of 1)" "${PROBE[@]}"
tunnel 1 "$(host_of 1)" port=$((INNER == 4 ? 67 : 547)) hex=01
becomes "packets on the LAN" 3 captured lan

say "For an RLOC, the tunnel takes only a probe from the sender's own address."
if ((INNER == OUTER)); then
	for name in xtr1 machine5 vm11; do
		n=${name//[a-z]/}
		FROM=$(rloc_of 9) raises $name map_requests_received tunnel "$n" "$(rloc_of "$n")" "${PROBE[@]}"
		FROM=$(rloc_of 9) raises $name control_misplaced tunnel "$n" "$(rloc_of "$n")" "${SMR[@]}"
	done
	raises xtr1 control_misplaced tunnel 1 "$(rloc_of 1)" "${PROBE[@]}"
fi

say "The listeners refuse what a twin has decapsulated, and take the same from the LAN."
raises xtr1 control_misplaced on_lan "$FAR" "$GATEWAY" "${SMR[@]}"
[[ -z $EVERYBODY ]] || raises xtr1 control_misplaced on_lan "$NEAR" "$EVERYBODY" "${SMR[@]}"
raises xtr1 smrs_received on_lan "$(host_of 1)" "$GATEWAY" "${SMR[@]}"
raises xtr1 slow_path_dropped on_lan "$FAR" "$GATEWAY" port=4341 hex=0000000000000000
raises xtr1 pim_ignored on_lan "$FAR" "$GATEWAY" "${STOP[@]}"
raises xtr1 pim_ignored on_lan "$NEAR" "$ROUTERS" "${HELLO[@]}"
raises xtr1 pim_ignored on_lan "$FAR" "$ROUTERS" "${HELLO[@]}" ttl=1
on_lan "$(host_of 1)" "$GATEWAY" "${STOP[@]}"
on_lan "$NEAR" "$ROUTERS" "${HELLO[@]}" ttl=1
becomes "PIM messages" 5 counter xtr1 pim_received
expect "PIM messages ignored" 3 "$(counter xtr1 pim_ignored)"
on_lan "$FAR" "$GATEWAY" "${QUERY[@]}" ttl=1
on_lan "$FAR" "$ALL" "${QUERY[@]}" ttl=1
on_lan "$NEAR" "$ALL" "${QUERY[@]}"
on_lan "$NEAR" "$JOINED" "${REPORT[@]}" ttl=1
members_become "$JOINED" 1
expect "queries taken" 0 "$(counter xtr1 queries_received)"
raises xtr1 queries_received on_lan "$NEAR" "$ALL" "${QUERY[@]}" ttl=1

say "The daemon has no other sockets that a packet can reach, and the tunnel does not reach metrics on the RLOC."
amend xtr1 '[metrics]' 'listen = 192.0.2.1:9143'
ctl xtr1 reload
expect "the sockets" "p_dgr:* p_dgr:site0 p_raw:lcdetour0 raw:1 raw:103 raw:2 raw:255 raw:58 tcp:9143 udp:4341 udp:4342" \
	"$(on xtr1 ss -Hnap -A inet,packet 2>/dev/null | awk '/lispcastd/ { sub(/.*:/, "", $5); print $1 ":" $5 }' | sort -u | paste -sd ' ')"
FROM=203.0.113.9 raises xtr1 not_routable tunnel 1 192.0.2.1 protocol=6 hex=c00023b700000001000000005002040000000000
