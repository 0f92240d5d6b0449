#!/usr/bin/env bash
# iperf 2 at both ends, with its default datagrams, which outgrow the core.
# variants: xdp,6in6
# thorough: xdp,4in4 tc,4in6 tc,6in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

family=()
((INNER == 4)) || family=(-V)
build_sites 2
start_sites 2
spawn server host2 iperf -s -u "${family[@]}" -B "$GROUP%eth0" -H "$SOURCE" -w 4M -t 60
list_becomes 2
on host1 iperf -c "$GROUP" -u "${family[@]}" -T 16 -b 20M -n 2M >"$DIR/client.log"
eventually "iperf reports" logged server ' [0-9]+/ *[0-9]+ +\('
expect_match "iperf's count" ' 0/ *1[34][0-9][0-9] +\(0%\)' "$(<"$DIR/server.log")"
! logged server out-of-order || fail "iperf saw datagrams out of order"
