#!/usr/bin/env bash
# enter.sh FOLDER COMMAND...: runs it with the folder's name as the host's, and the folder's run and
# etc over the machine's. The caller makes new mount and UTS namespaces, so the machine sees nothing.
set -euo pipefail

for kind in mnt uts; do
	[[ $(readlink "/proc/self/ns/$kind") != "$(readlink "/proc/$PPID/ns/$kind")" ]] ||
		{ echo "$0 must run under unshare --mount --uts" >&2 && exit 2; }
done

hostname "${1##*/}"
mount --no-mtab --bind "$1/run" /run
for file in "$1"/etc/*; do
	[[ ! -e /etc/${file##*/} ]] || mount --no-mtab --bind "$file" "/etc/${file##*/}"
done
exec "${@:2}"
