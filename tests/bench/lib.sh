# shellcheck shell=bash
# What the parts of the benchmark share. Each part prints Markdown.
ROUNDS=${ROUNDS:-9}

# Prints the median of the numbers on stdin.
median() { sort -g | awk '{ value[NR] = $1 } END { print (value[int((NR + 1) / 2)] + value[int(NR / 2) + 1]) / 2 }'; }

calculate() { awk "BEGIN { printf \"$1\", $2 }"; }

row() { (IFS='|' && printf '|%s|\n' "$*" | sed 's/|/ | /g; s/^ //; s/ $//'); }

heading() {
	local column rule=()
	printf '\n### %s\n\n' "$1"
	for column in "${@:2}"; do rule+=("${column:+---}"); done
	row "${@:2}"
	row "${rule[@]}"
}

last_cpu() { taskset -cp $$ | sed 's/.*[ ,-]//'; }

JOINS=20

# join_times SENDER RECEIVER HAS-LEFT [OPTION...]: the receiver joins $GROUP again and again.
join_times() {
	local i
	spawn sender "$1" "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=100
	for ((i = 0; i < JOINS; i++)); do
		listen receiver "$2" "group=$GROUP" "${@:4}"
		eventually "a packet arrives" has_more_than receiver 0
		tally receiver first_after_join_us
		leave receiver
		eventually "it has left" "$3"
	done >"$DIR/joins"
	finish sender TERM
}

join_median() { calculate '%.1f ms' "$(median <"$DIR/joins") / 1000"; }
slowest_join() { calculate '%.1f ms' "$(sort -n "$DIR/joins" | tail -n 1) / 1000"; }
