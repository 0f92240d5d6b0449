# shellcheck shell=bash
# Nodes in network namespaces, the programs on them, and checks. Sourcing it starts an empty lab,
# which is taken down on exit whatever happens. Every process is ended by its own id.
set -euo pipefail
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$ROOT/build
LISPCASTD=${LISPCASTD:-$BUILD/lispcastd} # another may be named, such as an earlier release
LISPCASTCTL=$BUILD/lispcastctl
LAB=${LAB:-lc$$}
DIR=$(mktemp -d "${TMPDIR:-/tmp}/lispcast-lab.XXXXXX")
PATIENCE=${PATIENCE:-15} # seconds for a condition to come true
SKIP_STATUS=77

NODES=()
mkdir "$DIR/pins"
mount -t bpf lab "$DIR/pins"
export TC_BPF_MNT=$DIR/pins # or ip and tc write in the first bpffs they find, which may be another lab's
declare -A PID=() DAEMON=()

say() { printf '%s\n' "$*"; }

fail() {
	say "FAILED: ${1:0:1500}" >&2
	exit 1
}

skip() {
	say "SKIPPED: $*"
	exit "$SKIP_STATUS"
}

# node NAME...: addresses are usable at once, and nothing depends on the machine's sysctls.
node() {
	local name
	for name; do
		NODES+=("$name")
		ip netns add "$LAB-$name"
		on "$name" sysctl -qw net.ipv6.conf.{all,default}.{accept_dad,router_solicitations}=0 \
			net.ipv4.conf.{all,default}.rp_filter=0 net.ipv4.ip_forward=0
		ip_on "$name" link set lo up
	done
}

on() { nsenter --net="/run/netns/$LAB-$1" "${@:2}"; }
ip_on() { on "$1" ip "${@:2}"; }

# For order under a flood. Any packet from another CPU, such as a probe, can draw a veth's polling
# there, and a stream with it; a NIC keeps a flow on one.
stay_on_one_cpu() { taskset -cp "$(cut -d ' ' -f 39 /proc/self/stat)" $$ >/dev/null; }

# cable NODE LINK NODE LINK
cable() {
	ip_on "$1" link add "$2" type veth peer name "$4" netns "$LAB-$3"
	ip_on "$1" link set "$2" up
	ip_on "$3" link set "$4" up
}

# address NODE LINK PREFIX...
address() {
	local prefix
	for prefix in "${@:3}"; do ip_on "$1" address add "$prefix" dev "$2"; done
}

# spawn NAME NODE COMMAND...: in the background, with its output in $DIR/NAME.log.
spawn() {
	: >"$DIR/$1.log" # now, or the caller may read what the last one of that name wrote
	nsenter --net="/run/netns/$LAB-$2" "${@:3}" >"$DIR/$1.log" 2>&1 </dev/null &
	PID[$1]=$!
}

# finish NAME [SIGNAL]: gives its exit status.
finish() {
	local pid=${PID[$1]}
	unset "PID[$1]" "DAEMON[$1]"
	[[ -z ${2:-} ]] || kill "-$2" "$pid" 2>/dev/null || true
	wait "$pid" 2>/dev/null
}

# eventually WHAT COMMAND...
eventually() {
	local deadline=$((SECONDS + PATIENCE))
	until "${@:2}" >/dev/null 2>&1; do
		((SECONDS < deadline)) || fail "timed out waiting until $1"
		sleep 0.02
	done
}

# expect WHAT WANTED ACTUAL
expect() {
	[[ $3 == "$2" ]] || fail "$1: wanted '$2', got '$3'"
}

# expect_match WHAT PATTERN TEXT
expect_match() {
	[[ $3 =~ $2 ]] || fail "$1: wanted /$2/, got '$3'"
}

# becomes WHAT WANTED COMMAND...: waits until the command prints that.
becomes() {
	local deadline=$((SECONDS + PATIENCE)) actual
	until actual=$("${@:3}" 2>&1) && [[ $actual == "$2" ]]; do
		((SECONDS < deadline)) || fail "$1: wanted '$2', still '$actual'"
		sleep 0.02
	done
}

# comes_to_match WHAT PATTERN COMMAND...: waits until what the command prints has that pattern.
comes_to_match() {
	local deadline=$((SECONDS + PATIENCE)) actual
	until actual=$("${@:3}" 2>&1) && [[ $actual =~ $2 ]]; do
		((SECONDS < deadline)) || fail "$1: wanted /$2/, still '$actual'"
		sleep 0.02
	done
}

# configure NODE: the node's configuration, from stdin, with its files kept in the lab's folder.
configure() {
	{
		printf '[node]\nname = %s\ncontrol-socket = %s\n' "$1" "$DIR/$1.sock"
		printf 'state-dir = %s\npin-dir = %s\n' "$DIR/$1.state" "$DIR/pins/$1"
		cat
	} >"$DIR/$1.conf"
}

launch() {
	spawn "$1" "$1" "$LISPCASTD" -c "$DIR/$1.conf"
	DAEMON[$1]=1
}

start() {
	local name
	for name; do launch "$name"; done
	for name; do eventually "$name serves" ctl "$name" show status; done
}

stop() {
	local name
	for name; do kill "${PID[$name]}" 2>/dev/null || true; done
	for name; do finish "$name" || fail "the daemon on $name exited with status $?"; done
}

# starve NODE NAME: until that program has ended, the daemon runs for a millisecond in every seventy.
starve() {
	while kill -0 "${PID[$2]}" 2>/dev/null; do
		kill -STOP "${PID[$1]}"
		sleep 0.07
		kill -CONT "${PID[$1]}"
		sleep 0.001
	done
	kill -CONT "${PID[$1]}"
	finish "$2"
}

ctl() { "$LISPCASTCTL" -s "$DIR/$1.sock" "${@:2}"; }

# query NODE TABLE JQ-FILTER [ADDRESS...]
query() { ctl "$1" --json show "$2" "${@:4}" | jq -r "$3"; }

counter() { query "$1" counters ".counters[] | select(.name == \"$2\") | .value"; }

# layout_in TREE: the version of the map layout in those sources.
layout_in() { grep -oP '^#define MAP_LAYOUT_VERSION \K[0-9]+' "$1/maps/layout.h"; }
pinned_layout() { bpftool -j map dump pinned "$DIR/pins/$1/settings" | jq -e '.[0].formatted.value.layout_version'; }

# install_binary FILE: as a package does, it puts a new file under the old name.
install_binary() { cp "$1" "$DIR/lispcastd.new" && mv "$DIR/lispcastd.new" "$DIR/lispcastd"; }

logged() { grep -Eq -- "$2" "$DIR/$1.log"; }

# listen NAME NODE OPTION...: see tests/tools/receive.c.
listen() {
	rm -f "$DIR/$1.json"
	spawn "$1" "$2" "$BUILD/tools/receive" "report=$DIR/$1.json" seconds=600 "${@:3}"
	eventually "$1 has joined" test -e "$DIR/$1.json"
}

# tally NAME FIELD: read without jq, which is slow to start.
tally() {
	[[ $(<"$DIR/$1.json") =~ \"$2\":([0-9]+) ]] && say "${BASH_REMATCH[1]}"
}

# has_more_than NAME COUNT
has_more_than() { (($(tally "$1" unique) > $2)); }

# send NODE OPTION...: see tests/tools/send.c.
send() { on "$1" "$BUILD/tools/send" "${@:2}" >/dev/null; }

expect_clean() {
	local field
	for field in duplicates corrupt; do expect "$field at $1" 0 "$(tally "$1" "$field")"; done
	expect "reordered at $1" 0 "$(tally "$1" reordered)"
}

# received COUNT NAME...: each has had so many datagrams, once each, whole and in order.
received() {
	local name
	for name in "${@:2}"; do
		becomes "datagrams at $name" "$1" tally "$name" unique
		expect_clean "$name"
	done
}

# leave NAME...: ends the receivers, which then report all that they ever got.
leave() {
	local name
	for name; do
		finish "$name" TERM
		expect_clean "$name"
	done
}

# capture NAME NODE LINK [FILTER]: into $DIR/NAME.pcap, until `finish NAME INT`.
capture() {
	spawn "$1" "$2" tcpdump -Z root -p -n -U -B 65536 -s 2048 --immediate-mode -i "$3" -w "$DIR/$1.pcap" "${4:-}"
	eventually "tcpdump listens" logged "$1" "listening on"
}

captured() { tcpdump -n -r "$DIR/$1.pcap" "${2:-}" 2>/dev/null | wc -l; }

show_what_went_wrong() {
	local name table
	for name in "${!DAEMON[@]}"; do
		say "--- $name"
		for table in interfaces groups map-cache rlocs; do
			ctl "$name" show "$table" 2>&1 | awk 'NR == 1 { head = $0; next } NR == 2 { print head } NR < 12' | cut -c 1-200
		done
		query "$name" counters '.counters[] | select(.value > 0) | "\(.name)=\(.value)"' 2>&1 | xargs
	done
	tail -n 15 "$DIR"/*.log "$DIR"/*.json 2>/dev/null
}

take_down() {
	local status=$? name
	trap - EXIT
	trap '' INT TERM PIPE
	set +e
	kill -CONT "${PID[@]}" 2>/dev/null # a scenario may have held one up
	((status == 0 || status == SKIP_STATUS || status > 128)) || show_what_went_wrong >&2
	for name in "${!PID[@]}"; do kill "${PID[$name]}" 2>/dev/null; done
	for name in "${!DAEMON[@]}"; do
		if ! finish "$name" && ((status == 0)); then
			say "FAILED: the daemon on $name did not stop cleanly"
			cat "$DIR/$name.log"
			status=1
		fi
	done
	for name in "${!PID[@]}"; do finish "$name" KILL; done
	for name in "${NODES[@]}"; do ip netns delete "$LAB-$name"; done
	umount --lazy "$DIR/pins"
	rm -rf "$DIR"
	exit "$status"
}

trap take_down EXIT
trap 'exit 130' INT
trap 'exit 143' TERM HUP PIPE
