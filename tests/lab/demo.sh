#!/usr/bin/env bash
# The main jobs, narrated: three cloud machines become one LAN, and then gateways join four sites.
# With --keep the lab stays up until Enter or Ctrl-C.
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/cloud.sh"

COUNT=1000

chapter() { printf '\n== %s\n' "$*"; }
indent() { sed 's/^/   /'; }

# show NODE WORD...
show() {
	say " $1\$ lispcastctl ${*:2}"
	ctl "$@" | indent
}

# hosts_round DESTINATION FIRST WANTED: vm11 sends, and the other two must have had so many in all.
hosts_round() {
	local n
	send vm11 "group=$1" "first=$2" count=$COUNT ttl=1
	for n in 12 21; do received "$3" "$1-vm$n"; done
	say " vm11 sent $COUNT packets to $1; vm12 has received $(tally "$1-vm12" unique) and vm21 $(tally "$1-vm21" unique)"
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

chapter "Part 1: three machines in a cloud that forwards only unicast, in network namespaces"
indent <<EOF
                                            +-- vm12  $(address_of 12)      receiver
sender   vm11 -- cloud, with a Map-Server --+
         $(address_of 11)                         +-- vm21  $(address_of 21)   receiver, in another subnet
EOF
build_sites 4
make_a_cloud
plug_vm 11 12 21
destinations=(239.1.1.1 ff02::fb 255.255.255.255)

chapter "Ordinary programs listen to a group, to mDNS's IPv6 group and to broadcast, and get nothing"
for destination in "${destinations[@]}"; do
	for n in 12 21; do listen "$destination-vm$n" "vm$n" "group=$destination" seconds=86400; done
	hosts_round "$destination" $COUNT 0
done

chapter "lispcastd starts on each machine, with this configuration"
sed -n '/^\[map-server/,$ { s/^key = .*/key = .../; p }' "$DIR/vm11.conf" | indent
start core
start_vms 11 12 21
joined 239.1.1.1 12 21
joined ff02::fb 12 21
joined 224.0.0.1 11 12 21
show vm11 show peers

chapter "The same programs, still running, now hear the sender"
for destination in "${destinations[@]}"; do hosts_round "$destination" 0 $COUNT; done
show vm11 tree 239.1.1.1 "$(address_of 11)"

chapter "Part 2: gateways do the same for whole LANs, whose machines do not run lispcast"
indent <<EOF
                                         +-- xtr2 -- host2   receiver
source   host1 -- xtr1 -- unicast core --+-- xtr3 -- host3   receiver
         $SOURCE          Map-Server     +-- xtr4 -- host4   receiver
EOF
start xtr{1..4}
registered xtr{1..4}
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
no_drops vm11 vm12 vm21 xtr{1..4}

chapter "Every packet arrived exactly once"
[[ ${1:-} == --keep ]] || exit 0
indent <<EOF
The lab stays up until you press Enter or Ctrl-C. In another terminal, try:
  sudo $BUILD/lispcastctl -s $DIR/vm12.sock show groups
  sudo ip netns exec $LAB-vm11 $BUILD/tools/send group=239.1.1.1
  sudo $BUILD/lispcastctl -s $DIR/xtr1.sock show map-cache
  sudo $BUILD/lispcastctl -s $DIR/xtr3.sock join $GROUP $SOURCE
  sudo ip netns exec $LAB-host1 $BUILD/tools/send group=$GROUP
  sudo ip netns exec $LAB-core tcpdump -ni port2
EOF
if ! read -r; then # there is no terminal, so a signal ends it
	spawn waiting core sleep 86400
	wait "${PID[waiting]}"
fi
