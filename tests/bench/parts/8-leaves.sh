#!/usr/bin/env bash
# How long a stream goes on crossing the core after its last receiver has left.
set -euo pipefail
cd "$(dirname "$0")/../../.."
# shellcheck source=tests/bench/lib.sh
. tests/bench/lib.sh

heading "Time for which a stream still crosses the core after the last leave" Group "Time, in ms"
for families in 4in4 6in4; do
	tests/lab/scenarios/fast_leave.sh xdp $families |
		sed -nE 's/^(.*1): the core carried it for (.*) ms.*/\1 \2/p' |
		while read -r group delay; do row "$group" "$delay"; done
done
