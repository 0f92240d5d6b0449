#!/usr/bin/env bash
# Runs the parts of the benchmark whose names match a pattern. The tables and the chart go to
# build/bench; with PUBLISH=1, a whole run's also replace those of docs/reference/performance.md.
set -euo pipefail
cd "$(dirname "$0")/../.."
pattern=${1:-}
out=build/bench
mkdir -p "$out"

run_parts() {
	local part
	for part; do
		[[ ! $(basename "$part") =~ $pattern ]] || "$part"
	done
}

# publish NAME: puts $out/NAME.md between the page's two markers of that name.
publish() {
	sed -i -e "/^<!-- $1 -->/r $out/$1.md" -e "/^<!-- $1 -->/,/^<!-- end of $1 -->/{//!d}" docs/reference/performance.md
}

{
	echo "Measured on Linux $(uname -r | cut -d - -f 1), on $(nproc) CPUs of the model $(sed -n 's/^model name\s*: //p' /proc/cpuinfo | head -n 1)."
	run_parts tests/bench/parts/[0-9]*.sh
} | tee "$out/results.md"
run_parts tests/bench/parts/failover.sh | tee "$out/failover.md"

[[ ! -s $out/chart.tsv ]] || awk -f tests/bench/chart.awk "$out/chart.tsv" >"$out/replication.svg"
printf '\nThe tables are in results.md and failover.md, and the chart in replication.svg, all in %s.\n' "$out"

[[ -n ${PUBLISH:-} && -z $pattern ]] || exit 0
cp "$out/replication.svg" docs/images/
publish results
publish failover
