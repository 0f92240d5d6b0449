#!/usr/bin/env bash
# Checks that dependencies point one way, between folders and between files, and that protocol code has
# no I/O and no clock. The arguments are the compiled objects, from which it reads who calls whom.
set -euo pipefail
cd "$(dirname "$0")/.."

XTR="forwarding xtr_common itr etr xtr"
PROTOCOLS="base wire probe membership $XTR pim overlay_pim lan mapping federation"

# Each folder, and what it may include besides itself.
declare -A MAY_INCLUDE=(
	[maps]=""
	[bpf]="maps vmlinux"
	[ctl]="base control/protocol.h"
	[loader/base]=""
	[loader/wire]="base"
	[loader/membership]="base wire"
	[loader/probe]="base wire"
	[loader/forwarding]="base wire"
	[loader/xtr_common]="base wire probe forwarding"
	[loader/itr]="base wire forwarding xtr_common"
	[loader/etr]="base wire forwarding xtr_common"
	[loader/xtr]="base wire probe $XTR"
	[loader/pim]="base wire forwarding xtr"
	[loader/overlay_pim]="base wire probe forwarding xtr_common xtr pim/settings.h"
	[loader/lan]="base wire membership xtr_common pim"
	[loader/mapping]="base wire probe"
	[loader/federation]="base wire mapping xtr_common"
	[loader/os]="base wire"
	[loader/control]="base os"
	[loader/datapath]="base wire probe $XTR os maps"
	[loader/config]="base wire maps probe/name_table.h membership/router.h federation/settings.h xtr_common/settings.h pim/settings.h overlay_pim/settings.h mapping/settings.h datapath/settings.h"
	[loader/site]="$PROTOCOLS os datapath"
	[loader/state]="$PROTOCOLS os config site"
	[loader/metrics]="$PROTOCOLS os datapath config maps"
	[loader/commands]="$PROTOCOLS control datapath config site"
	[loader/daemon]="$PROTOCOLS os control datapath config site state metrics commands maps"
)

# The modules on one line are parts of one state machine, and may depend on each other.
CIRCLES=(
	# Each of RFC 7761's state machines raises events in the others.
	pim/{pim,link,tree,upstream,downstream,asserts,rp,dr}:pim
	# A join needs a root, and a root that moves sends its joins again. All share one structure.
	overlay_pim/{overlay_pim,joiner,roots,oifs,admission}:overlay_pim
	# A change of members rebuilds a tree, and each step of a tree notifies the members.
	mapping/{server,rtr_trees,rtrs,formats,tree_versions,tree_room,owners,rendezvous}:map_server
	# A claim may evict another site's member, which changes the registry in turn.
	mapping/{registry,eviction}:registry
	# A request waits for a lookup of its source, and is then routed again.
	federation/{federation,remotes}:federation
)

status=0
for folder in bpf ctl maps loader/*; do
	allowed=" ${folder##*/} ${MAY_INCLUDE[$folder]} "
	while IFS='"' read -r place header _; do
		[[ $header != */* || $allowed == *" ${header%%/*} "* || $allowed == *" $header "* ]] && continue
		echo "${place%%:*} may not include $header"
		status=1
	done < <(grep -rH '^#include "' "$folder")
done

for folder in $PROTOCOLS; do
	if grep -rE '#include <(time|unistd|fcntl|sys/.*|bpf/.*|event2/.*)\.h>' "loader/$folder"; then
		echo "protocol code has no I/O and no clock"
		status=1
	fi
done

# Each of these two prints a line "USER USED" for every dependency between two files.
includes() { grep -rH '^#include "' ctl loader | sed -E 's/:#include "(.*)".*/ \1/'; }
calls() {
	nm -Ag "$@" | sed -E 's|^[^:]*/obj/||' | awk '
		{ sub(/:.*/, "", $1) }
		$(NF - 1) == "U" { user[++n] = $1; symbol[n] = $NF; next }
		{ home[$NF] = $1 }
		END { for (i in user) if (symbol[i] in home) print user[i], home[symbol[i]] }'
}

# A source, its header and its object are one module. tsort names the members of any circle.
has_no_circle() {
	sed -E 's,loader/,,g; s/\.[cho]( |$)/\1/g' | awk -v "circles=${CIRCLES[*]}" '
		BEGIN { for (i = split(circles, words, /[ :]/); i; i -= 2) joined[words[i - 1]] = words[i] }
		{ print $1 in joined ? joined[$1] : $1, $2 in joined ? joined[$2] : $2 }' | tsort >/dev/null
}

includes | has_no_circle || status=1
calls "$@" | has_no_circle || status=1
exit "$status"
