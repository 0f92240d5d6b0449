#!/usr/bin/env bash
# Links, servers, sites and keys change under traffic. What did not change goes on untouched.
# variants: tc,6in6,sanitized
# thorough: xdp,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# rewrite NODE SED-SCRIPT
rewrite() { sed -i "$2" "$DIR/$1.conf" && ctl "$1" reload; }
programs() { on xtr2 tc -j filter show dev site0 ingress | jq '.[].options.prog.id // empty'; }

build_sites 3
node late second
plug_host 21 late site1 xtr2
cable second eth0 core second
ip_on core link set second master bridge0
address second eth0 192.0.2.101/24 2001:db8::101/64
sed '1,/^pin-dir/d' "$DIR/core.conf" | configure second
for n in 1 2 3; do amend "xtr$n" '[xtr]' 'keepalive-interval = 200ms'; done
start_sites 3
start second
listen steady host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=9000000 gap=500
before="$(programs) $(query xtr2 status .run) $(counter xtr2 queries_sent)"

say "A bad file changes nothing, and neither does the same one."
cp "$DIR/xtr2.conf" "$DIR/good.conf"
amend xtr2 'outer-ttl = 5' 'outer-tll = 5'
expect_match "the mistake" "xtr2.conf:$(wc -l <"$DIR/xtr2.conf"): unknown key 'outer-tll'" "$(ctl xtr2 reload 2>&1 || true)"
sed -i 's/outer-tll = 5/max-streams = 5/' "$DIR/xtr2.conf"
expect_match "the refusal" "max-streams in .xtr. has changed, which takes lispcastctl restart" "$(ctl xtr2 reload 2>&1 || true)"
cp "$DIR/good.conf" "$DIR/xtr2.conf"
ctl xtr2 reload
expect "the programs, the run and the queries" "$before" "$(programs) $(query xtr2 status .run) $(counter xtr2 queries_sent)"

say "A link comes, ahead of the other, and goes."
listen newcomer late "group=$GROUP" "source=$SOURCE"
rewrite xtr2 's/^\[interface site0\]/[interface site1]\n&/'
eventually "the newcomer is served" has_more_than newcomer 0
becomes "the links with members" "site0 site1" query xtr2 groups '[.groups[].interface] | sort | join(" ")'
ctl xtr2 join "$(asm_group 9)" dev site1
members_become "$(asm_group 9)" 2
rewrite xtr2 '/^\[interface site1\]/d'
members_become "$(asm_group 9)"
members_become "$(host_of 21)"
expect "its filters" "" "$(on xtr2 tc filter show dev site1 ingress)"

say "The key is changed, as docs/reference/security.md says."
rewrite core "s/^key = .*/&\nkey = newer\nkey-id = 0, 1/"
for n in 1 2 3; do rewrite "xtr$n" "s/^key = .*/key = newer\n&\nkey-id = 1, 0/"; done
registered xtr1 xtr2 xtr3
rewrite core "/^key = $KEY/d; s/^key-id.*/key-id = 1/; s/site lab/site renamed/"
listen third host3 "group=$GROUP" "source=$SOURCE"
list_becomes 2 3

say "What a site may no longer register goes at once, and comes back when it may."
amend core "rlocs = $(rloc_of 1), $(rloc_of 2)"
ctl core reload
list_becomes 2
rewrite core '/^rlocs/d'
list_becomes 2 3

say "Everyone moves to another Map-Server."
for n in 1 2 3; do
	amend "xtr$n" "[map-server $(rloc_of 101)]" "key = $KEY"
	ctl "xtr$n" reload
done
becomes "the members there" "$(rlocs_of 2 3)" query second registrations '[.registrations[].rloc] | join(" ")' "$GROUP"
for n in 1 2 3; do rewrite "xtr$n" "/^\[map-server $SERVER\]/,/^key-id/d"; done
becomes "what the first still holds" 0 query core status .registrations_held
leave third
list_becomes 2

finish sender TERM
received "$(<"$DIR/sender.log")" steady
