# shellcheck shell=bash
# Bash completion for lispcastctl. The commands come from its own help.

_lispcastctl() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=() choices i commands
	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		-s | --socket | -c | --config) i=$((i + 1)) ;;
		-*) ;;
		*) words+=("${COMP_WORDS[i]}") ;;
		esac
	done
	commands=$("${COMP_WORDS[0]}" --help 2>/dev/null | grep '^  [a-z]')

	if [[ $previous == -s || $previous == --socket ]]; then
		compopt -o default 2>/dev/null
		choices=$(compgen -G '/run/lispcast/*/control.sock')
	elif [[ $previous == -c || $previous == --config ]]; then
		compopt -o default 2>/dev/null
	elif [[ $current == -* ]]; then
		choices='--socket --json --all --dot --config --force --version --help'
	elif [[ $previous == dev ]]; then
		choices=$(ls /sys/class/net)
	elif ((${#words[@]} == 0)); then
		choices=$(awk '!seen[$1]++ { print $1 }' <<<"$commands")
	elif [[ ${words[*]} == show || ${words[*]} == setup ]]; then
		choices=$(awk -v "first=${words[0]}" '$1 == first { print $2 }' <<<"$commands")
	elif ((${#words[@]} > 1)) && grep -qE "^  ${words[0]} (${words[1]//[^a-z]/} |[A-Z]).*dev LINK" <<<"$commands"; then
		choices=dev
	fi
	mapfile -t COMPREPLY < <(compgen -W "${choices//[^[:alnum:][:space:]_.\/-]/}" -- "$current")
}
complete -F _lispcastctl lispcastctl
