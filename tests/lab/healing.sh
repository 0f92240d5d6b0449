# shellcheck shell=bash
# For scenarios that break something between host1 and the receiver named `receiver`.
NEXT=0

gets_through() {
	NEXT=$((NEXT + 1))
	send host1 "group=$GROUP" first=$NEXT count=1 "$@" && (($(tally receiver highest) > BEFORE))
}

# heals WHAT [OPTION...]: the stream comes back, and from then on nothing is lost.
heals() {
	local had
	say "After $1."
	BEFORE=$NEXT
	eventually "the stream is back after $1" gets_through "${@:2}"
	NEXT=$((NEXT + 1))
	send host1 "group=$GROUP" first=$NEXT count=1
	becomes "the last probe" $NEXT tally receiver highest
	had=$(tally receiver unique)
	send host1 "group=$GROUP" first=$((NEXT + 1)) count=100 "${@:2}"
	NEXT=$((NEXT + 100))
	becomes "datagrams after $1" $((had + 100)) tally receiver unique
	expect "duplicates after $1" 0 "$(tally receiver duplicates)"
}
