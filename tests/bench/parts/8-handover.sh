#!/usr/bin/env bash
# What a receiver loses as a stream changes hands, and how soon a leave empties the core.
set -euo pipefail
cd "$(dirname "$0")/../../.."
# shellcheck source=tests/bench/lib.sh
. tests/bench/lib.sh

heading "Handover between two xTRs on a LAN" "Elected by" Event "Outage, ms" Lost Doubled
for election in querier pim; do
	tests/lab/scenarios/twins.sh xdp 4in4 "$election" |
		sed -nE 's/^(.*): (.*) lost in (.*) ms, and (.*) doubled$/\3 \2 \4 \1/p' |
		while read -r outage lost doubled event; do
			must=1000
			[[ $event != *crashes ]] || must=3000
			row "${election/pim/PIM}" "$event" "$outage ($(verdict "$outage" '<' $must))" "$lost" "$doubled"
		done
done

heading "Core traffic after the last leave" Group "Goes on for, ms"
for families in 4in4 6in4; do
	tests/lab/scenarios/fast_leave.sh xdp $families |
		sed -nE 's/^(.*1): the core carried it for (.*) ms.*/\1 \2/p' |
		while read -r group delay; do row "$group" "$delay ($(verdict "$delay" '<' 50))"; done
done
