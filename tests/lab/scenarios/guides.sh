#!/usr/bin/env bash
# Runs the commands of a guide, with the package, on the machines that its comments name.
# variants: hosts
# thorough: sites
# shellcheck source=tests/lab/machines.sh
. "$(dirname "$0")/../machines.sh"

declare -A EXPECTED=()
prints() { [[ $(inside "$1" bash -e "$2") =~ $3 ]]; }

# run_block DIRECTIVE FILE
run_block() {
	local name how=${1#*| }
	for name in ${1%%|*}; do
		case $how in
		until\ *) eventually "$name prints ${how#* }" prints "$name" "$2" "${how#* }" ;;
		later\ *)
			spawn "$name-block" "$name" timeout 60 bash -e "$2"
			EXPECTED[$name-block]=${how#* }
			;;
		*) operate "$name" bash -eo pipefail "$2" || fail "on $name: $(<"$2")" ;;
		esac
	done
}

if [[ $1 == hosts ]]; then machines=(a b c); else machines=(east west hub); fi
build_core
for n in 1 2 3; do
	node "${machines[n - 1]}"
	cable "${machines[n - 1]}" eth0 core "port$n"
	ip_on core link set "port$n" master bridge0
	address "${machines[n - 1]}" eth0 "192.0.2.1$n/24"
	[[ $1 != hosts ]] || ip_on "${machines[n - 1]}" route add default via 192.0.2.100
done
if [[ $1 == sites ]]; then
	node camera viewer
	plug_host 1 camera eth1 east
	plug_host 2 viewer eth1 west
	machines+=(camera viewer)
fi
boot "${machines[@]}"

awk -v folder="$DIR" '/^<!-- on / { n++; gsub(/^<!-- on | -->$/, ""); print n, $0; next }
	/^```sh$/ { if (n == seen++) exit 1; inside = 1; next }
	/^```/ { inside = 0 }
	inside { print >(folder "/block" n) }' "$ROOT/docs/guides/$1.md" >"$DIR/blocks" || fail "a block does not say where it runs"
while read -r -u 9 number directive; do run_block "$directive" "$DIR/block$number"; done 9<"$DIR/blocks"
((${#EXPECTED[@]})) || fail "the guide receives nothing"
for name in "${!EXPECTED[@]}"; do eventually "$name has printed it" logged "$name" "${EXPECTED[$name]}"; done
