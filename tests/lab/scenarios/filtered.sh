#!/usr/bin/env bash
# With unicast = filtered the gateway's netfilter rules decide what comes out of the tunnel, and with
# unicast = yes the daemon says that they do not. Forwarding is off, and rp_filter is strict.
# variants: tc,4in6,sanitized,rules
# extra: xdp,6in4,unit,rules auto,4in4,changes auto,4in4,tenants auto,4in4,warnings
# thorough: tc,6in4,read-only,rules tc,6in6,changes tc,6in6,tenants
# kernels: tc,6in4,rules
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

HOST1=$(host_of 1) HOST2=$(host_of 2)
FORWARDING=net.ipv4.ip_forward
((INNER == 4)) || FORWARDING=net.ipv6.conf.all.forwarding

# wall RULE...: the forward chain of xtr2, whose policy is drop.
wall() {
	on xtr2 nft -f - <<-EOF
		flush ruleset
		table inet wall {
			chain through {
				type filter hook forward priority 0; policy drop;
				$(printf '%s\n' "$@")
				counter comment "dropped"
			}
		}
	EOF
}
dropped() { on xtr2 nft list ruleset | grep -oP 'packets \K[0-9]+(?=.*dropped)'; }
reaches() { on "$1" ping -qc 1 -W "${3:-$PATIENCE}" "$2" >/dev/null; }
set_mode() { sed -i "s/^unicast = .*/unicast = $2/" "$DIR/$1.conf"; }
why_firewall() { ctl "$1" --json why "$SOURCE" "$GROUP" | jq -r '.steps[] | select(.step == "firewall") | "\(.state): \(.detail)"'; }
# machine NODE: all that filtered unicast may change.
machine() {
	ip_on "$1" -br link | grep -o '^lc\(tun\|far\)[0-9]*' || true
	ip_on "$1" -4 rule
	ip_on "$1" -6 rule
	ip_on "$1" route show table all proto 76
	on "$1" sysctl -a -r '\.(all|site.|core0)\.(force_)?forwarding'
}

# is_kept_out FIRST: 20 more datagrams for host2 meet the policy of drop.
is_kept_out() {
	local before
	before=$(dropped)
	send host1 "group=$HOST2" "first=$1" count=20
	becomes "what the policy has dropped" $((before + 20)) dropped
}

start_filtered() {
	start_sites 2
	if ((INNER == 6)) && [[ ! -e /proc/sys/net/ipv6/conf/all/force_forwarding || -n ${READ_ONLY:-} ]]; then
		eventually "the log names the sysctl" logged xtr1 "firewall.*$FORWARDING = 1"
		expect_match "why" "^warning.*$FORWARDING = 1" "$(why_firewall xtr1)"
		for n in 1 2; do on "xtr$n" sysctl -qw "$FORWARDING=1"; done
		becomes "what why says" "" why_firewall xtr1
		MUST_ROUTE=1
	fi
	know_host 1
	know_host 2
}

rules() {
	start_filtered
	say "With no rules it carries all that unicast = yes does."
	listen receiver host2 "group=$HOST2"
	send host1 "group=$HOST2" other-size=20000 gap=2000
	received 100 receiver
	expect "the TTL after two routers" 62 "$(tally receiver ttl)"
	transfer host1 host2 "$HOST2"
	listen gateway xtr2 "group=$(host_of 2 1)" dev=site0
	send host1 "group=$(host_of 2 1)"
	received 100 gateway
	no_drops xtr1 xtr2

	if ((INNER == 6)); then
		say "The daemon takes no message that the kernel delivers from the tunnel by a local route."
		ip_on xtr2 route add local "$(host_of 2 99)" dev lo
		send host1 "group=$(host_of 2 99)" port=4342 count=1
		becomes "misplaced control messages" 1 counter xtr2 control_misplaced
	fi

	say "A policy of drop keeps unicast out, even if the site link is trusted, but not multicast."
	wall 'iifname site0 accept' 'ct state established,related accept'
	is_kept_out 100
	listen member host2 "group=$GROUP" "source=$SOURCE"
	list_becomes 2
	send host1 "group=$GROUP"
	received 100 member
	say "The answers to the LAN's own connections get in."
	transfer host2 host1 "$HOST1"
	on host2 ping -qc 1 -s 5000 -W "$PATIENCE" "$HOST1" >/dev/null || fail "no answer to a large ping"
	say "A rule lets in what it names, and no more."
	wall 'iifname lctun0 oifname site0 udp dport 7 accept'
	listen allowed host2 "group=$HOST2" port=7
	send host1 "group=$HOST2" port=7
	received 100 allowed
	is_kept_out 120
	say "The gateway's own address is behind the input chain."
	on xtr2 nft 'add chain inet wall in { type filter hook input priority 0; }; add rule inet wall in iifname lctun0 counter drop'
	send host1 "group=$(host_of 2 1)" first=100
	comes_to_match "the input chain" "packets 100 .* drop" on xtr2 nft list chain inet wall in
	received 100 receiver gateway
	expect "what why says" "" "$(why_firewall xtr2)"
}

# routes_to_core: whether xtr1 forwards from its LAN to an address that is no EID.
routes_to_core() { reaches host1 "$(rloc_of 100 "$INNER")" 0.3; }

flows_whole() {
	eventually "more has come" has_more_than receiver $(($(tally receiver unique) + 400))
	expect "datagrams lost to $1" 0 "$(jq '.highest + 1 - .unique' "$DIR/receiver.json")"
}

changes() {
	local untouched mode
	untouched=$(machine xtr2)
	start_filtered
	say "No datagram is lost to a reload or a restart, in either direction between the modes."
	listen receiver host2 "group=$HOST2"
	spawn sender host1 "$BUILD/tools/send" "group=$HOST2" count=1000000 gap=1000
	for step in yes,reload filtered,reload filtered,restart yes,restart filtered,restart; do
		mode=${step%,*}
		for n in 1 2; do
			set_mode "xtr$n" "$mode"
			ctl "xtr$n" "${step#*,}"
		done
		[[ $mode == filtered || -n ${MUST_ROUTE:-} ]] || becomes "the machine" "$untouched" machine xtr2
		flows_whole "$step"
	done
	say "Nor to a crash."
	finish xtr2 KILL || true
	flows_whole "a crash"
	start xtr2
	flows_whole "the next start"
	finish sender TERM
	leave receiver

	say "What somebody removes comes back."
	ip_on xtr2 link delete lctun0
	ip_on xtr1 "-$INNER" rule flush protocol 76
	eventually "unicast flows again" reaches host1 "$HOST2" 0.3
	[[ -z ${MUST_ROUTE:-} ]] || return 0

	say "The gateway routes nothing else, unless its owner turns forwarding on."
	ip_on core route add "$HOST1" via "$(rloc_of 1 "$INNER")"
	listen outside core "group=$(rloc_of 100 "$INNER")"
	send host1 "group=$(rloc_of 100 "$INNER")"
	on xtr1 sysctl -qw "$FORWARDING=1"
	eventually "the gateway routes" routes_to_core
	on xtr1 sysctl -qw "$FORWARDING=0"
	eventually "unicast flows again" reaches host1 "$HOST2" 0.3
	send host1 "group=$(rloc_of 100 "$INNER")"
	reaches host1 "$HOST2"
	leave outside
	expect "datagrams outside the overlay" 0 "$(tally outside unique)"

	say "With no daemon and no tunnel link, nothing gets past the rules."
	wall
	listen receiver host2 "group=$HOST2"
	finish xtr2 KILL || true
	is_kept_out 0
	ip_on xtr2 link delete lctun0
	send host1 "group=$HOST2"
	say "A stop and --cleanup leave nothing behind."
	on xtr2 "$LISPCASTD" -c "$DIR/xtr2.conf" --cleanup
	expect "the machine after --cleanup" "$untouched" "$(machine xtr2)"
	stop xtr1
	expect "the machine after a stop" "$untouched" "$(machine xtr1)"
	leave receiver
	expect "datagrams behind the policy" 0 "$(tally receiver unique)"
}

tenants() {
	local far=10.7.0.2 length=16
	((INNER == 4)) || far=fd00:7::2 length=48
	amend core '[site tenant]' "key = $KEY" 'instance-id = 7' 'eid-prefix = 10.0.0.0/8, fd00::/8'
	for n in 1 2; do
		node "twin$n"
		# With two links in one subnet, a strict setting lets the kernel answer ARP on only one.
		on "xtr$n" sysctl -qw net.ipv4.conf.all.rp_filter=2
		plug_host "$n" "twin$n" site1
		amend "xtr$n" '[host]' "address = 10.99.0.$n/24, fd00:99::$n/64" \
			'[interface site1]' 'instance-id = 7' 'ttl = keep'
	done
	amend xtr2 "eid-prefix = 10.2.0.0/24, fd00:2::/64, ${far%2}0/$length"
	start_filtered

	say "Two instances with the same addresses stay apart, and ttl = keep holds."
	listen plain host2 "group=$HOST2"
	listen tenant twin2 "group=$HOST2"
	on xtr2 ping -qc 1 -I site1 -W "$PATIENCE" "$HOST2" >/dev/null || true
	send host1 "group=$HOST2" gap=1000
	send twin1 "group=$HOST2" first=2000 count=50 gap=1000
	received 100 plain
	received 50 tenant
	expect "the last of each" "99 2049" "$(tally plain highest) $(tally tenant highest)"
	expect "the TTLs" "62 64" "$(tally plain ttl) $(tally tenant ttl)"
	on twin1 ping -qc 1 -t 1 -W "$PATIENCE" "$HOST2" >/dev/null || fail "a TTL of 1 does not cross"

	say "A prefix behind a router follows the gateway's route."
	address twin2 lo "$far"
	on twin2 sysctl -qw net.ipv4.conf.all.arp_ignore=1
	ip_on xtr2 route add "${far%2}0/$length" via "$HOST2" dev site1
	eventually "the far address answers" reaches twin1 "$far" 0.3

	say "The gateways' own [host] works beside it, and reaches a LAN only by the rules."
	reaches xtr1 "$(overlay_of 2)" || fail "from host to host"
	reaches host1 "$(overlay_of 2)" || fail "from a LAN to a host"
	reaches host1 "$(host_of 2 1)" || fail "from a LAN to a gateway's own address"
	reaches host2 "$(overlay_of 1)" || fail "from the other LAN to a host"
	wall
	send xtr1 "group=$HOST2" dev=lispcast0 "source=$(overlay_of 1)" first=100 count=20
	becomes "what the policy has dropped" 20 dropped
}

# warns PATTERN: both on a reload and in why. An empty pattern asks for silence.
warns() {
	local before
	before=$(wc -l <"$DIR/xtr2.log")
	ctl xtr2 reload
	expect_match "the log" "^${1:+.*firewall.*$1.*unicast = filtered.*}$" \
		"$(tail -n +$((before + 1)) "$DIR/xtr2.log" | grep firewall || true)"
	expect_match "why" "^${1:+warning.*firewall.*$1.*unicast = filtered.*}$" "$(why_firewall xtr2)"
}
ruleset() { on xtr2 nft "flush ruleset; $1"; }

warnings() {
	local program
	set_mode xtr2 yes
	wall
	plug_machine 3
	on machine3 nft -f - < <(on xtr2 nft list ruleset)
	start_sites 2
	start machine3
	logged xtr2 "firewall.*inet wall through.*unicast = filtered" || fail "no warning at the start"
	! logged machine3 firewall || fail "a warning with no site link"
	ruleset 'add table ip6 t; add chain ip6 t c { type filter hook forward priority 0; policy drop; }'
	warns "ip6 t c"
	on xtr2 nft 'add table ip6 t { flags dormant; }'
	warns ""
	ruleset 'add table ip t; add chain ip t c { type filter hook forward priority 0; }'
	on xtr2 nft 'add chain ip t in { type filter hook input priority 0; }; add rule ip t in tcp dport 22 drop'
	warns ""
	on xtr2 nft 'add rule ip t c tcp dport 22 drop'
	warns "ip t c"
	on xtr2 nft flush ruleset
	for program in iptables-legacy ip6tables-legacy; do
		command -v "$program" >/dev/null || skip "$program is not installed"
		on xtr2 "$program" -A INPUT -p tcp -j DROP
		warns ""
		on xtr2 "$program" -P FORWARD DROP
		warns "$program"
		on xtr2 "$program" -P FORWARD ACCEPT
		on xtr2 "$program" -A FORWARD -p tcp -j DROP
		warns "$program"
		on xtr2 "$program" -F
	done
	wall
	set_mode xtr2 no
	warns ""
}

# confine PATH...: the daemons find /proc/sys read-only, but for these paths, as under systemd.
confine() {
	cat >"$DIR/confined" <<-EOF
		#!/usr/bin/env -S unshare --mount sh
		for path in $*; do mount --bind \$path \$path; done
		mount --rbind -o ro /proc/sys /proc/sys
		exec $LISPCASTD "\$@"
	EOF
	chmod +x "$DIR/confined"
	LISPCASTD=$DIR/confined
}

build_sites 2
for n in 1 2; do
	on "xtr$n" sysctl -qw net.ipv4.conf.all.rp_filter=1
	amend "xtr$n" '[xtr]' 'unicast = filtered'
done
for part; do
	case $part in
	unit) confine "$(grep -oP '^ReadWritePaths=.*-\K/proc/\S+' "$ROOT/debian/lispcast.service")" ;;
	read-only) READ_ONLY=1 && confine ;;
	rules | changes | tenants | warnings) "$part" ;;
	esac
done
