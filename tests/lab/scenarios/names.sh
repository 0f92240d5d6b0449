#!/usr/bin/env bash
# The Map-Server goes by a host name that resolves late, moves to another server, has a silent
# address, and meets a dead DNS server just as the daemons restart. The stream loses no packet.
# variants: auto,4in4
# thorough: auto,4in4,sanitized

# The resolver's files change for this scenario alone.
[[ -n ${OWN_MOUNTS:-} ]] || OWN_MOUNTS=1 exec unshare --mount --propagation slave "$0" "$@"
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# resolver_file NAME LINE...: it is rewritten in place, so that the mount keeps showing it.
resolver_file() { printf '%s\n' "${@:2}" >"$DIR/etc-$1"; }
publish() { resolver_file hosts "${@/%/ maps.example}"; }
server_at() { query "$1" status '.map_servers[0] | "\(.name) \(.address) \(.state)"'; }
at_both() { for name in xtr1 xtr2; do becomes "the server of $name" "$1" server_at "$name"; done; }
server_line() { { ctl "$1" show status || true; } | sed -n 's/^Map-Servers:\? *//p'; }
dns_listens() { [[ -n $(on core ss -Hlun 'sport = 53') ]]; }
queries() { wc -c <"$DIR/dns.log"; }
has_more_queries() { (($(queries) > $1)); }

resolver_file hosts '127.0.0.1 localhost'
resolver_file host.conf 'multi on'
resolver_file nsswitch.conf 'hosts: files'
resolver_file resolv.conf 'nameserver 192.0.2.100' 'options timeout:30 attempts:5'
for name in hosts host.conf nsswitch.conf resolv.conf; do
	[[ -e /etc/$name ]] || skip "there is no /etc/$name to mount over"
	mount --bind "$DIR/etc-$name" "/etc/$name"
done
# A caching daemon would answer from outside the lab.
[[ ! -d /run/nscd ]] || mount -t tmpfs lab /run/nscd

build_sites 2
node second
cable second eth0 core second
ip_on core link set second master bridge0
address second eth0 192.0.2.101/24 2001:db8::101/64
sed '1,/^pin-dir/d' "$DIR/core.conf" | configure second
for n in 1 2; do
	amend "xtr$n" '[xtr]' 'keepalive-interval = 200ms' 'register-retry = 100ms' '[node]' 'name-refresh = 200ms'
done
sed -i "s/^\[map-server .*/[map-server maps.example]/" "$DIR/xtr1.conf"
start core second xtr2

say "A name that does not resolve is waited for."
launch xtr1
becomes "the status" "maps.example (name does not resolve)" server_line xtr1
expect "the state" "waiting for the name of a Map-Server to resolve" "$(query xtr1 status .state)"
expect_match "why" "the name maps.example does not resolve" "$(ctl xtr1 why "$SOURCE" "$GROUP")"
expect "warnings" 1 "$(grep -c 'maps.example does not resolve' "$DIR/xtr1.log")"
publish 192.0.2.100
becomes "the status" "maps.example (192.0.2.100, registered)" server_line xtr1
expect "a server by address" "null 192.0.2.100 registered" "$(server_at xtr2)"
expect "its status" "192.0.2.100 (registered)" "$(server_line xtr2)"

listen steady host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=1000

say "A sender that moves first keeps its receivers. The file is not read for that."
amend xtr1 'half edited'
publish 192.0.2.101
becomes "the server of xtr1" "maps.example 192.0.2.101 registered" server_at xtr1
sed -i '$d' "$DIR/xtr1.conf"

say "A reload puts the name in the place of an address."
sed -i "s/^\[map-server .*/[map-server maps.example]/" "$DIR/xtr2.conf"
ctl xtr2 reload
at_both "maps.example 192.0.2.101 registered"

say "A failed lookup takes no address away."
publish
becomes "the failing name" maps.example query xtr1 status '.unresolved_names[].name'
at_both "maps.example 192.0.2.101 registered"

say "The daemons restart, and one is killed, while the DNS server never answers."
spawn dns core socat -u UDP4-RECV:53 -
eventually "the DNS server listens" dns_listens
resolver_file nsswitch.conf 'hosts: files dns'
eventually "a query hangs" has_more_queries 0
ctl xtr1 restart
finish xtr2 KILL || true
start xtr2
at_both "maps.example 192.0.2.101 registered"

say "With no saved address, the last daemon's programs forward until the name resolves."
finish xtr1 KILL || true
rm "$DIR/xtr1.state/state.mdb"
resolver_file nsswitch.conf 'hosts: files'
launch xtr1
becomes "the status" "maps.example (name does not resolve)" server_line xtr1
publish 192.0.2.101
eventually "xtr1 serves" ctl xtr1 show status
list_becomes 2
finish sender TERM
received "$(<"$DIR/sender.log")" steady

say "A silent address gives way to the next, here of the other family."
publish 192.0.2.101 2001:db8::101
ctl xtr1 restart
on second nft 'add table ip wall; add chain ip wall input { type filter hook input priority 0; policy drop; }'
becomes "the server of xtr1" "maps.example 2001:db8::101 registered" server_at xtr1

say "A stop does not wait for the DNS server."
before=$(queries)
publish
resolver_file nsswitch.conf 'hosts: files dns'
eventually "a query hangs" has_more_queries "$before"
before=$SECONDS
stop xtr1 xtr2
((SECONDS - before < PATIENCE)) || fail "the stop waited for the resolver"
