#!/usr/bin/env bash
# One stream with receivers of every kind: site 2 joins by PIM for unicast at a second address, 3 and
# 4 by PIM for one underlay group, 5 by PIM for another, and 6 by Map-Register.
# thorough: xdp,4in4 tc,6in6,sanitized xdp,6in4,sanitized tc,4in6
# thorough kernels: xdp,4in4
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "$0")/../rtrs.sh"

SHARED=$(INNER=$OUTER ssm_group 77) OTHER=$(INNER=$OUTER ssm_group 78)
by_pim() { amend "xtr$1" '[node]' 'signaling = pim' '[overlay-pim]' "${@:2}"; }
verdict() { ctl "$1" --json why "$SOURCE" "$GROUP" | jq -r '.steps[-1].detail'; }

build_sites 6
address xtr2 core0 192.0.2.72/24 2001:db8::72/64
# Its joins must come from its RLOC, which the root can look up, whatever the kernel prefers.
ip_on xtr2 "-$OUTER" route replace "$(rloc_of 1)" dev core0 src "$(rloc_of 72)"
amend xtr2 '[node]' "rloc = $(rloc_of 2)"
# Its joins must outlast a restart, and yet expire while we wait.
by_pim 2 "receiver-rloc = $(rloc_of 72)" "join-interval = $((${IN_GUEST:-0} ? 12 : 2))s"
for n in 3 4; do by_pim "$n" 'transport = multicast' "receiver-rloc = $SHARED"; done
by_pim 5 "underlay-range = $OTHER" "[rp $(host_of 1 1)]"
start_sites 6

say "Nobody is served until accept-from says so."
listen etr2 host2 "group=$GROUP" "source=$SOURCE"
eventually "the root refuses" logged xtr1 "add it to accept-from"
expect_match "why" join_not_accepted "$(verdict xtr1)"
amend xtr1 '[overlay-pim]' 'accept-from = 192.0.2.0/24, 2001:db8::/64'
capture wire core port1 'udp port 4341'
ctl xtr1 reload

for n in 3 4 5 6; do listen "etr$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
joined_by() { query xtr1 pim '[.pim[] | select(.kind == "etr").address] | sort | join(" ")' "$1"; }
becomes "the ETRs" "$(rlocs_of 2 3 4 5)" joined_by "$GROUP"
becomes "the list" "$(rlocs_of 6 72) $SHARED $OTHER" list_at xtr1
finish wire INT
send host1 "group=$GROUP" gap=1000
received 100 etr2 etr3 etr4 etr5 etr6
expect "copies" "100 100 100 100" "$(query xtr1 rlocs '[.rlocs[].copies] | join(" ")' "$GROUP")"
for n in 1 3; do expect_match "why at xtr$n" "nothing is broken" "$(verdict "xtr$n")"; done
expect_match "the picture" "ETR $(rloc_of 72).*ETR $SHARED" "$(ctl xtr1 tree "$GROUP")"

if [[ -z ${IN_GUEST:-} ]]; then
	ip=$( ((OUTER == 4)) && echo ip || echo ipv6)
	decoded=$(tshark -r "$DIR/wire.pcap" -Y 'pim.type == 3 and not _ws.malformed' -T fields -E separator=' ' -e "$ip.src" \
		-e pim.cksum.status -e pim.source_ja.flags.attr_type -e pim.attribute_transport_mode -e "pim.rloc$( ((OUTER == 4)) || echo _ipv6)" 2>&1 | sort -u)
	expect_match "tshark on the unicast join" "$(rloc_of 2),$(rloc_of 2) 1 5,6 1 $(rloc_of 72)" "$decoded"
	expect_match "tshark on the multicast join" "$(rloc_of 3),$(rloc_of 3) 1 5,6 0 $SHARED" "$decoded"
fi

say "A prune cuts off nobody else, and restarts lose nothing."
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" first=100 count=9000000 "gap=$GAP"
leave etr3
becomes "the ETRs" "$(rlocs_of 2 4 5)" joined_by "$GROUP"
for name in xtr1 xtr2; do ctl "$name" restart; done
# With no Map-Server, these two cannot even look their root up again.
finish core KILL || true
for name in xtr4 xtr5; do ctl "$name" restart; done
are_exact etr4 etr5
start core
are_exact etr2 etr4 etr5 etr6

say "An ETR that shares a group takes each stream only as it has asked for it."
listen any3 host3 "group=$(asm_group 1)" port=5002
listen any5 host5 "group=$(asm_group 1)" port=5002
listen named4 host4 "group=$(asm_group 1)" "source=$SOURCE" port=5002
listen again3 host3 "group=$GROUP" "source=$SOURCE"
becomes "the ETRs" "$(rlocs_of 4 5)" joined_by "$(asm_group 1)"
members_become "$(asm_group 1)" 3
flows again3
refused=$(counter xtr3 other_transport)
send host1 "group=$(asm_group 1)" port=5002 gap=1000
received 100 any3 any5 named4
becomes "copies refused at xtr3" $((refused + 100)) counter xtr3 other_transport

say "A dead ETR's join expires."
finish xtr2 KILL || true
becomes "the ETRs" "$(rlocs_of 3 4 5)" joined_by "$GROUP"
