# shellcheck shell=bash
# Sites with a LAN in them, on which xTRs, routers and hosts meet. Site S is 10.S.0.0/16 and
# fd00:S::/32; its LAN is subnet 0, and router N has subnet N behind it.
#
#   hostN eth0 --- down0 routerN eth0 ---[ lanS ]--- site0 xtrM core0 --- core
#   10.S.N.2    10.S.N.1       10.S.0.N            10.S.0.M
#
# A router is FRR with the argument `frr`. Otherwise it is a lispcastd that is its own Map-Server,
# since that needs no multicast routing of the kernel.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "${BASH_SOURCE[0]}")/sites.sh"

FRR=$BUILD/frr/usr/lib
ROUTER=lispcast
[[ " $* " != *" frr "* ]] || ROUTER=frr
GAP=$((${IN_GUEST:-0} ? 50000 : 1000)) # microseconds between packets

# at SITE SUBNET NUMBER
at() { if ((INNER == 4)); then say "10.$1.$2.$3"; else say "fd00:$1:$2::$3" | sed 's/:0::/::/'; fi; }
subnet_of() { if ((INNER == 4)); then say "10.$1.$2.0/24"; else say "fd00:$1:$2::/64"; fi; }
site_prefix() { if ((INNER == 4)); then say "10.$1.0.0/16"; else say "fd00:$1::/32"; fi; }
all_sites() { if ((INNER == 4)); then say 10.0.0.0/8; else say fd00::/8; fi; }

# give_address NODE LINK SITE SUBNET NUMBER: the link-local one too, so that elections go by number.
give_address() {
	ip_on "$1" address flush dev "$2" scope link
	address "$1" "$2" "$(at "$3" "$4" "$5")/$((INNER == 4 ? 24 : 64))" "fe80::$5/64"
}

# join_lan SITE NODE LINK NUMBER
join_lan() {
	if [[ ! -e /run/netns/$LAB-lan$1 ]]; then
		node "lan$1"
		ip_on "lan$1" link add bridge0 up type bridge mcast_snooping 0
	fi
	on "$2" sysctl -qw net.ipv6.conf.default.addr_gen_mode=1
	cable "$2" "$3" "lan$1" "port$4"
	ip_on "lan$1" link set "port$4" master bridge0
	takes_xdp "lan$1" "port$4"
	give_address "$2" "$3" "$1" 0 "$4"
}

# add_xtr SITE NUMBER [LINE...]: its RLOC ends in the number too.
add_xtr() {
	node "xtr$2"
	plug_into_core "$2"
	join_lan "$1" "xtr$2" site0 "$2"
	configure_xtr "$2"
	amend "xtr$2" "eid-prefix = $(site_prefix "$1")" "${@:3}"
}

# add_host SITE NUMBER: on the LAN itself.
add_host() {
	node "host$2"
	join_lan "$1" "host$2" eth0 "$2"
	ip_on "host$2" route add "$(all_sites)" dev eth0
}

# add_router SITE NUMBER XTR...: with a host behind it. It reaches other sites by the first xTR.
add_router() {
	local xtr
	node "router$2" "host$2"
	on "router$2" sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
	join_lan "$1" "router$2" eth0 "$2"
	cable "router$2" down0 "host$2" eth0
	give_address "router$2" down0 "$1" "$2" 1
	give_address "host$2" eth0 "$1" "$2" 2
	ip_on "host$2" route add default via "$(at "$1" "$2" 1)"
	ip_on "router$2" route add "$(all_sites)" via "$(at "$1" 0 "$3")"
	for xtr in "${@:3}"; do ip_on "xtr$xtr" route replace "$(subnet_of "$1" "$2")" via "$(at "$1" 0 "$2")"; done
}

# In a mount namespace, where root may belong to the group that FRR insists on.
spawn_frr() {
	local folder=$DIR/$1.frr
	# shellcheck disable=SC2016 # the inner shell expands these
	spawn "$1$3" "$1" unshare --mount sh -c 'mount --bind "$0" /etc/group && exec "$@"' "$DIR/group" \
		env "LD_LIBRARY_PATH=$(echo "$FRR"/*/frr)" "$FRR/frr/$2" -u root -g root -P 0 --log stdout \
		-f "$folder/$2.conf" -i "$folder/$2.pid" -z "$folder/zserv" --vty_socket "$folder"
}

# The configuration is the guide's.
start_frr() {
	local folder=$DIR/$1.frr
	[[ -x $FRR/frr/pimd ]] || fail "FRR is missing: run tests/setup.sh kernels"
	{ cat /etc/group && echo frrvty:x:9999:root; } >"$DIR/group"
	mkdir -p "$folder"
	: >"$folder/zebra.conf"
	# shellcheck disable=SC2016 # the backquotes are Markdown's
	sed -n '/^```frr/,/^```$/{/^```/d;p}' "$ROOT/docs/guides/routed.md" |
		sed "s/10\.1\.0\.1/$2/; s/eth1/down0/" >"$folder/pimd.conf"
	if [[ -z ${PID[$1-zebra]:-} ]]; then
		spawn_frr "$1" zebra -zebra
		eventually "zebra listens" test -S "$folder/zserv"
	fi
	spawn_frr "$1" pimd ""
}

start_lispcast_router() {
	ip_on "$1" address replace 198.19.0.1/32 dev lo
	configure "$1" <<-EOF
		roles = xtr, map-server
		datapath = tc
		[map-server 198.19.0.1]
		key = $KEY
		[site own]
		key = $KEY
		eid-prefix = $(all_sites)
		[xtr]
		unicast = no
		[membership]
		last-member-interval = 100ms
		startup-response = 100ms
		[pim]
		propagation-delay = 50ms
		override-interval = 100ms
		[rp $2]
		[interface down0]
		pim = yes
		[interface eth0]
		pim = yes
		dr-priority = 0
		eid-prefix = $(all_sites)
	EOF
	start "$1"
}

# start_router NUMBER RP
start_router() {
	if [[ $ROUTER == frr ]]; then start_frr "router$1" "$2"; else start_lispcast_router "router$1" "$2"; fi
}

# What every xTR with PIM has: prunes are quick, so that scenarios need not wait three seconds.
# shellcheck disable=SC2034 # for those who source this
PIM=('pim = yes' 'dr-priority = 5' '[pim]' 'propagation-delay = 50ms' 'override-interval = 100ms')

# pim_rows NODE KIND [GROUP]: each as "SOURCE ADDRESS STATE", less what it lacks.
pim_rows() {
	query "$1" pim "[.pim[] | select(.kind == \"$2\") | [.source, .address, .state] | map(values) | join(\" \")] | join(\", \")" "${@:3}"
}

# The address by which PIM knows a node on its LAN.
router_address() { if ((INNER == 4)); then at "$1" 0 "$2"; else say "fe80::$2"; fi; }

neighbors_become() {
	becomes "the neighbours of $1" "$2" query "$1" pim \
		"[.pim[] | select(.kind == \"neighbor\" and (.address | contains(\":\")) == ($INNER == 6))] | length"
}

# stream NAME HOST GROUP [PORT]: until `ends`.
stream() { spawn "to_$1" "$2" "$BUILD/tools/send" "group=$3" "port=${4:-5001}" count=9000000 "gap=$GAP"; }
# flows NAME [PACKETS]: fewer in a guest, where they come 50 times more slowly.
flows() { eventually "$1 gets more" has_more_than "$1" $(($(tally "$1" unique) + ${2:-50} / (${IN_GUEST:-0} ? 3 : 1))); }

# ends NAME: the receiver has had every packet, once.
ends() {
	finish "to_$1" TERM
	becomes "datagrams at $1" "$(<"$DIR/to_$1.log")" tally "$1" unique
	expect "duplicates at $1" 0 "$(tally "$1" duplicates)"
}

# survives NAME WHAT MILLISECONDS COMMAND...: the outage is no longer, and no duplicates last.
survives() {
	local lost doubled outage
	lost=$(tally "$1" gaps) doubled=$(tally "$1" duplicates) outage=$(tally "$1" outage_ms)
	"${@:4}"
	flows "$1" 300
	lost=$(($(tally "$1" gaps) - lost)) outage=$(($(tally "$1" outage_ms) - outage))
	say "$2: $lost lost in $outage ms, and $(($(tally "$1" duplicates) - doubled)) doubled"
	((outage <= $3)) || fail "$2: the stream was away for $outage ms"
	doubled=$(tally "$1" duplicates)
	flows "$1" 300
	expect "$2: duplicates since" "$doubled" "$(tally "$1" duplicates)"
}
