#!/usr/bin/env bash
# Three sites send to a group and receive it. No first packet is lost, none comes back to its own
# site, and source filters hold.
# variants: xdp,4in4
# thorough: tc,6in4 xdp,6in6,sanitized tc,4in6
# thorough kernels: xdp,6in4
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

GROUP=$(asm_group 1)

# lists_become SITE...: at the first two ITRs, each of which is told by itself.
lists_become() {
	list_becomes "$@"
	becomes "the list at xtr2" "$(rlocs_of "$@")" list_at xtr2 "$GROUP" "$(host_of 2)"
}

build_sites 4
start_sites 4
for n in 1 2 3; do listen "site$n" "host$n" "group=$GROUP"; done
members_become "$GROUP" 1 2 3

# Each host hears itself by its own loopback, so a packet that came back would be a duplicate.
for n in 1 2 3; do
	send "host$n" "group=$GROUP" first=$((n * 1000)) count=500 gap=20
	received $((n * 500)) site1 site2 site3
done

say "A change to the any-source entry reaches an active ITR."
listen choosy host4 "group=$GROUP" "block=$(host_of 2)"
lists_become 1 2 3 4
becomes "the blocked source" blocked query xtr4 groups '.groups[] | select(.source != "*") | .state'
send host2 "group=$GROUP" first=4000 count=100
becomes "packets refused at the ETR" 100 counter xtr4 not_joined
send host1 "group=$GROUP" first=5000 count=100
received 100 choosy
received 1700 site1 site2 site3

say "A source-specific join does not cut off the any-source sites."
leave choosy
lists_become 1 2 3
listen specific host4 "group=$GROUP" "source=$SOURCE"
list_becomes 1 2 3 4
expect "another source's list" "$(rlocs_of 1 2 3)" "$(list_at xtr2 "$GROUP" "$(host_of 2)")"
send host1 "group=$GROUP" first=6000 count=100
received 100 specific
received 1800 site1 site2 site3
leave site1 site2 site3 specific
