#!/usr/bin/env bash
# The package: its checks, the main job with only the unit's capabilities, and an upgrade under traffic.
# extra: xdp,4in4
# shellcheck source=tests/lab/machines.sh
. "$(dirname "$0")/../machines.sh"

completions() {
	# shellcheck disable=SC2016 # the inner shell expands these
	inside xtr1 bash -c '. /usr/share/bash-completion/completions/lispcastctl
		COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _lispcastctl; echo "${COMPREPLY[*]}"' - lispcastctl "$@"
}

deb=("$DIR"/home/*.deb)
lintian --allow-root --fail-on error,warning "${deb[0]}"
expect "the versions" "lispcastd $(dpkg-deb -f "${deb[0]}" Version)" "$("$LISPCASTD" --version)"

build_sites 2
boot xtr1 xtr2
start core
for name in xtr1 xtr2; do
	inside "$name" dpkg -i "${deb[0]}" >/dev/null
	sed '2,/^pin-dir/d' "$DIR/$name.conf" | inside "$name" tee /etc/lispcast/lispcast.conf >/dev/null
	start_service "$name"
done

say "Its unit, pages, examples and completion."
expect "complaints about the unit" "" "$(inside xtr1 systemd-analyze verify --man=no "$UNIT" 2>&1 | grep lispcast || true)"
inside xtr1 systemd-analyze security --offline=yes --threshold=35 "$UNIT" >/dev/null || fail "the unit is not hardened"
for page in "$ROOT"/docs/man/*.8 "$BUILD/lispcast.conf.5"; do mandoc -T lint -W warning "$page"; done
while read -r command; do
	grep -q "^.It Cm $command" "$ROOT/docs/man/lispcastctl.8" || fail "the page lacks $command"
done < <("$BUILD/lispcastctl" --help | grep -oP '^  \K[a-z]+( [a-z-]+)?')
cp -r "$ROOT/docs/examples" "$DIR"
for key in lispcast lisp-sec; do head -c 32 /dev/urandom | base64 | install -m 600 /dev/stdin "$DIR/examples/$key.key"; done
for example in "$DIR"/examples/*.conf; do "$LISPCASTD" --check -c "$example"; done >"$DIR/keys"
while read -r key; do
	grep -qx ".It Cm $key" "$BUILD/lispcast.conf.5" || fail "the page lacks $key"
done < <(awk '$2 == "=" && !seen[$1]++ { print $1 }' "$DIR/keys")
expect "completions" "reload restart|registrations rlocs referrals|dev" "$(completions --json re)|$(completions show r)|$(completions join 239.1.1.1 '')"
expect "more completions" "server host|dev|" "$(completions -c file setup '')|$(completions show peers '')|$(completions show groups '')"

say "The main job, and an upgrade in the middle of it."
expect "the capabilities" 000000c000003000 "$(awk '/^CapEff/ { print $2 }' "/proc/${PID[xtr1]}/status")"
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
path_becomes xdp
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=9000000 gap=500

dpkg-deb -R "${deb[0]}" "$DIR/next"
cp "$BUILD/tests/lispcastd-next" "$DIR/next/usr/sbin/lispcastd"
sed -i 's/^Version: .*/&+next/' "$DIR/next/DEBIAN/control"
dpkg-deb -Z none -b "$DIR/next" "$DIR/next.deb" >/dev/null
for name in xtr1 xtr2; do
	inside "$name" dpkg -i "$DIR/next.deb" >/dev/null
	expect "what runs" "next ${PID[$name]}" "$(query "$name" status '"\(.version) \(.pid)"')"
done
finish sender TERM
becomes "datagrams" "$(<"$DIR/sender.log")" tally receiver unique
expect "duplicates" 0 "$(tally receiver duplicates)"

eventually "the manager has heard it all" logged xtr1-manager "READY=1.*WATCHDOG=1.*RELOADING=1.*READY=1.*WATCHDOG=1"
! grep -E '^(warning|error)' "$DIR"/xtr?.log || fail "the unit's limits get in the way"
inside xtr2 mv /run/lispcast/default /run/lispcast/other
inside xtr2 systemctl reload lispcast
stop xtr1
inside xtr1 dpkg --purge lispcast >/dev/null 2>&1
! inside xtr1 test -e /var/lib/lispcast || fail "a purge leaves the state"
