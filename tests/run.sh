#!/usr/bin/env bash
# Runs the unit, BPF, fuzz and lab tests whose names match a pattern, and ends with their count.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
# shellcheck source=tests/jobs.sh
. tests/jobs.sh

only=${1:-}
export LISPCAST_CAPTURES=${LISPCAST_CAPTURES:-$PWD/../shared/captures}

# Each of a Criterion binary's tests counts for itself.
run_criterion() {
	local tap=$LOGS/$1.tap status=0 good bad skipped
	[[ $1 =~ $only ]] || return 0
	: >"$tap"
	"build/tests/$1" --timeout "$JOB_SECONDS" "--tap=$tap" >"$LOGS/$1.log" 2>&1 || status=$?
	skipped=$(grep -ci '^ok.*# skip' "$tap")
	good=$(($(grep -c '^ok' "$tap") - skipped))
	bad=$(grep -c '^not ok' "$tap")
	# A leak is found as a test's process exits, which Criterion only warns of.
	if ((bad == 0)) && { ((status != 0 || good == 0)) || grep -q Sanitizer "$LOGS/$1.log"; }; then bad=1; fi
	((bad == 0)) || cat "$LOGS/$1.log"
	printf '%-5s %s: %d tests, %d skipped\n' "$( ((bad)) && echo FAIL || echo ok)" "$1" $((good + bad)) "$skipped"
	PASSED=$((PASSED + good)) FAILED=$((FAILED + bad)) SKIPPED=$((SKIPPED + skipped))
}

# start_scenarios KIND: one that fills queues to the brim, or races the daemon, cannot share the CPUs.
start_scenarios() {
	local line name words script kind
	for line in "${scenarios[@]}"; do
		read -r name words <<<"$line"
		script=tests/lab/scenarios/$name.sh kind=shared
		[[ $(<"$script") != *$'\n# alone\n'* ]] || kind=alone
		[[ $line =~ $only && $kind == "$1" ]] || continue
		# shellcheck disable=SC2086 # the words are the scenario's arguments
		start_job "$line" "$script" $words
		[[ $kind == shared ]] || await_jobs
	done
}

# A guest kernel gets only what depends on the kernel.
header="variants${THOROUGH:+|thorough}"
[[ -z ${IN_GUEST:-} ]] || header="kernels${THOROUGH:+|thorough kernels}"
mapfile -t scenarios < <(list_scenarios "$header")

run_criterion bpf
start_scenarios alone
if [[ -z ${IN_GUEST:-} ]]; then
	run_criterion unit
	run_criterion unit-sanitized
	for source in tests/fuzz/*.c; do
		name=$(basename "$source" .c)
		[[ ! "fuzz $name" =~ $only ]] || start_job "fuzz $name" tests/fuzz/run.sh "$name"
	done
fi
start_scenarios shared
report_jobs
