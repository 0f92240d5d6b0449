#!/usr/bin/env bash
# The main job, narrated: one source site, three receiver sites, and a core with no multicast.
# With --keep the lab stays up until Enter or Ctrl-C.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/sites.sh"

COUNT=1000

chapter() { printf '\n== %s\n' "$*"; }
indent() { sed 's/^/   /'; }

# show NODE WORD...
show() {
	say " $1\$ lispcastctl ${*:2}"
	ctl "$@" | indent
}

# round FIRST WANTED...: sends, and checks what each receiver site has had in all.
round() {
	local n wanted=("${@:2}")
	send host1 "group=$GROUP" "first=$1" count=$COUNT
	say " site 1 sent $COUNT packets, $(($1 + COUNT)) in all"
	for n in 2 3 4; do
		received "${wanted[n - 2]}" "site$n"
		say " site $n has received $(tally "site$n" unique), with $(tally "site$n" duplicates) duplicates"
	done
}

# The map of that name that the ITR's own program uses.
dump_map() {
	local program id
	program=$(on xtr1 tc -j filter show dev site0 ingress | jq '.[].options.prog.id // empty')
	for id in $(bpftool -j prog show id "$program" | jq '.map_ids[]'); do
		[[ $(bpftool -j map show id "$id" | jq -r .name) == "$1" ]] || continue
		say " xtr1\$ bpftool map dump id $id    # $1"
		bpftool -j map dump id "$id" | jq -c '.[].formatted' | indent
		return
	done
	fail "the program has no map named $1"
}

chapter "Raising a Map-Server and four sites, in network namespaces"
indent <<EOF
                                         +-- xtr2 -- host2   receiver
source   host1 -- xtr1 -- unicast core --+-- xtr3 -- host3   receiver
         $SOURCE          Map-Server     +-- xtr4 -- host4   receiver
EOF
build_sites 4
for n in 1 2 3 4; do ip_on core link set "port$n" type bridge_slave mcast_flood off; done
start_sites 4
show xtr1 show interfaces

for n in 2 3 4; do
	chapter "An application in site $n joins ($SOURCE, $GROUP)"
	listen "site$n" "host$n" "group=$GROUP" "source=$SOURCE" seconds=86400
	# shellcheck disable=SC2046 # a list
	list_becomes $(seq 2 "$n")
	say " the source's replication list is now: $(list_at xtr1)"
done
show core show registrations "$GROUP"

chapter "An application in site 1 sends"
round 0 $COUNT $COUNT $COUNT
show xtr1 show map-cache
show xtr3 show groups

chapter "The application in site 3 leaves"
leave site3
list_becomes 2 4
say " the source's replication list is now: $(list_at xtr1)"
round $COUNT $((2 * COUNT)) $COUNT $((2 * COUNT))
expect "packets that reached site 3's xTR unasked" 0 "$(counter xtr3 not_joined)"
show xtr1 show rlocs

chapter "The same, as the kernel holds it"
dump_map streams
dump_map lists
no_drops xtr1 xtr2 xtr3 xtr4

chapter "Every packet arrived exactly once"
[[ ${1:-} == --keep ]] || exit 0
indent <<EOF
The lab stays up until you press Enter or Ctrl-C. In another terminal, try:
  sudo $BUILD/lispcastctl -s $DIR/xtr1.sock show map-cache
  sudo $BUILD/lispcastctl -s $DIR/xtr3.sock join $GROUP $SOURCE
  sudo ip netns exec $LAB-host1 $BUILD/tools/send group=$GROUP
  sudo ip netns exec $LAB-core tcpdump -ni port2
EOF
if ! read -r; then # there is no terminal, so a signal ends it
	spawn waiting core sleep 86400
	wait "${PID[waiting]}"
fi
