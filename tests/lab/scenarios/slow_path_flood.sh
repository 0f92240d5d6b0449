#!/usr/bin/env bash
# A stranger that floods port 4341 with fragments uses up no accepted sender's slow-path-rate.
# extra: tc,4in4
# thorough: xdp,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# in_fragments NODE COUNT
in_fragments() {
	on "$1" "$BUILD/tools/encapsulate" "to=$(rloc_of 2)" "source=$SOURCE" "group=$GROUP" size=2000 "count=$2"
}

build_sites 3
amend xtr2 '[xtr]' "accept-from = $(rloc_of 1)" 'slow-path-rate = 50'
start_sites 2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2

spawn flood xtr3 "$BUILD/tools/encapsulate" "to=$(rloc_of 2)" "source=$SOURCE" "group=$(ssm_group 2)" size=2000 count=9000000
count xtr2 slow_path_dropped
in_fragments xtr1 50
received 50 receiver
