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
	local tap=$LOGS/$1.tap status=0 began=$SECONDS good bad skipped
	echo "Running build/tests/$1, which reports when all its tests have ended."
	: >"$tap"
	"build/tests/$1" --timeout "$JOB_SECONDS" "--tap=$tap" >"$LOGS/$1.log" 2>&1 || status=$?
	skipped=$(grep -ci '^ok.*# skip' "$tap")
	good=$(($(grep -c '^ok' "$tap") - skipped))
	bad=$(grep -c '^not ok' "$tap")
	# A leak is found as a test's process exits, which Criterion only warns of.
	if ((bad == 0)) && { ((status != 0 || good == 0)) || grep -q Sanitizer "$LOGS/$1.log"; }; then bad=1; fi
	((bad == 0)) || cat "$LOGS/$1.log"
	report_job "$( ((bad)) && echo FAIL || echo ok)" "$1: $((good + bad)) tests, $skipped skipped ($((SECONDS - began)) s)"
	PASSED=$((PASSED + good)) FAILED=$((FAILED + bad)) SKIPPED=$((SKIPPED + skipped))
}

# start_scenarios KIND: one that fills queues to the brim, or races the daemon, cannot share the CPUs.
start_scenarios() {
	local line name words script kind
	for line in "${scenarios[@]}"; do
		read -r name words <<<"$line"
		script=tests/lab/scenarios/$name.sh kind=shared
		[[ $(<"$script") != *$'\n# alone\n'* ]] || kind=alone
		[[ $kind == "$1" ]] || continue
		# shellcheck disable=SC2086 # the words are the scenario's arguments
		start_job "$line" "$script" $words
		[[ $kind == shared ]] || await_jobs
	done
}

# chosen: the names on stdin that match the pattern.
chosen() {
	local name
	while IFS= read -r name; do [[ ! $name =~ $only ]] || echo "$name"; done
}

# A guest kernel gets only what depends on the kernel.
binaries=() fuzzers=()
if [[ -n ${IN_GUEST:-} ]]; then
	header="kernels${THOROUGH:+|thorough kernels}"
	mapfile -t binaries < <(chosen <<<bpf)
elif [[ -n ${EXTRA:-} ]]; then
	header=extra
else
	header="variants${THOROUGH:+|extra|thorough}"
	mapfile -t binaries < <(printf '%s\n' bpf unit unit-sanitized | chosen)
	mapfile -t fuzzers < <(basename -s .c tests/fuzz/*.c | sed 's/^/fuzz /' | chosen)
fi
mapfile -t scenarios < <(list_scenarios "$header" | chosen)
JOBS_PLANNED=$((${#binaries[@]} + ${#fuzzers[@]} + ${#scenarios[@]}))

for name in "${binaries[@]}"; do run_criterion "$name"; done
start_scenarios alone
for name in "${fuzzers[@]}"; do start_job "$name" tests/fuzz/run.sh "${name#fuzz }"; done
start_scenarios shared
report_jobs
