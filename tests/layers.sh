#!/usr/bin/env bash
# Checks that includes point one way, and that protocol code has no I/O and no clock.
set -euo pipefail
cd "$(dirname "$0")/.."

# Each folder, and what it may include besides itself.
declare -A MAY_INCLUDE=(
	[maps]=""
	[bpf]="maps vmlinux"
	[ctl]="base control/protocol.h"
	[loader/base]=""
	[loader/wire]="base"
	[loader/membership]="base wire"
	[loader/probe]="base wire"
	[loader/xtr]="base wire probe"
	[loader/pim]="base wire xtr"
	[loader/overlay]="base wire probe xtr pim/settings.h"
	[loader/mapping]="base wire probe"
	[loader/federation]="base wire mapping xtr/resolver.h"
	[loader/os]="base wire"
	[loader/control]="base os"
	[loader/datapath]="base wire probe xtr os maps"
	[loader/config]="base wire maps membership/router.h federation/settings.h xtr/settings.h pim/settings.h overlay/settings.h mapping/settings.h datapath/settings.h"
	[loader/daemon]="base wire probe membership xtr pim overlay mapping federation os control datapath config maps"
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
if grep -rE '#include <(time|unistd|fcntl|sys/.*|bpf/.*|event2/.*)\.h>' loader/{base,wire,probe,membership,xtr,pim,overlay,mapping,federation}; then
	echo "protocol code has no I/O and no clock"
	status=1
fi
exit "$status"
