#!/usr/bin/env bash
# A site registers prefixes that cover the Map-Server and its own RLOC, and sends from them. Neither
# kind of host lets it draw the wrong unicast into the tunnel.
# variants: auto,4in4
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "$0")/../cloud.sh"

GROUP=$(asm_group 1)
BESIDE_RLOC=192.0.2.2 BESIDE_SERVER=192.0.2.97
build_sites 1
make_a_cloud
plug_vm 11
plug_machine 5
amend xtr1 'eid-prefix = 10.1.0.0/24, 192.0.2.0/30, 192.0.2.96/28'
address host1 eth0 "$BESIDE_RLOC/32" "$BESIDE_SERVER/32"
amend machine5 'routes = 10.200.0.0/24'
amend vm11 'routes = 10.200.0.0/24'
start_sites 1
start machine5
start_vms 11
registered machine5
know_host 1

knows() { [[ $(query "$1" eids '.eids[].state' "$2") == "$3" ]]; }
overlay_routes() { ip_on machine5 -j route show dev lispcast0 | jq -r '[.[].dst] | join(" ")'; }

say "A transparent host sends nothing through the tunnel to a site that it has not heard from."
listen answers host1 "group=$SOURCE" port=5002
send vm11 "group=$SOURCE" port=5002 first=1000 count=10

listen at-vm vm11 "group=$GROUP"
listen at-machine machine5 "group=$GROUP" dev=any
joined "$GROUP" 5 11
sent=0
for source in "$SOURCE" "$BESIDE_RLOC" "$BESIDE_SERVER"; do
	send host1 "group=$GROUP" "source=$source" first=$sent count=10
	sent=$((sent + 10))
	received $sent at-vm at-machine
	for name in vm11 machine5; do eventually "$name has looked $source up" knows $name "$source" active; done
done
expect "copies for the site" 0 "$(copies_for 11 1)"

say "Then it does, but not to the prefix that covers the Map-Server."
listen at-server core "group=$SERVER" port=5002
send vm11 "group=$SERVER" port=5002 count=10
received 10 at-server
send vm11 "group=$SOURCE" port=5002 count=10
received 10 answers
expect "copies for the site" 10 "$(copies_for 11 1)"

say "A host with an overlay address routes neither of those prefixes, nor one that nobody has registered."
send machine5 group=10.200.0.1 dev=any count=1
eventually "it has the denial" knows machine5 10.200.0.1 negative
expect "its routes" "10.1.0.0/24 10.99.0.0/24 10.200.0.0/24 224.0.0.0/4" "$(overlay_routes)"

say "A route of the same length goes first."
expect_match "the route" "dev lispcast0" "$(ip_on machine5 route get "$SOURCE")"
ip_on machine5 route append 10.1.0.0/24 via "$SERVER" metric 1024
expect_match "the route" "dev eth0" "$(ip_on machine5 route get "$SOURCE")"
