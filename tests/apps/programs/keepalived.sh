#!/usr/bin/env bash
# keepalived: three routers elect exactly one master, and another when that one stops.
# VRRP for IPv6 always speaks from a link-local address.
# variants: {lan,cloud},{ipv4,ipv6}
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
PATH=$UNPACKED/keepalived/usr/sbin:$PATH
needs keepalived

virtual=192.0.2.200 family=ip address_of=ipv4_of
! variant ipv6 || virtual=fe80::200 family=ip6 address_of=link_local_of

start_router() {
	cat >"$DIR/$1/keepalived.conf" <<-EOF
		vrrp_instance lab {
			interface eth0
			virtual_router_id 51
			priority $((100 + ${1#host} * 10))
			virtual_ipaddress {
				$virtual
			}
		}
	EOF
	chmod 644 "$DIR/$1/keepalived.conf"
	run "vrrp-$1" "$1" keepalived --dont-fork --log-console --no-syslog -f "$DIR/$1/keepalived.conf"
}

masters() {
	local host
	for host in "${HOSTS[@]}"; do ! has_address "$host" "$virtual" || say "$host"; done | xargs
}

changes() { cat "$DIR"/vrrp-*.log | grep -c 'Entering .* STATE'; }

# reigns MASTER BACKUP...: a backup takes over after three missed advertisements, so five that
# arrive with no change of state show that the election is over.
reigns() {
	local host before
	becomes "the masters" "$1" masters
	before=$(changes)
	for host in "${@:2}"; do count_input "$host" "from_$1" "meta l4proto 112 $family saddr $("$address_of" "$1")"; done
	for host in "${@:2}"; do reaches "advertisements of $1 at $host" 5 counted "$host" "from_$1" packets; done
	expect "changes of state under $1" "$before" "$(changes)"
	expect "the masters" "$1" "$(masters)"
}

# The weakest wins while it is alone, and then has to hear that it must yield.
start_router host1
becomes "the masters" host1 masters
start_router host2
start_router host3
reigns host3 host1 host2
finish vrrp-host3 TERM
reigns host2 host1
