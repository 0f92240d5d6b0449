#!/usr/bin/env bash
# What it costs an ETR to check each packet's sender. The same daemon is reloaded with the check on
# and off in turn, so that nothing else differs.
# shellcheck source=tests/bench/rig.sh
. "$(dirname "$0")/../rig.sh"

build_rig
for name in xdp tc; do
	register_sender "$name" 10.99.0.0 length=16
	ctl "$name" join 239.2.0.1
	cp "$DIR/$name.conf" "$DIR/$name.checked"
	printf '[xtr]\naccept-from = 0.0.0.0/0, ::/0\n' | cat "$DIR/$name.conf" - >"$DIR/$name.open"
done

# rate_when CONFIGURATION NAME OPTION...
rate_when() {
	cp "$DIR/$2.$1" "$DIR/$2.conf"
	ctl "$2" reload
	rate "$2" "dev=$2-0" tunnel=lisp "to=172.16.${NUMBER[$2]}.1" source=10.99.0.2 group=239.2.0.1 "${@:3}"
}

# cost NAME OPTION...: the two take turns at going first.
cost() {
	local round checked open
	rate_when checked "$@" >/dev/null
	for ((round = 0; round < 2 * ROUNDS + 1; round++)); do
		if ((round % 2)); then
			checked=$(rate_when checked "$@") open=$(rate_when open "$@")
		else
			open=$(rate_when open "$@") checked=$(rate_when checked "$@")
		fi
		calculate '%f\n' "100 * $open / $checked - 100"
	done | median | awk '{ printf "%.1f%%", $1 }'
}

heading "Extra cost of checking the sender, when decapsulating packets of 64 bytes" Hook \
	"When one source sends" "When 1,024 sources send in turn"
for name in xdp tc; do
	row "${name^^}" "$(cost "$name")" "$(cost "$name" flows=1024 vary=source)"
done
