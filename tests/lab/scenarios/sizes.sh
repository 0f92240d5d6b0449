#!/usr/bin/env bash
# Datagrams of 1 to 65,000 bytes, with an MTU of 1500 on both sides: every size up to three
# fragments, then samples. With the word `every`, all of them.
# variants: xdp,6in4 tc,4in6
# thorough: xdp,4in4 xdp,4in6 xdp,6in6 tc,4in4 tc,6in4 tc,6in6
# kernels: xdp,6in4
# thorough kernels: tc,4in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

step=101 dense=4500 gap=50
[[ " $* " != *" every "* ]] || step=1
[[ -z ${IN_GUEST:-} ]] || step=1009 dense=1600 gap=100000
sparse=$(((65000 - dense - 1) / step + 1))

stay_on_one_cpu
build_sites 2
start_sites 2
for df in 1 0; do
	((df == 1 || INNER == 4)) || continue
	listen receiver host2 "group=$GROUP" "source=$SOURCE" by-size=1
	list_becomes 2
	path_becomes "$DATAPATH"
	send host1 "group=$GROUP" size=0 df=$df gap=$((gap / 100)) first=1 count=$dense
	send host1 "group=$GROUP" size=0 df=$df gap=$gap first=$((65000 - (sparse - 1) * step)) step=$step count=$sparse
	received $((dense + sparse)) receiver
	expect "the longest" 65000 "$(tally receiver highest)"
	leave receiver
	list_becomes
done
expect "packets that needed a daemon" "0 0" "$(counter xtr1 miss) $(counter xtr2 slow_path_received)"
no_drops xtr1 xtr2
