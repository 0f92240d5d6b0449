#!/usr/bin/env bash
# Runs the programs whose names match a pattern, on a LAN and in a cloud, and ends with their count.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
# shellcheck source=tests/jobs.sh
. tests/jobs.sh

only=${1:-}

for script in tests/apps/programs/*.sh; do
	for variant in $(eval echo "$(sed -n 's/^# variants: //p' "$script")"); do
		read -ra words <<<"${variant//,/ }"
		name="$(basename "$script" .sh) ${words[*]}"
		[[ ! $name =~ $only ]] || start_job "$name" "$script" "${words[@]}"
	done
done
report_jobs
