#!/usr/bin/env bash
# Runs the parts of the benchmark whose names match a pattern. The tables and the chart go to
# build/bench; with PUBLISH=1, a whole run's also replace those of docs/reference/performance.md.
set -euo pipefail
cd "$(dirname "$0")/../.."
out=build/bench
mkdir -p "$out"

{
	echo "Measured on Linux $(uname -r | cut -d - -f 1), on $(nproc) CPUs of the model $(sed -n 's/^model name\s*: //p' /proc/cpuinfo | head -n 1)."
	for part in tests/bench/parts/*.sh; do
		[[ ! $(basename "$part") =~ ${1:-} ]] || "$part"
	done
} | tee "$out/results.md"

[[ ! -s $out/chart.tsv ]] || awk -f tests/bench/chart.awk "$out/chart.tsv" >"$out/replication.svg"
printf '\nThe tables are in %s/results.md, and the chart in %s/replication.svg.\n' "$out" "$out"

[[ -n ${PUBLISH:-} && -z ${1:-} ]] || exit 0
cp "$out/replication.svg" docs/images/
sed -i -e "/^<!-- results -->/r $out/results.md" -e '/^<!-- results -->/,/^<!-- end of results -->/{//!d}' docs/reference/performance.md
