#!/usr/bin/env bash
# A site with a key of its own fills a stream's list and the registry. The other site's receivers are
# served, before and after a restart of the Map-Server, and the log names the site that is to blame.
# variants: auto,4in4
# thorough: tc,6in6,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

if ((OUTER == 4)); then made_up=172.16.0.1; else made_up=2001:db8:1::1; fi
build_sites 3
amend core '[site greedy]' 'key = greedy' '[mapping]' 'max-registrations = 1500'
start_sites 3

greedy() { on core "$BUILD/tools/register" "server=$SERVER" key=greedy "rloc=$made_up" "$@" >/dev/null; }
length() { query xtr1 map-cache '.map_cache[0].rlocs | length' "$GROUP" "$SOURCE"; }
is_listed() { [[ " $(list_at xtr1) " == *" $(rloc_of "$1") "* ]]; }

greedy "source=$SOURCE" "group=$GROUP" rlocs=1024
becomes "the list's length" 1024 length
greedy "source=$(host_of 9)" "group=$GROUP" groups=500
becomes "the registrations" 1500 query core status .registrations_held

listen first host2 "group=$GROUP" "source=$SOURCE"
eventually "the first receiver is listed" is_listed 2
send host1 "group=$GROUP" count=10 gap=5000
received 10 first
count core share_exceeded
logged core "site greedy .* share|site greedy holds the most" || fail "the log does not name the greedy site"
if logged core "site lab"; then fail "the log blames the other site"; fi

say "The restored state is shared in the same way."
finish core KILL || true
start core
expect "the registrations" 1500 "$(query core status .registrations_held)"
listen second host3 "group=$GROUP" "source=$SOURCE"
eventually "the second receiver is listed" is_listed 3
is_listed 2 || fail "the first receiver has lost its place"
expect "the list's length" 1024 "$(length)"
send host1 "group=$GROUP" first=10 count=10 gap=5000
received 20 first
received 10 second
