#!/usr/bin/env bash
# Two Map-Servers over a core that loses 3 control packets in 10. Lists settle within 10 seconds,
# either server may die, and the stream goes on with neither.
# thorough: auto,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 4
node second
cable second eth0 core second
ip_on core link set second master bridge0
address second eth0 192.0.2.101/24
sed '1,/^pin-dir/d' "$DIR/core.conf" | configure second
for n in 1 2 3 4; do
	amend "xtr$n" '[map-server 192.0.2.101]' "key = $KEY" '[xtr]' 'keepalive-interval = 500ms' 'register-retry = 300ms'
done
for name in core second xtr{1..4}; do
	on "$name" nft -f - <<-EOF
		table inet lossy {
			chain input {
				type filter hook input priority 0
				udp dport 4342 numgen inc mod 10 { 0, 3, 4 } drop
			}
		}
	EOF
done
start second
start_sites 4

PATIENCE=10
listen steady host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=1000

finish core KILL || true
listen third host3 "group=$GROUP" "source=$SOURCE"
list_becomes 2 3
start core
finish second KILL || true
listen fourth host4 "group=$GROUP" "source=$SOURCE"
list_becomes 2 3 4

finish core KILL || true
becomes "the servers" "no answer no answer" query xtr1 status '[.map_servers[].state] | join(" ")'
list_becomes 2 3 4
finish sender TERM
received "$(<"$DIR/sender.log")" steady
expect "gaps" "0 0" "$(tally third gaps) $(tally fourth gaps)"
