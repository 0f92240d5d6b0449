#!/usr/bin/env bash
# `lispcastctl setup` on machines a to e. With "service" it starts them, and says what is wrong;
# with "files" there is no systemd, and it is given all kinds of input.
# variants: files
# thorough: service
# shellcheck source=tests/lab/machines.sh
. "$(dirname "$0")/../machines.sh"

CONFIG=/etc/lispcast/lispcast.conf
KEY_FILE=/etc/lispcast/lispcast.key
said() { cat "$DIR/$1-command.log"; }

# ended NAME STATUS PATTERN [NAME...]: the command on the first machine ends so, and says that.
ended() {
	local status=0
	attend "$1" "${@:4}" || status=$?
	expect_match "the output on $1" "$3" "$(said "$1")"
	expect "the status of '$(said "$1")'" "$2" "$status"
}

# try NAME STATUS PATTERN SHELL-COMMAND
try() {
	begin_on "$1" bash -c "$4"
	ended "$1" "$2" "$3"
}

# add_machines NAME...: their addresses count from 192.0.2.11.
add_machines() {
	local name n=0
	build_core
	for name; do
		node "$name"
		cable "$name" eth0 core "port$((++n))"
		ip_on core link set "port$n" master bridge0
		address "$name" eth0 "192.0.2.1$n/24"
	done
	boot "$@"
	cp "$BUILD"/lispcast{d,ctl} "$ROOT/debian/lispcast.service" "$DIR/home"
	for name; do inside "$name" sh -c "install lispcastd lispcastctl /usr/sbin && cp lispcast.service /usr$UNIT"; done
}

peers_at() { query "$1" peers '[.peers[] | "\(.rloc) \(.state)"] | join(", ")'; }

test_service() {
	local advice key name
	add_machines a b c d e

	say "The server, and a host that runs the very command that the server has printed."
	try a 0 "UDP ports 4341 and 4342.*Registered with the Map-Server 192.0.2.11" "lispcastctl setup server"
	key=$(inside a cat "$KEY_FILE")
	expect_match "the key" '^[0-9a-f]{64}$' "$key"
	advice=$(said a | grep 'setup host')
	! grep -q "$key" "$DIR"/*.log || fail "the key is in the output"
	try b 0 "Registered with the Map-Server 192.0.2.11" "$advice"
	! grep -q "$key" "$DIR"/*.log || fail "the key is in the output"
	expect "the service" enabled "$(inside b systemctl is-enabled lispcast)"
	becomes "the peers of a" "192.0.2.12 up" peers_at a
	listen receiver b group=239.1.1.1 dev=eth0
	becomes "the list at a" 192.0.2.12 eval "ctl a --json lookup 192.0.2.11 239.1.1.1 | jq -r '.rlocs[].address'"
	on core nft -f - <<<"table bridge cloud { chain only_unicast { type filter hook forward priority 0; ip daddr 224.0.0.0/4 drop; }; }"
	send a group=239.1.1.1 dev=eth0 count=5
	received 5 receiver

	say "Another file leaves the service alone."
	try b 0 "Nothing was started" "echo other | lispcastctl setup host 192.0.2.99 -c /etc/lispcast/other.conf"
	expect "the server of b" "192.0.2.11 registered" "$(query b status '.map_servers[] | "\(.address) \(.state)"')"

	say "A wrong key, a server that is not there, a name that does not resolve, and a service that fails."
	begin_on c sh -c "echo wrong | lispcastctl setup host 192.0.2.11"
	begin_on d sh -c "echo $key | lispcastctl setup host 192.0.2.100"
	inside e sh -c "echo 'hosts: files' >/etc/nsswitch.conf"
	begin_on e sh -c "echo $key | lispcastctl setup host maps.example"
	ended c 1 "192.0.2.11 answers, but does not accept this key" d e
	ended e 1 "the name maps.example does not resolve"
	ended d 1 "no answer from 192.0.2.100.*port 4342"
	inside e sh -c "echo 192.0.2.11 maps.example >/etc/hosts"
	try e 0 "Registered with the Map-Server maps.example" "lispcastctl setup host maps.example --force <$KEY_FILE"
	operate e systemctl stop lispcast
	operate d systemctl stop lispcast
	spawn squatter d socat -d -d -u UDP4-RECV:4342 -
	eventually "the port is taken" logged squatter "starting data transfer"
	try d 1 "the service failed to start" "$advice --force"

	say "With --force, the daemon that runs takes up the right key."
	try c 1 "exists already" "$advice"
	try c 0 "Registered" "$advice --force"
	becomes "the peers of c" "192.0.2.11 up, 192.0.2.12 up" peers_at c

	say "When the server's address changes, one line and a reload put each machine right."
	ip_on a address delete 192.0.2.11/24 dev eth0
	address a eth0 192.0.2.21/24
	for name in a b c; do inside "$name" sh -c "sed -i s/192.0.2.11/192.0.2.21/ $CONFIG && lispcastctl reload"; done
	registered a b c
	becomes "the peers of c" "192.0.2.12 up, 192.0.2.21 up" peers_at c
}

# chooses ADDRESS PATTERN [ARGUMENT]: the address that `setup server` on b writes.
chooses() {
	try b 0 "$2" "lispcastctl setup server --force ${3:-}"
	expect "the server's address" "[map-server $1]" "$(inside b lispcastd --check | grep '^\[map-server')"
}

test_addresses() {
	chooses 192.0.2.12 "setup host 192.0.2.12"
	cable b eth1 core spare
	address b eth1 198.51.100.12/24 2001:db8:7::12/64
	chooses 192.0.2.12 "several links and no default route"
	chooses 198.51.100.12 "The key is new" 198.51.100.12
	try b 2 "not an address at which others can reach this machine" "lispcastctl setup server --force 192.0.2.11"
	ip_on b route add default via 2001:db8:7::1
	chooses 2001:db8:7::12 "setup host 2001:db8:7::12"
	ip_on b route add default via 198.51.100.1
	chooses 198.51.100.12 "setup host 198.51.100.12"
	ip_on b address flush dev eth0
	ip_on b -4 address flush dev eth1
	ip_on b -6 route delete default
	chooses 2001:db8:7::12 "setup host 2001:db8:7::12"
	ip_on b link delete eth1
	chooses 127.0.0.1 "no address yet"
	start_service b
	cable b eth2 core spare
	address b eth2 198.51.100.12/24
	becomes "the late RLOC" "198.51.100.12 registered" query b status '"\(.rlocs[0]) \(.map_servers[0].state)"'
}

test_bad_input() {
	local server
	try a 1 "no key on standard input" "printf ' \r\n' | lispcastctl setup host 192.0.2.11"
	try a 1 "longer than 512 bytes" "printf %0513d 0 | lispcastctl setup host 192.0.2.11"
	try a 1 "longer than 512 bytes" "lispcastctl setup host 192.0.2.11 </dev/zero"
	try a 1 "one line of text" "printf 'one\ntwo\n' | lispcastctl setup host 192.0.2.11"
	try a 1 "one line of text" "printf 'one\0two' | lispcastctl setup host 192.0.2.11"
	for server in $'a]\n[metrics' 'a b' '' 192.0.2.256 192.0.2.11:4342 239.1.1.1 fe80::1 a..b "$(printf 'x%063d' 0)"; do
		try a 2 "cannot be the server" "echo key | lispcastctl setup host ${server@Q}"
	done
	try a 2 "Usage: lispcastctl setup host SERVER" "lispcastctl setup host"
	try a 2 "are for setup" "lispcastctl --force reload"
	try a 1 "not a regular file" "lispcastctl setup server --force -c /etc"
	try a 1 "run as root" "setpriv --reuid=65534 lispcastctl setup server"
	! inside a test -e /etc/lispcast || fail "a refused command has left something"
}

test_prompt() {
	mkfifo "$DIR/keyboard"
	exec 8<>"$DIR/keyboard"
	begin_on a socat "OPEN:$DIR/keyboard!!STDOUT" "EXEC:lispcastctl setup host 192.0.2.11 -c /etc/typed.conf,pty,setsid,ctty,stderr"
	eventually "it asks for the key" logged a-command "server's key"
	say typed-secret >&8
	ended a 0 "Wrote /etc/typed.conf"
	expect "the key that was typed" typed-secret "$(inside a cat /etc/typed.key)"
	! logged a-command typed-secret || fail "the terminal shows the key"
}

test_files() {
	local before name
	add_machines a b
	for name in a b; do inside "$name" rm -rf /run/systemd/system /etc/lispcast; done
	test_bad_input
	test_prompt
	test_addresses

	say "Any folder and name will do, and the key loses its white space."
	try a 0 "lispcastd -c FILE" "printf '\r\n  a #b \r\n' | lispcastctl -c '/etc/new/folder/a #1.conf' setup host 2001:db8::1"
	expect "the files" $'644 a #1.conf\n600 a__1.key' "$(inside a sh -c 'cd /etc/new/folder && stat -c "%a %n" *')"
	expect "the key" "a #b." "$(inside a cat /etc/new/folder/a__1.key | tr '\n' .)"
	inside a lispcastd --check -c '/etc/new/folder/a #1.conf' >/dev/null

	say "Neither file is replaced unasked."
	try a 0 "sudo lispcastd -c $CONFIG" "lispcastctl setup server"
	before=$(inside a cat "$KEY_FILE")
	try a 1 "$CONFIG exists already.*--force" "lispcastctl setup server"
	inside a rm "$CONFIG"
	try a 1 "$KEY_FILE exists already" "lispcastctl setup server"
	try a 1 "$KEY_FILE exists already" "echo other | lispcastctl setup host 192.0.2.100"
	try a 0 "Wrote" "lispcastctl setup host 192.0.2.100 <$KEY_FILE"
	expect "the key" "$before" "$(inside a cat "$KEY_FILE")"

	say "A daemon that was started by hand takes up its own new file, and no other."
	start_service a
	try a 0 "Nothing was started" "echo $KEY | lispcastctl setup host 192.0.2.100 -c /etc/typed.conf --force"
	try a 0 "has taken up the new configuration.*Registered" "lispcastctl setup server --force"
	expect "the roles" "xtr map-server ${PID[a]}" "$(query a status '.roles + [.pid] | join(" ")')"
}

"test_$1"
