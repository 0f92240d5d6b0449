# shellcheck shell=bash
# Runs tests side by side, and counts them. Status 77 is a skip.
PARALLEL=${PARALLEL:-$(nproc)}
JOB_SECONDS=${JOB_SECONDS:-180}
LOGS=$(mktemp -d)
PASSED=0 FAILED=0 SKIPPED=0
JOBS_ENDED=0 JOBS_PLANNED= # a runner that sets the second gets its lines numbered
declare -A JOB_NAME=() JOB_START=()

end_jobs() {
	((${#JOB_NAME[@]} == 0)) || kill "${!JOB_NAME[@]}" 2>/dev/null
	wait
	rm -rf "$LOGS"
}
trap end_jobs EXIT
trap 'exit 130' INT TERM

log_of() { echo "$LOGS/${1//[^a-z0-9]/_}.log"; }

# report_job VERDICT TEXT: .ci/run looks for FAIL in these lines.
report_job() {
	JOBS_ENDED=$((JOBS_ENDED + 1))
	[[ -z $JOBS_PLANNED ]] || printf '[%*d/%d] ' "${#JOBS_PLANNED}" "$JOBS_ENDED" "$JOBS_PLANNED"
	printf '%-5s %s\n' "$1" "$2"
}

collect_job() {
	local pid status=0 name
	wait -n -p pid "${!JOB_NAME[@]}" || status=$?
	if [[ -z ${pid:-} ]]; then # it has ended unseen, and only a plain wait still knows how
		for pid in "${!JOB_NAME[@]}"; do kill -0 "$pid" 2>/dev/null || break; done
		status=0
		wait "$pid" || status=$?
	fi
	name=${JOB_NAME[$pid]}
	unset "JOB_NAME[$pid]"
	case $status in
	0)
		PASSED=$((PASSED + 1))
		report_job ok "$name ($((SECONDS - JOB_START[$pid])) s)"
		;;
	77)
		SKIPPED=$((SKIPPED + 1))
		report_job skip "$name: $(tail -n 1 "$(log_of "$name")")"
		;;
	*)
		FAILED=$((FAILED + 1))
		report_job FAIL "$name (status $status)"
		head -n "${LOG_LINES:-150}" "$(log_of "$name")" | sed 's/^/      /'
		;;
	esac
}

# start_job NAME COMMAND...
start_job() {
	while ((${#JOB_NAME[@]} >= PARALLEL)); do collect_job; done
	timeout --foreground --kill-after 20 "$JOB_SECONDS" "${@:2}" >"$(log_of "$1")" 2>&1 </dev/null &
	JOB_NAME[$!]=$1
	JOB_START[$!]=$SECONDS
}

# list_scenarios PATTERN: a line for each variant that a scenario lists after "# PATTERN:".
list_scenarios() {
	local script variant
	for script in tests/lab/scenarios/*.sh; do
		for variant in $(eval echo "$(sed -En "s/^# ($1): //p" "$script" | paste -s)"); do
			echo "$(basename "$script" .sh) ${variant//,/ }"
		done
	done
}

await_jobs() {
	while ((${#JOB_NAME[@]})); do collect_job; done
}

report_jobs() {
	await_jobs
	echo "$PASSED passed, $FAILED failed$( ((SKIPPED == 0)) || echo ", $SKIPPED skipped")"
	((FAILED == 0 && PASSED > 0))
}
