#!/usr/bin/env bash
# Every command, flag, configuration key, JSON field, counter, metric and BPF map of the last release
# is still there, and the released lispcastctl can read all that this version's daemons say. The
# names come from the release's own programs and sources.
#
#   host1 -- xtr1 --+-- xtr2 -- host2        xtr1 speaks PIM, and xtr7 is an RTR
#            xtr7 --+-- root                 root is a DDT root and resolver, and delegates to core
#                [ core ]
#
# variants: xdp,4in4
# shellcheck source=tests/lab/release.sh
. "$(dirname "$0")/../release.sh"

# expect_kept WHAT OLD COMMAND...: the command comes to print every line of OLD.
expect_kept() {
	[[ -n $2 ]] || fail "the release shows no $1"
	becomes "$1 that are gone" "" missing_from "${@:2}"
	say "$(wc -l <<<"$2") $1 are kept."
}

missing_from() { comm -23 <(sort -u <<<"$1") <("${@:2}" | sort -u); }

commands_of() { "$1" --help | grep -oP '^  \K[a-z][a-z-]*( [a-z][a-z-]*)?'; }
flags_of() { "$1" --help | grep -oP '^ +(-\w, )?--[a-z-]+' | grep -oP -- '-[a-z-]+'; }

# flags_taken PROGRAM FLAG...: with --help behind it, a flag that is known has no other effect.
flags_taken() {
	local flag
	for flag in "${@:2}"; do
		if "$1" "$flag" word --help >/dev/null 2>&1; then say "$flag"; fi
	done
}

# released_keys: prints "SECTION[:ARGUMENT] KEY [WORD]" for each key of the schema and each of its words.
released_keys() {
	cc -E -P -D_GNU_SOURCE -iquote "$RELEASE" -iquote "$RELEASE/loader" "$RELEASE/loader/config/schema.c" |
		tr -d '\n' | grep -oP 'struct key \w+(?=\[\])|"[a-z-]+", VALUE_|\[\]\)\{[^}]*|\] = \{ "[a-z-]+", [^}]*_keys' | awk -F '"' '
		/^struct key/ { table = substr($0, 12) }
		/VALUE_$/ { key = $2; keys[table] = keys[table] "," key }
		/^\[\]/ { for (i = 2; i < NF; i += 2) if ($i) keys[table] = keys[table] "," key " " $i }
		/^\] = / {
			table = $NF
			sub(/.*[ ,]/, "", table)
			count = split(keys[table], list, ",")
			for (i = 2; i <= count; i++) print $2 ($4 ? ":" $4 : ""), list[i]
		}'
}

# keys_taken PROGRAM LINES: prints those of the lines that name nothing unknown. A key with no value is
# refused too, but for another reason.
keys_taken() {
	local -A example=([NAME]=lab [ADDRESS]=192.0.2.9 [PREFIX]=192.0.2.0/24)
	local section key word title complaint
	while read -r section key word; do
		title=$section
		[[ $section != *:* ]] || title="${section%:*} ${example[${section#*:}]}"
		complaint=$("$1" --check -c /dev/stdin 2>&1 >/dev/null <<<"[$title]"$'\n'"$key = $word") || true
		[[ $complaint == *unknown\ @(section|key)* || -n $word && $complaint == *"cannot be '$word'"* ]] ||
			say "$section $key${word:+ $word}"
	done <<<"$2"
}

# effective_keys PROGRAM: what --check prints for each node, less the values.
effective_keys() {
	local name
	for name in "${DAEMONS[@]}"; do
		"$1" --check -c "$DIR/$name.conf" | awk -v name="$name" '/^\[/ { section = $0 } / = / { print name, section, $1 }'
	done
}

# Each command has a node on which its answer has rows, and a few have several.
nodes_for() {
	case $1 in
	'show status' | 'show registrations' | tree) say xtr1 core ;;
	lookup) say xtr1 root ;;
	why) say core ;; # an xTR takes over a second
	'show groups' | join | leave) say xtr2 ;;
	'show referrals' | restart) say root ;;
	*) say xtr1 ;;
	esac
}

# answer NODE COMMAND OPTION...
answer() {
	local words line
	read -ra words <<<"$2"
	case $2 in
	join | leave) words+=("$(asm_group 1)") ;;
	lookup | why) words+=("$SOURCE" "$GROUP") ;;
	tree) words+=("$GROUP") ;;
	'show referrals') ctl "$1" lookup "$SOURCE" "$GROUP" >/dev/null ;; # a restart empties this table
	monitor)
		read -r -t "$PATIENCE" line < <(exec "$LISPCASTCTL" -s "$DIR/$1.sock" "${@:3}" monitor) && say "$line"
		kill "$!"
		return
		;;
	esac
	ctl "$1" "${@:3}" "${words[@]}"
}

# answers OPTION...: what each command prints, after a JSON string that names its node and itself.
answers() {
	local command name
	while read -r command; do
		for name in $(nodes_for "$command"); do
			say "\"$name: $command\""
			answer "$name" "$command" "$@" || return
		done
	done <<<"$commands"
}

# A table with no rows gives only its own name.
fields() { answers --json | jq -rn 'inputs as $asked | input | paths | "\($asked): \(map(strings) | join("."))"' | sort -u; }

# unseen_fields: those of the release's sources that are in no answer. It keeps the others in a file.
unseen_fields() {
	fields >"$DIR/fields" && missing_from "$in_sources" grep -oP '\w+$' "$DIR/fields"
}

fields_in_sources() {
	grep -Pzoh 'JSON_ROW(\((?:[^()]++|(?1))*\))' "$RELEASE"/loader/daemon/*.c | tr '\0' '\n' | grep -oP '\{ "\K\w+(?=",)' | sort -u
}

counters() { query xtr1 counters '.counters[] | "\(.scope) \(.name) \(.drop)"'; }

# A label's value is part of the name, unless it is an address, a link or a version, which have digits.
metrics() {
	local name
	for name in xtr1 core; do on "$name" curl -sf --noproxy '*' http://127.0.0.1:9342/metrics; done |
		sed -E '/^# HELP/d; /^#/!s/ [0-9]+$//; s/="[^"]*[0-9][^"]*"//g' | sort -u
}
metrics_without_samples() {
	metrics >"$DIR/metrics" && missing_from "$(awk '/^# TYPE/ { print $3 }' "$DIR/metrics")" grep -oP '^\w+' "$DIR/metrics"
}

# A name with a dot, such as .rodata.cst16, is the compiler's.
maps() {
	local id
	{ grep -hs ^map_id "/proc/${PID[xtr1]}"/fdinfo/* || true; } | while read -r _ id; do
		bpftool -j map show id "$id" 2>/dev/null || true # a list's devmap may have gone meanwhile
	done | jq -r '.name | values' | grep -vF .
	find "$DIR/pins/xtr1" -type f -printf 'pinned %f\n'
}

DAEMONS=(root core xtr1 xtr2 xtr7)
build_sites 2
add_rtr 7 0
add_ddt_root
amend xtr1 'pim = yes'
amend core '[mapping]' 'tree-delay = 0'
for name in xtr1 core; do amend "$name" '[metrics]' 'listen = 127.0.0.1:9342' 'max-groups = 10'; done

commands=$(commands_of "$OLD_CTL")
expect_kept commands "$commands" commands_of "$NEW_CTL"
for program in DAEMON CTL; do
	old=OLD_$program new=NEW_$program
	mapfile -t flags < <(flags_of "${!old}")
	expect_kept "flags of ${!old##*/}" "$(flags_of "${!old}")" flags_taken "${!new}" "${flags[@]}"
	expect "a flag that never was" "" "$(flags_taken "${!new}" --never)"
done

keys=$(released_keys)
expect_kept "keys and words of the schema" "$keys" keys_taken "$NEW_DAEMON" "$keys"
expect "keys that never were" "" "$(keys_taken "$NEW_DAEMON" $'never name\nnode never\nnode roles never\nsite:NAME never')"
printed=$(effective_keys "$OLD_DAEMON")
expect_kept "keys that --check prints" "$printed" effective_keys "$NEW_DAEMON"
expect "printed keys that were not found in the schema" "" \
	"$(missing_from "$(awk '{ print $NF }' <<<"$printed")" say "$(cut -d ' ' -f 2 <<<"$keys")")"

start "${DAEMONS[@]}"
registered xtr1 xtr2 xtr7
listen member host2 "group=$GROUP" "source=$SOURCE"
list_becomes 7
on host1 ping -qc 1 -w "$PATIENCE" "$(host_of 2)" >/dev/null

say "The tables are full enough for the release to show every field and metric that it has."
in_sources=$(fields_in_sources)
[[ -n $in_sources ]] || fail "the release's sources show no JSON fields"
becomes "fields that the lab does not show" "" unseen_fields
becomes "metrics that the lab does not show" "" metrics_without_samples
old_fields=$(<"$DIR/fields") old_metrics=$(<"$DIR/metrics") old_counters=$(counters) old_maps=$(maps)

for name in "${DAEMONS[@]}"; do upgrade "$name"; done
expect_kept "JSON fields for the released lispcastctl" "$old_fields" fields
eventually "the released lispcastctl prints every answer as text" answers
comes_to_match "its table" "$SOURCE +$GROUP +active .* $(rloc_of 7)" ctl xtr1 show map-cache
LISPCASTCTL=$NEW_CTL
expect_kept "JSON fields" "$old_fields" fields
expect_kept counters "$old_counters" counters
expect_kept "lines of metrics" "$old_metrics" metrics
expect_kept "maps and pins" "$old_maps" maps
