#!/usr/bin/env bash
# Checks that each link in the manual leads to a file and a heading, and that each source file that the
# manual names exists. On the security page, each threat must name a test, and each test must exist.
# shellcheck disable=SC2016 # the backticks are Markdown's
set -euo pipefail
cd "$(dirname "$0")/.."

# anchors_of PAGE: its headings, spelt as links spell them.
anchors_of() { sed -nE '/^```/,/^```/d; s/^#+ //p' "$1" | tr '[:upper:] ' '[:lower:]-' | tr -cd 'a-z0-9_\n-'; }

# threats_of PAGE: the rows of its tables of threats, without their headings.
threats_of() { sed -n '/^| Threat |/,/^$/{/^| Threat |/d; /^| ---/d; /^|/p}' "$1"; }

# is_a_test NAME: whether it is a scenario, a fuzz target, or the suite/name of a unit or BPF test.
is_a_test() {
	case $1 in
	tests/lab/scenarios/*.sh | tests/fuzz/*.c) [[ -f $1 ]] ;;
	*) [[ $1 =~ ^[a-z0-9_]+/[a-z0-9_]+$ ]] && grep -rqzP "(?m)^Test\(${1%/*},\s+${1#*/}[,)]" tests/unit tests/bpf ;;
	esac
}

status=0
complain() { echo "$page: $1" && status=1; }

while read -r page; do
	while IFS='#' read -r file anchor; do
		target=${file:+$(dirname "$page")/$file}
		if [[ ! -e ${target:=$page} ]]; then
			complain "there is no $file"
		elif [[ -n $anchor ]] && ! grep -qxF -- "$anchor" <(anchors_of "$target"); then
			complain "$target has no heading #$anchor"
		fi
	done < <(grep -oP '\]\(\K[^):]+(?=\))' "$page")
	while read -r path; do
		[[ -e $path ]] || is_a_test "$path" || complain "there is no $path"
	done < <(grep -oP '`\K(bpf|ctl|loader|maps|tests)/[\w./-]*(?=`)' "$page")
done < <(find README.md docs -name '*.md')

page=docs/reference/security.md
[[ -n $(threats_of "$page") ]] || complain "there is no table of threats"
while IFS='|' read -r _ threat _ _ tests _; do
	[[ $tests == *'`'*'`'* ]] || complain "no test is named for:$threat"
	while read -r name; do
		is_a_test "$name" || complain "there is no test $name"
	done < <(grep -oP '`[^`]+`' <<<"$tests" | tr -d '`')
done < <(threats_of "$page")
exit "$status"
