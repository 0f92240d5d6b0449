#!/usr/bin/env bash
# What a receiver loses when a gateway, an RLOC or an RTR fails, or when a source moves. The figures
# come from scenarios of the lab, which print "EVENT: N lost in N ms, and N doubled".
set -euo pipefail
cd "$(dirname "$0")/../../.."
# shellcheck source=tests/bench/lib.sh
. tests/bench/lib.sh

COLUMNS_OF_OUTAGES=(Event "Outage, in ms" "Packets lost" "Packets duplicated")
declare -A ELECTIONS=([querier]=Querier [pim]="PIM DR")

scenario() { "tests/lab/scenarios/$1.sh" "${@:2}"; }

# outages PATTERN: prints "outage lost doubled event" for each matching event on stdin.
outages() { sed -nE "s/^($1): (.*) lost in (.*) ms, and (.*) doubled$/\3 \2 \4 \1/p"; }

# rows EVENT LABEL...: prints a row for each time that the event happened, under the next label.
rows() {
	local outage lost doubled
	outages "$1" | while read -r outage lost doubled _; do
		shift
		row "$1" "$outage" "$lost" "$doubled"
	done
}

heading "Measured outages when one of two gateways on a LAN takes over" Election "${COLUMNS_OF_OUTAGES[@]}"
for election in querier pim; do
	scenario twins xdp 4in4 "$election" | outages '.*' | while read -r outage lost doubled event; do
		row "${ELECTIONS[$election]}" "$event" "$outage" "$lost" "$doubled"
	done
done

heading "Measured outages when an RLOC or an RTR fails, or a source moves" "${COLUMNS_OF_OUTAGES[@]}"
scenario two_rlocs xdp | rows "The first RLOC is cut off" \
	"The first of an ETR's two RLOCs is cut off, with the default probes"
scenario two_rlocs xdp tuned | rows "The first RLOC is cut off" \
	"The first of an ETR's two RLOCs is cut off, with probes every 50 ms"
scenario rtr_roles xdp | rows "The way to an RTR is cut" \
	"The ITR's path to the first of two RTRs is cut, with probes every 100 ms"
scenario rtr_tree xdp | rows "An RTR dies" \
	"In a tree of three RTRs, the only RTR of level 1 dies" \
	"In a tree of two RTRs, both of level 0, one RTR dies, which need not be the receiver's" \
	"The last RTR of a tree dies, and the ITR makes the copies itself"
scenario moving_source xdp | rows "The source moves" \
	"A source moves from site 1 to site 2" \
	"A source moves back from site 2 to site 1" \
	"A source moves from site 1 to site 2 a second time"
