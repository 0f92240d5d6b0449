#!/usr/bin/env bash
# `show peers`, on hosts of both kinds, on a gateway and on a Map-Server alone.
# extra: 4in4,sanitized
# thorough: 6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

peers_at() { query "$1" peers '[.peers[] | "\(.rloc) \(.state)"] | join(", ")'; }
addresses_of() { query machine1 peers ".peers[] | select(.rloc == \"$(rloc_of "$1")\") | .addresses | join(\" \")"; }

# block N PORT: the core drops what goes to that port of machine N.
block() {
	on core nft -f - <<<"table netdev wall { chain out$1 { type filter hook egress device port$1 priority 0; udp dport $2 drop; }; }"
}

build_core
for n in 1 2 3 4; do plug_machine "$n"; done
sed -i "s|^address = .*|&, 10.98.0.3/24, 10.97.0.3/24, 10.96.0.3/24|" "$DIR/machine3.conf"
sed -i '/^address/d' "$DIR/machine4.conf"
ip_on machine4 address flush dev eth0 scope link
address machine4 eth0 fe80::4/64 10.4.0.4/24
amend core "eid-prefix = 192.0.2.0/24, 2001:db8::/64, fe80::/10"
node xtr5 host5
plug_into_core 5
plug_host 5
configure_xtr 5
amend machine1 "[xtr]" "request-retry = 200ms"
start core machine1
registered machine1
expect "the peers of the only host" '{"peers":[]}' "$(ctl machine1 --json show peers | jq -c .)"

say "Hosts list each other, but neither themselves nor a gateway."
start machine2 machine3 machine4 xtr5
becomes "the peers" "$(rloc_of 2) up, $(rloc_of 3) up, $(rloc_of 4) up" peers_at machine1
expect "the overlay addresses" "10.99.0.2 fd00:99::2" "$(addresses_of 2)"
expect "four of five addresses" "10.99.0.3 fd00:99::3 10.98.0.3 10.97.0.3" "$(addresses_of 3)"
expect_match "the real addresses" "^(10.4.0.4 2001:db8::4|192.0.2.4 10.4.0.4) fe80::4$" "$(addresses_of 4)"
expect_match "the table" "^RLOC +STATE +RTT-US +ADDRESSES
$(rloc_of 2) +up +[1-9][0-9]* +10.99.0.2, fd00:99::2
" "$(ctl machine1 show peers)"
expect "the peers at the gateway" "$(rloc_of 1) up, $(rloc_of 2) up, $(rloc_of 3) up, $(rloc_of 4) up" "$(peers_at xtr5)"
expect "the peers at the server" "$(rlocs_of 1 2 3 4) not probed" "$(query core peers '[.peers[].rloc] + ([.peers[].state] | unique) | join(" ")')"
expect_match "a wrong link" "eth9 is not a site link" "$(ctl xtr5 show peers dev eth9 2>&1 || true)"

say "Each blocked port has its own state, and a host that stops is gone."
block 2 4341
block 3 4342
block 4 "{ 4341, 4342 }"
expect "the blocked peers" "$(rloc_of 2) data port blocked, $(rloc_of 3) control port blocked, $(rloc_of 4) no answer" "$(peers_at machine1)"
on core nft delete table netdev wall
stop machine3 machine4
becomes "the peers that are left" "$(rloc_of 2) up" peers_at machine1

say "A full list of silent hosts is probed in bounded time, and a client may leave before the end."
if ((OUTER == 4)); then everyone=0.0.0.0/0 first=198.18.0.1; else everyone=::/0 first=2001:db8:1::1; fi
ip_on machine1 route add "$everyone" via "$SERVER"
on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" group=ff00:: "rloc=$first" rlocs=1022 >/dev/null
timeout 0.1 "$BUILD/lispcastctl" -s "$DIR/machine1.sock" show peers >/dev/null || true
expect "the states" "1022 no answer, 1 up" "$(query machine1 peers '[.peers | group_by(.state)[] | "\(length) \(.[0].state)"] | join(", ")')"

stop core
ctl machine1 show peers 2>"$DIR/error" && fail "show peers succeeds with no Map-Server"
expect_match "the error" "no Map-Server answers" "$(<"$DIR/error")"
