#!/usr/bin/env bash
# Two of three sites join. Each gets every packet once, the third nothing, and the core is well formed.
# variants: xdp,4in6 tc,6in4
# thorough: xdp,4in4 xdp,6in4 xdp,6in6 tc,4in4 tc,4in6 tc,6in6
# kernels: xdp,4in6
# thorough kernels: tc,6in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 4
capture wire core port1
capture idle core port4 'udp port 4341'
start_sites 4
listen second host2 "group=$GROUP" "source=$SOURCE"
listen third host3 "group=$GROUP" "source=$SOURCE"
list_becomes 2 3
path_becomes "$DATAPATH"

send host1 "group=$GROUP" count=1000 ttl=16 tos=185
received 1000 second third
expect "the TTL after two routers" 14 "$(tally second ttl)"
expect "DSCP 46 and ECT(1)" 185 "$(tally second tos)"
expect "packets counted for the entry" 1000 "$(query xtr1 map-cache '.map_cache[0].packets')"
expect "copies counted per RLOC" "1000 1000" "$(query xtr1 rlocs '[.rlocs[].copies] | join(" ")')"
expect "packets counted at the ETR" 1000 "$(query xtr2 groups '.groups[0].packets')"
expect "packets that needed the daemon" 0 "$(counter xtr2 slow_path_received)"
if [[ $DATAPATH == xdp ]]; then
	(($(counter xtr1 detoured) < 500)) || fail "most packets left the XDP path"
fi
no_drops xtr1 xtr2 xtr3 xtr4 core
expect "a lookup" "$(rlocs_of 2 3)" "$(ctl xtr1 --json lookup "$SOURCE" "$GROUP" | jq -r '[.rlocs[].address] | join(" ")')"

leave second third
list_becomes
send host1 "group=$GROUP" count=50
becomes "packets with no receivers" 50 counter xtr1 no_receivers
becomes "copies on the core" 2000 captured wire 'udp dst port 4341'
finish wire INT
finish idle INT
expect "copies toward the site without receivers" 0 "$(captured idle)"
expect "multicast data on the core" 0 "$(captured wire 'udp and (ip multicast or ip6 multicast)')"

[[ -z ${IN_GUEST:-} ]] || exit 0
# One line per kind of packet: malformed or not, then the verdicts on its checksums (0 is bad).
verdicts=$(tshark -r "$DIR/wire.pcap" -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE \
	-d udp.port==5001,data -Y 'lisp or lisp-data' -T fields -E occurrence=l -E separator=, \
	-e _ws.malformed -e lisp.type -e lisp-data.flags -e ip.checksum.status -e udp.checksum.status 2>/dev/null)
expect "malformed packets" "" "$(grep -v "^," <<<"$verdicts" || true)"
expect "copies with right checksums" 2000 "$(grep -Ec '^,,0x00,1?,1$' <<<"$verdicts")"
expect "LISP control types" "1 2 3 4 5" "$(cut -d, -f2 <<<"$verdicts" | sort -u | xargs)"
expect "bad IPv4 checksums" 0 "$(tshark -r "$DIR/wire.pcap" -o ip.check_checksum:TRUE -Y 'ip.checksum.status == 0' 2>/dev/null | wc -l)"
