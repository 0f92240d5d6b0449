# shellcheck shell=bash
# What the parts of the benchmark share. Each part prints Markdown.
ROUNDS=${ROUNDS:-9}

# median: of the numbers on stdin.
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

# verdict VALUE COMPARISON MUST [AIM]
verdict() {
	if (($(calculate %d "!($1 $2 $3)"))); then
		echo "**missed**"
	elif [[ -n ${4:-} ]] && (($(calculate %d "($1 $2 $4)"))); then
		echo "aim met"
	else
		echo "met"
	fi
}
