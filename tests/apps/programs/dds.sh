#!/usr/bin/env bash
# Cyclone DDS: two subscribers find a publisher and take its samples, none missing.
# variants: {lan,cloud},{1kB,1MB,ipv6}
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
needs ddsperf

size=1024 rate=200 samples=600 groups='ip daddr 224.0.0.0/4'
! variant 1MB || size=1048576 rate=10 samples=30
unset CYCLONEDDS_URI
# Cyclone speaks IPv6 only when it is told to.
if variant ipv6; then
	export CYCLONEDDS_URI='<General><Transport>udp6</Transport></General>'
	groups='ip6 daddr ff00::/8'
fi

# reported HOST total|lost: reads the subscriber's latest line.
reported() { grep -Po " size $size .*?\b$2 \K[0-9]+" "$DIR/sub-$1.log" | tail -n 1; }

for host in "${RECEIVERS[@]}"; do
	count_input "$host" multicast "$groups udp dport 7401"
	run "sub-$host" "$host" ddsperf sub
done
run pub host1 ddsperf -Qminmatch:2 "-Qinitwait:$PATIENCE" pub "${rate}Hz" size "$size"

for host in "${RECEIVERS[@]}"; do
	reaches "samples at $host" "$samples" reported "$host" total
	expect "samples lost at $host" 0 "$(reported "$host" lost)"
	# Cyclone repairs by unicast, which would hide a group that carries discovery but no data.
	bytes=$(counted "$host" multicast bytes)
	((bytes >= size * samples * 9 / 10)) || fail "only $bytes bytes reached $host by multicast"
done
