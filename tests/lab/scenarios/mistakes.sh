#!/usr/bin/env bash
# What a new user gets wrong, and the one line that each mistake earns.
# variants: auto
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

# refused PATTERN COMMAND...: it fails, with exactly one line.
refused() {
	local output
	! output=$("${@:2}" 2>&1) || fail "'${*:2}' succeeded"
	expect_match "the message" "$1" "$output"
	expect "lines in '$output'" 1 "$(wc -l <<<"$output")"
}

build_sites 2
chmod 755 "$DIR"
cp "$LISPCASTD" "$BUILD/lispcastctl" "$DIR"
nobody=(setpriv --reuid 65534 --regid 65534 --clear-groups)

refused "lacks privileges: run as root" on xtr1 "${nobody[@]}" "$DIR/lispcastd" -c "$DIR/xtr1.conf"
printf '[node]\nrloc = 192.0.2.1\ndatapth = tc\n' >"$DIR/typo.conf"
refused "typo.conf:3: unknown key 'datapth' in .node.; did you mean 'datapath'" "$LISPCASTD" --check -c "$DIR/typo.conf"
refused "absent.conf: No such file" "$LISPCASTD" -c "$DIR/absent.conf"
refused "start lispcastd, or name its socket" ctl xtr1 show status
[[ $("${nobody[@]}" "$DIR/lispcastd" --check -c "$DIR/xtr1.conf") != *"$KEY"* ]] || fail "--check shows the key"

say "A Map-Server alone needs no root."
install -d -o 65534 "$DIR/server"
sed -i "s|^control-socket.*|control-socket = $DIR/server/core.sock|" "$DIR/core.conf"
ln -s server/core.sock "$DIR/core.sock"
spawn core core "${nobody[@]}" "$DIR/lispcastd" -c "$DIR/core.conf"
eventually "it serves" ctl core show status
refused "UDP port 4342 is already in use: stop the other" on core "$LISPCASTD" -c "$DIR/core.conf"
refused "only an xtr has receivers" ctl core join 239.1.1.1

say "A wrong key, and a prefix that is not the site's."
sed -i "s/$KEY/another-secret/" "$DIR/xtr2.conf"
amend xtr1 'eid-prefix = 10.1.0.0/24, 172.16.0.0/24' '[xtr]' 'register-retry = 100ms'
amend xtr2 '[xtr]' 'register-retry = 100ms'
start xtr1 xtr2
eventually "the server names the cause" logged core "from 192.0.2.2 has the wrong key"
eventually "the xTR names the cause" logged xtr2 "does not acknowledge us: check that its .site. has our key"
[[ $(ctl xtr2 show status; ctl xtr2 show registrations) != *registered* ]] || fail "it claims to be registered"
eventually "the xTR names the prefix" logged xtr1 "accepts our key but not the prefix 172.16.0.0/24"
expect "the prefixes" "registered refused" "$(query xtr1 registrations '[.registrations[].state] | join(" ")')"
! grep -r secret "$DIR"/*.log || fail "a key is in a log"

say "The state directory."
expect "its mode and those of its files" "700 600 600" "$(stat -c %a "$DIR"/xtr1.state{,/state.mdb,/xtr-id} | xargs)"
refused "Permission denied" "${nobody[@]}" ls "$DIR/xtr1.state"

say "The control socket."
expect "its mode" 660 "$(stat -c %a "$DIR/xtr1.sock")"
refused "run as root, or in the daemon's group" "${nobody[@]}" "$DIR/lispcastctl" -s "$DIR/xtr1.sock" show status
refused "link-local group" ctl xtr1 join 224.0.0.251
refused "give a source too" ctl xtr1 join 232.1.1.1
refused "not an IP address" ctl xtr1 show groups $'239.1\n.1'
refused "one family" ctl xtr1 lookup 10.1.0.2 ff3e::1
refused "core0 is not a site link" ctl xtr1 join 239.1.1.1 dev core0
refused "no static join" ctl xtr1 leave 239.1.1.1
refused "Usage: lispcastctl lookup" ctl xtr1 lookup 239.1.1.1
expect_match "a wrong word" "show map-cache" "$(ctl xtr1 show cache 2>&1 || true)"
ctl xtr1 join 239.1.1.1 dev site0
expect "a table" "INTERFACE  SOURCE  GROUP      STATE   BY      REPORTER  AGE  EXPIRES  PACKETS  PKT/S     RATE
site0      *       239.1.1.1  joined  static  -           -        -        0      0  0 bit/s" "$(ctl xtr1 show groups)"
expect "a filter" '{"groups":[]}' "$(ctl xtr1 --json show groups 239.1.1.2 | jq -c .)"
members_become 239.1.1.1 1
ctl xtr1 leave 239.1.1.1
members_become 239.1.1.1

say "A sender that keeps the default TTL, and one outside the prefix."
ctl xtr1 join 239.1.1.2
on core "$BUILD/tools/register" "server=$SERVER" "key=$KEY" "source=$SOURCE" "group=$GROUP" rloc=192.0.2.2
list_becomes 2
send host1 "group=$GROUP" ttl=1 count=7
becomes "TTL drops" 7 counter xtr1 ttl_expired
address host1 eth0 10.77.0.2/32
send host1 "group=$GROUP" source=10.77.0.2 count=9
becomes "foreign sources" 9 counter xtr1 foreign_source
expect "copies" 0 "$(query xtr1 rlocs '.rlocs[0].copies')"
