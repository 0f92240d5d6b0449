#!/usr/bin/env bash
# Avahi: each host resolves the others' names and browses their services, over IPv4 and over IPv6.
# It then connects to the IPv6 address that it was told, and sees a withdrawn service go.
# variants: {lan,cloud}{,\,link-local}
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
package=$UNPACKED/avahi-daemon
PATH=$package/usr/sbin:$UNPACKED/avahi-utils/usr/bin:$PATH
needs avahi-daemon avahi-browse dbus-daemon socat

start_avahi() {
	# Installing the package would have made this user.
	{ grep -v '^avahi:' /etc/passwd && say 'avahi:x:64999:64999::/run/avahi-daemon:/usr/sbin/nologin'; } >"$DIR/$1/etc/passwd"
	{ grep -v '^avahi:' /etc/group && say 'avahi:x:64999:'; } >"$DIR/$1/etc/group"
	mkdir "$DIR/$1/run/dbus"
	run "dbus-$1" "$1" dbus-daemon --nofork --print-address "--config-file=$APPS/drivers/dbus.conf"
	eventually "$1 has a system bus" logged "dbus-$1" ^unix:
	# It would change its root to /etc/avahi, which an unpacked package does not make.
	run "avahi-$1" "$1" avahi-daemon --no-chroot -f "$package/etc/avahi/avahi-daemon.conf"
}

# browsed HOST IPv4|IPv6: prints the name, host and port of each service resolved over that family.
browsed() { awk -F ';' -v family="$2" '$1 == "=" && $2 == "eth0" && $3 == family { print $4, $7, $9 }' "$DIR/browse-$1.log" | sort -u | xargs; }

resolved() { inside "$1" avahi-resolve-host-name "$2" "$3.local" | cut -f 2; }

unset DBUS_SYSTEM_BUS_ADDRESS
for host in "${HOSTS[@]}"; do start_avahi "$host"; done
services=()
for host in "${HOSTS[@]}"; do
	eventually "avahi serves on $host" logged "avahi-$host" "startup complete. Host name is $host.local"
	run "server-$host" "$host" socat -d -d TCP6-LISTEN:7007,fork "EXEC:echo $host"
	run "publish-$host" "$host" avahi-publish-service "on-$host" _lab._tcp 7007
	run "browse-$host" "$host" stdbuf -oL avahi-browse --resolve --parsable _lab._tcp
	services+=("on-$host $host.local 7007")
done

for host in "${HOSTS[@]}"; do
	for family in IPv4 IPv6; do becomes "$family services at $host" "${services[*]}" browsed "$host" "$family"; done
	for other in "${HOSTS[@]}"; do
		[[ $other != "$host" ]] || continue
		becomes "the IPv4 address of $other at $host" "$(ipv4_of "$other")" resolved "$host" -4 "$other"
		becomes "the IPv6 address of $other at $host" "$(ipv6_of "$other")" resolved "$host" -6 "$other"
		eventually "$other listens" logged "server-$other" listening
		expect "the answer of $other to $host" "$other" \
			"$(inside "$host" socat -u "TCP6:[$(ipv6_of "$other")$(! variant link-local || say %eth0)]:7007" -)"
	done
done

finish publish-host1 TERM || true
for host in "${RECEIVERS[@]}"; do
	for family in IPv4 IPv6; do
		eventually "$host sees the $family service go" logged "browse-$host" "^-;eth0;$family;on-host1;"
	done
done
