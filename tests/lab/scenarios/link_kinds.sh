#!/usr/bin/env bash
# Links that are not plain veths, in the source's site and the receiver's alike.
# variants: bridge,4in4
# extra: macvlan,6in4 tun,4in6 one-arm,xdp
# thorough: bridge,6in6 macvlan,4in6 tun,6in4 tun,4in4 one-arm,tc
# kernels: wireguard,6in4
# thorough kernels: bridge,4in4 bond,4in6 vlan,4in6 vlan,6in4 tun,4in6 ipsec,4in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

kind=$1

# add_ipsec NODE OWN PEER: ESP in tunnel mode with a fixed key, behind an xfrm interface.
add_ipsec() {
	local direction from to
	ip_on "$1" link add tunnel0 type xfrm dev lo if_id 7
	while read -r direction from to; do
		ip_on "$1" xfrm state add src "$from" dst "$to" proto esp spi 256 mode tunnel if_id 7 \
			aead 'rfc4106(gcm(aes))' "0x$(printf %040d "${from##*.}")" 128
		ip_on "$1" xfrm policy add src 0.0.0.0/0 dst 0.0.0.0/0 dir "$direction" if_id 7 \
			tmpl src "$from" dst "$to" proto esp mode tunnel
	done <<<"out $2 $3"$'\n'"in $3 $2"
}

# stack NODE LINK: the link's name and addresses go to a new one of this kind, on top of it.
stack() {
	local addresses
	addresses=$(ip_on "$1" -j address show "$2" scope global | jq -r '.[].addr_info[] | select(.local) | "\(.local)/\(.prefixlen)"')
	ip_on "$1" address flush "$2"
	ip_on "$1" link set "$2" down
	ip_on "$1" link set "$2" name "$2-lower"
	case $kind in
	bridge) ip_on "$1" link add "$2" type bridge mcast_snooping 1 mcast_igmp_version 3 mcast_mld_version 2 ;;
	bond) ip_on "$1" link add "$2" type bond mode active-backup ;;
	macvlan) ip_on "$1" link add "$2" link "$2-lower" type macvlan mode bridge ;;
	vlan) ip_on "$1" link add "$2" link "$2-lower" type vlan id 7 ;;
	esac
	[[ $kind == *vlan ]] || ip_on "$1" link set "$2-lower" master "$2"
	ip_on "$1" link set "$2-lower" up
	[[ $kind != macvlan ]] || ip_on "$1" link set "$2-lower" arp off # or it answers for the macvlan
	ip_on "$1" link set "$2" up
	# shellcheck disable=SC2086 # a list
	address "$1" "$2" $addresses
}

# WireGuard delivers on whichever CPU has decrypted last, and a veth has a queue on each. A NIC has one.
receive_on_one_cpu() {
	ip netns exec "$LAB-$1" sh -c 'echo 2 | tee /sys/class/net/eth0/queues/rx-*/rps_cpus' >/dev/null
}

# The two xTRs reach each other's RLOCs through a layer-3 link, and the Map-Server as before.
add_tunnel() {
	local n keys=(_ "$(wg genkey 2>/dev/null)" "$(wg genkey 2>/dev/null)")
	for n in 1 2; do
		address "xtr$n" core0 "198.51.100.$n/24"
		if [[ $kind == tun ]]; then
			spawn "relay$n" "xtr$n" "$BUILD/tools/relay" dev=tunnel0 "to=198.51.100.$((3 - n))"
			eventually "the tunnel exists" ip_on "xtr$n" link show tunnel0
		elif [[ $kind == ipsec ]]; then
			add_ipsec "xtr$n" "198.51.100.$n" "198.51.100.$((3 - n))"
		else
			ip_on "xtr$n" link add tunnel0 type wireguard
			echo "${keys[n]}" >"$DIR/key$n"
			on "xtr$n" wg set tunnel0 listen-port 51820 private-key "$DIR/key$n" peer "$(wg pubkey <<<"${keys[3 - n]}")" \
				endpoint "198.51.100.$((3 - n)):51820" allowed-ips 0.0.0.0/0,::/0
			receive_on_one_cpu "host$n"
		fi
		ip_on "xtr$n" link set tunnel0 up mtu 1400
		ip_on "xtr$n" route add "$(rloc_of $((3 - n)))" dev tunnel0
		amend "xtr$n" '[interface core0]' 'side = core' '[interface tunnel0]' 'side = core'
	done
	# The kernel may reorder what waits for WireGuard's handshake, or for ARP under any tunnel.
	eventually "the tunnel carries traffic" on xtr1 ping -qc 1 -W "$PATIENCE" -I "$(rloc_of 1)" "$(rloc_of 2)"
}

build_sites 2
case $kind in
bridge | bond | macvlan | vlan)
	for n in 1 2; do
		stack "xtr$n" site0
		stack "xtr$n" core0
		[[ $kind == vlan ]] || continue
		stack "host$n" eth0
		ip_on core link set "port$n" nomaster
		ip_on core link add "tagged$n" link "port$n" master bridge0 up type vlan id 7
	done
	;;
tun | wireguard | ipsec) add_tunnel ;;
one-arm) # the source's host and its xTR's only link are on the core's own segment
	ip_on xtr1 link delete site0
	cable host1 eth0 core arm
	ip_on core link set arm master bridge0
	address xtr1 core0 10.1.0.1/24
	address host1 eth0 10.1.0.2/24
	configure_xtr 1 core0
	amend xtr1 'eid-prefix = 10.1.0.0/24'
	;;
esac
start_sites 2

listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
send host1 "group=$GROUP" count=300 other-size=3000
received 300 receiver
[[ $kind == ipsec ]] || expect "packets that needed a daemon" 0 "$(counter xtr2 slow_path_received)"
[[ ! $kind =~ tun|wireguard|ipsec ]] || expect "the way out" tunnel0 "$(query xtr1 rlocs '.rlocs[0].interface')"
[[ $kind != one-arm ]] || expect "the link's side" both "$(query xtr1 interfaces '.interfaces[0].side')"

say "And the other way."
listen answer host1 "group=$GROUP" "source=$(host_of 2)"
becomes "the list at xtr2" "$(rloc_of 1)" list_at xtr2 "$GROUP" "$(host_of 2)"
send host2 "group=$GROUP" count=300 other-size=3000
received 300 answer

flags() { ip_on xtr2 -d link show site0 | grep -oE 'promiscuity [0-9]+|mcast_router [0-9]' | xargs; }
allmulti() { echo $(($(ip netns exec "$LAB-xtr2" cat /sys/class/net/site0/flags) >> 9 & 1)); }
expect "allmulti while we run" 1 "$(allmulti)"
[[ $kind != bridge ]] || expect "the bridge while we run" "promiscuity 0 mcast_router 2" "$(flags)"
stop xtr2
expect "allmulti afterwards" 0 "$(allmulti)"
[[ $kind != bridge ]] || expect "the bridge afterwards" "promiscuity 0 mcast_router 1" "$(flags)"
