#!/usr/bin/env bash
# monitor, tree, rates and metrics, with a link whose name is out to break each format.
# variants: auto,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

ODD='a"b\N&lt'
scrape() { on "$1" curl -sf --noproxy '*' http://127.0.0.1:9342/metrics; }
sample() { scrape "$1" | awk -v name="lispcast_$2" '$1 == name { print $2 }'; }
rate_is_near() { query "$@" | awk '{ exit !($1 > 100 && $1 <= 510) }'; }

build_sites 3
ip_on xtr2 link set site0 down
ip_on xtr2 link set site0 name "$ODD" up
configure_xtr 2 "$ODD"
for name in core xtr1 xtr2; do amend "$name" '[metrics]' 'listen = 127.0.0.1:9342'; done
start_sites 3
expect "TCP ports where there is no [metrics]" "" "$(on xtr3 ss -Hltn)"

spawn text xtr1 "$BUILD/lispcastctl" -s "$DIR/xtr1.sock" monitor
spawn json xtr2 "$BUILD/lispcastctl" -s "$DIR/xtr2.sock" --json monitor
for name in text json; do eventually "$name monitors" logged $name listening; done
for n in 2 3; do listen "site$n" "host$n" "group=$GROUP" "source=$SOURCE"; done
list_becomes 2 3
eventually "the list is told" logged text "^[0-9:.]{12}  list  +\($SOURCE, $GROUP\) has 2 RLOCs"
becomes "the join" "$ODD: joined ($SOURCE, $GROUP)" jq -r 'select(.kind == "membership").text' "$DIR/json.log"

expect "the tree" "($SOURCE, $GROUP)
\`-- ITR 192.0.2.1
    |-- ETR 192.0.2.2 (this node)
    |   \`-- $ODD
    \`-- ETR 192.0.2.3" "$(ctl xtr2 tree "$GROUP")"
expect "the Map-Server's" "192.0.2.1 192.0.2.2 192.0.2.3" "$(ctl core --json tree "$GROUP" | jq -r '.trees[] | .itrs + .rlocs | join(" ")')"
ctl xtr2 tree "$GROUP" --dot | dot -Tsvg >"$DIR/tree.svg"
expect "edges in the picture" 4 "$(grep -c 'class="edge"' "$DIR/tree.svg")"
grep -qF '>a&quot;b\N&amp;lt</text>' "$DIR/tree.svg" || fail "the link's name is not drawn as it is"

spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=2000
eventually "the stream has a rate" rate_is_near xtr1 map-cache '.map_cache[0].packets_per_second'
eventually "an RLOC has a rate" rate_is_near xtr1 rlocs '.rlocs[0].bits_per_second / 8 / 128'
comes_to_match "the ETR's table" "[0-9]s .* kbit/s" ctl xtr2 show groups
finish sender TERM

send host1 "group=$GROUP" ttl=1 count=7
becomes "TTL drops" 7 sample xtr1 'drops_total{scope="datapath",reason="ttl_expired"}'
expect "the state" 1 "$(sample xtr1 'map_server_state{server="192.0.2.100",state="registered"}')"
expect "the fill" "1 131072" "$(sample xtr1 'map_entries{map="streams"}') $(sample xtr1 'map_max_entries{map="streams"}')"
[[ $(scrape xtr1) != *group_packets* ]] || fail "groups have series unasked"
amend xtr1 'max-groups = 10'
ctl xtr1 reload
expect "the group's packets" $(($(<"$DIR/sender.log") + 7)) \
	"$(sample xtr1 "group_packets_total{instance_id=\"0\",source=\"$SOURCE\",group=\"$GROUP\"}")"
for name in core xtr1 xtr2; do scrape "$name" | PATH=$PATH:$BUILD/tools promtool check metrics; done

say "Idle connections neither pile up nor keep a scrape out."
# shellcheck disable=SC2016 # the inner shell expands these
spawn idlers xtr1 bash -c 'for _ in {1..200}; do exec {fd}<>/dev/tcp/127.0.0.1/9342; done; echo "open $fd"; exec sleep 60'
eventually "they are open" logged idlers open
scrape xtr1 >/dev/null
(($(find "/proc/${PID[xtr1]}/fd" -type l | wc -l) < 120)) || fail "they have piled up"
