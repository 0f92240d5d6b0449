#!/usr/bin/env bash
# A Map-Server that is killed counts on from the saved version of each tree, so that the new tree's
# packets cannot be taken for those of the old one.
# extra: tc,4in4
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

build_sites 2
amend core '[mapping]' 'tree-delay = 0'
add_rtr 21 0
start_sites 2
start xtr21
listen etr2 host2 "group=$GROUP" "source=$SOURCE"
list_becomes 21
stream all host1 "$GROUP"
are_exact etr2

# The tree's version is in the low 11 bits of the first word of the LISP header.
version() {
	on core timeout "$PATIENCE" tcpdump -Z root -p -n -c 1 --immediate-mode -x -i port1 'udp dst port 4341' 2>/dev/null |
		awk '$1 == "0x0010:" { print $9 }'
}

before=$((0x$(version) & 0x7ff))
finish core KILL || true
start core
has_moved_on() { (((0x$(version) & 0x7ff) == (before + 64) % 2047 + 1)); }
eventually "the ITR writes the version that follows the saved one" has_moved_on
are_exact etr2
