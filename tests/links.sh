#!/usr/bin/env bash
# Checks that each link in the manual leads to a file and a heading, and that each source file that the
# manual names exists.
# shellcheck disable=SC2016 # the backticks are Markdown's
set -euo pipefail
cd "$(dirname "$0")/.."

# anchors_of PAGE: its headings, spelt as links spell them.
anchors_of() { sed -nE '/^```/,/^```/d; s/^#+ //p' "$1" | tr '[:upper:] ' '[:lower:]-' | tr -cd 'a-z0-9_\n-'; }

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
		[[ -e $path ]] || complain "there is no $path"
	done < <(grep -oP '`\K(bpf|ctl|loader|maps|tests)/[\w./-]*(?=`)' "$page")
done < <(find README.md docs -name '*.md')
exit "$status"
