#!/usr/bin/env bash
# Faults are planted one at a time, and `why` must end with each one and its cure.
# variants: auto,4in4,sanitized,at-source
# thorough: auto,4in4,sanitized,at-receiver
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# blames NODE STEP PATTERN [SOURCE GROUP]: the pattern is for the last two lines.
blames() {
	local deadline=$((SECONDS + PATIENCE)) answer
	until answer=$(ctl "$1" why "${4:-$SOURCE}" "${5:-$GROUP}") &&
		[[ $answer == *"BROKEN  $2 "* && $(tail -n 2 <<<"$answer" | xargs -d '\n') =~ $3 ]]; do
		((SECONDS < deadline)) || fail "wanted $2, /$3/: $(tail -n 5 <<<"$answer")"
	done
}
verdict() { ctl "$1" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1] | "\(.step) \(.state)"'; }
rewrite() { sed -i "$2" "$DIR/$1.conf" && ctl "$1" reload; }
sends() { spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=2000 "$@"; }
# block PORT: in the core, on the way to xtr2.
block() {
	on core nft -f - <<<"table netdev wall { chain out { type filter hook egress device port2 priority 0; udp dport $1 drop; }; }"
}
unblock() { on core nft delete table netdev wall; }

build_sites 2
for n in 1 2; do amend "xtr$n" '[xtr]' 'keepalive-interval = 200ms' 'register-retry = 100ms' 'register-retry-max = 200ms'; done
start_sites 2

at_source() {
	blames xtr1 list "no site has joined.*start a receiver"
	blames core list "no site has joined"
	listen receiver host2 "group=$GROUP" "source=$SOURCE"
	blames xtr1 packets "no packet of $SOURCE.*start the sender"
	sends ttl=1
	blames xtr1 ttl "TTL runs out.*raise the sender's TTL"
	finish sender TERM
	address host1 eth0 10.77.0.2/32
	send host1 "group=$GROUP" source=10.77.0.2
	blames xtr1 prefix "10.77.0.2 is outside the eid-prefix of site0.*add it" 10.77.0.2

	sends
	becomes "the verdict" "verdict ok" verdict xtr1
	block 4341
	blames xtr1 tunnel "port 4341 is blocked.*open UDP port 4341"
	unblock
	ip_on xtr1 route add unreachable 192.0.2.2
	blames xtr1 "next hop" "no route to RLOC 192.0.2.2.*add a route"
	ip_on xtr1 route delete 192.0.2.2
	rewrite core 's|10.0.0.0/8|10.2.0.0/16|'
	blames xtr1 registration "refuses the prefix.*eid-prefix in our .site."
	ip_on host1 link set eth0 down
	blames xtr1 link "site0 is down"
}

at_receiver() {
	blames xtr2 membership "nobody here has joined.*start the receiver"
	listen careless host2 "group=$GROUP"
	blames xtr2 membership "with no source was ignored.*name the source"
	leave careless
	listen choosy host2 "group=$(asm_group 1)" "block=$SOURCE"
	blames xtr2 membership "blocks $SOURCE.*source filter" "$SOURCE" "$(asm_group 1)"
	blames xtr2 source "no site has registered a prefix for 10.77.0.2" 10.77.0.2 "$(asm_group 1)"

	listen receiver host2 "group=$GROUP" "source=$SOURCE"
	sends ttl=2
	blames xtr2 ttl "TTL runs out"
	finish sender TERM
	sends
	becomes "the verdict" "verdict ok" verdict xtr2
	block 4341
	blames xtr2 tunnel "port 4341 is blocked"
	unblock
	amend xtr2 'accept-registered = no' 'accept-from = 203.0.113.0/24'
	ctl xtr2 reload
	blames xtr2 accept-from "RLOC 192.0.2.1.*add it to accept-from"
	rewrite core 's|224.0.0.0/4|239.0.0.0/8|'
	blames xtr2 registration "refuses our join.*add the group"
	rewrite xtr2 "s/$KEY/wrong/"
	blames xtr2 map-server "the key is wrong.*give .map-server. here the key"
	block 4342
	blames xtr2 map-server "does not answer.*open UDP port 4342"
}

if [[ " $* " == *" at-source "* ]]; then at_source; else at_receiver; fi
