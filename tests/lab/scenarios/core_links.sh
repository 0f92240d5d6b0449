#!/usr/bin/env bash
# An ITR with several core links and its RLOC on loopback: ECMP, a policy route, and 1,024 RLOCs.
#
#   host1 -- xtr1 core0 ------ a [ far: has every address in 198.18.0.0/16, and the Map-Server ]
#                 core1 ------ b   and so on
# variants: xdp
# thorough: tc,sanitized
# alone
# thorough kernels: xdp
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

SERVER=198.18.255.1
node xtr1 host1 far
plug_host 1
address xtr1 lo 192.0.2.1/32
links=(a0 a1 a2 a3 a4 a5)
for k in "${!links[@]}"; do
	cable xtr1 "core$k" far "${links[k]}"
	takes_xdp far "${links[k]}"
	address xtr1 "core$k" "172.16.$k.1/24"
	address far "${links[k]}" "172.16.$k.2/24"
done
ip_on far route add local 198.18.0.0/16 dev lo
ip_on far route add 192.0.2.1 via 172.16.0.1
ip_on xtr1 route add default nexthop via 172.16.0.2 nexthop via 172.16.1.2
configure far <<<$'roles = map-server\n[site lab]\neid-prefix = 10.0.0.0/8, fd00::/8\n'"key = $KEY"
configure_xtr 1
amend xtr1 '[node]' 'rloc = 192.0.2.1'
for k in "${!links[@]}"; do amend xtr1 "[interface core$k]" 'side = core'; done
start far xtr1

register() { on far "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" "group=$GROUP" "$@" >/dev/null; }
ways() { query xtr1 rlocs '[.rlocs[] | if .state == "ready" then .interface else .state end] | unique | join(" ")'; }

# delivers RLOCS: each gets all 20 packets, in order.
delivers() {
	local wanted="$((20 * $1)) $1 20 0"
	becomes "the list's length" "$1" query xtr1 map-cache '.map_cache[0].rlocs | length'
	path_becomes "$DATAPATH"
	spawn copies far "$BUILD/tools/copies"
	eventually "the sink listens" logged copies listening
	send host1 "group=$GROUP" count=20 gap=$((${IN_GUEST:-0} ? 500000 : 30000))
	becomes "the copies" "$wanted" tail -n 1 "$DIR/copies.log"
	finish copies TERM
	expect "copies, RLOCs, the fewest for one, reordered" "$wanted" "$(tail -n 1 "$DIR/copies.log")"
}

register rloc=198.18.0.0 rlocs=40
becomes "the links in use" "core0 core1" ways
delivers 40

ip_on xtr1 route add default via 172.16.2.2 table 7
ip_on xtr1 rule add from 192.0.2.1 ipproto udp dport 4341 table 7
becomes "the links in use" core2 ways
delivers 40

say "The longest list, over links that each take their share at once; one more is refused."
for k in "${!links[@]}"; do ip_on xtr1 route add "198.18.$k.0/24" via "172.16.$k.2" table 7; done
register rloc=198.18.0.0 rlocs=1024 "spread=${#links[@]}"
becomes "the links in use" "core0 core1 core2 core3 core4 core5" ways
if [[ $DATAPATH == xdp ]] || (($(sysctl -n net.core.netdev_max_backlog) >= 1024)); then
	delivers 1024
else
	say "Not sent: veths share a backlog of fewer than 1,024 packets here."
fi
register rloc=198.18.9.9
eventually "the server says why" logged far "fill the list.*RTRs"
no_drops xtr1
