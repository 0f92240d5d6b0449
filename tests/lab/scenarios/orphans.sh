#!/usr/bin/env bash
# With no daemon, forwarding stops after survival-time; --cleanup leaves the machine as it was; and
# a daemon with no saved state still takes over without loss.
# thorough: xdp,4in4,sanitized
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

machine_state() {
	ip_on xtr2 -j link | jq -c '[.[] | [.ifname, .flags, .xdp]]'
	on xtr2 tc qdisc show
	ls -A "$DIR/pins"
}
is_cut_off() {
	local before
	before=$(tally receiver unique)
	send host1 "group=$GROUP" first="$((NEXT += 100))" gap=1000
	(($(tally receiver unique) == before))
}

build_sites 2
amend xtr2 '[xtr]' 'survival-time = 3s' '[membership]' 'startup-response = 300ms' '[host]' 'address = 10.99.0.2/24'
start core xtr1
before=$(machine_state)
start xtr2
listen receiver host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
expect_match "--cleanup beside a daemon" "already in use" "$(on xtr2 "$LISPCASTD" --cleanup -c "$DIR/xtr2.conf" 2>&1 || true)"

spawn sender host1 "$BUILD/tools/send" "group=$GROUP" count=1000000 gap=1000
finish xtr2 KILL || true
rm "$DIR/xtr2.state/state.mdb"
start xtr2
logged xtr2 "state was not saved" || fail "it does not say so"
finish sender TERM
NEXT=$(<"$DIR/sender.log")
becomes "datagrams" "$NEXT" tally receiver unique
expect "duplicates" 0 "$(tally receiver duplicates)"

finish xtr2 KILL || true
! is_cut_off || fail "forwarding stopped with the daemon"
eventually "forwarding stops" is_cut_off
ip_on xtr2 link set site0 allmulticast off # the note of it went with the state that was removed
on xtr2 "$LISPCASTD" --cleanup -c "$DIR/xtr2.conf"
expect "the machine" "$before" "$(machine_state)"

start xtr2
finish xtr2 KILL || true
on xtr2 "$LISPCASTD" --cleanup -c "$DIR/xtr2.conf"
expect "the machine" "$before" "$(machine_state)"

say "Another tool's pins in the same folder stay, however like ours they are named."
others=(link_stats listeners new settings_v2 stream_rates)
mkdir "$DIR/pins/xtr2"
for name in "${others[@]}"; do
	bpftool map create "$DIR/pins/xtr2/$name" type array key 4 value 4 entries 1 name "$name"
done
start xtr2
stop xtr2
expect "the pins after a stop" "${others[*]}" "$(cd "$DIR/pins/xtr2" && echo *)"
start xtr2
finish xtr2 KILL || true
on xtr2 "$LISPCASTD" --cleanup -c "$DIR/xtr2.conf"
expect "the pins after --cleanup" "${others[*]}" "$(cd "$DIR/pins/xtr2" && echo *)"

say "Without a bpffs it mounts one."
sed -i '/^pin-dir/d' "$DIR/xtr2.conf"
spawn xtr2 xtr2 ip netns exec "$LAB-xtr2" "$LISPCASTD" -c "$DIR/xtr2.conf"
DAEMON[xtr2]=1
eventually "it serves" ctl xtr2 show status
[[ -e /proc/${PID[xtr2]}/root/sys/fs/bpf/lispcast/xtr2/link-loss ]] || fail "nothing is pinned"
