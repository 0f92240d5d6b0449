# shellcheck shell=bash
# Nodes that are whole machines: each has its own /etc, /usr, /var and /run over the real ones, and
# cannot see the checkout. In place of systemd, the unit's commands run with the unit's capabilities.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "${BASH_SOURCE[0]}")/sites.sh"

UNIT=/lib/systemd/system/lispcast.service
ENVIRONMENT=(env -C "$DIR/home" "PATH=$DIR/shims:$PATH" DEBIAN_FRONTEND=noninteractive)
mkdir "$DIR/home" "$DIR/shims"
cp "$BUILD"/lispcast_*.deb "$DIR/home"
printf '#!/bin/sh\nexec "$@"\n' >"$DIR/shims/sudo"

# `ssh ADDRESS COMMAND...` runs the command on the machine of this lab that has the address.
cat >"$DIR/shims/ssh" <<-EOF
	#!/bin/sh
	address=\${1#*@}
	shift
	for pid in \$(cat "$DIR/machines"); do
		[ -z "\$(nsenter --target "\$pid" --net ip address show to "\$address")" ] ||
			exec nsenter --target "\$pid" --mount --root --net sh -c "\$*"
	done
	echo "ssh: no machine of the lab has the address \$address" >&2
	exit 255
EOF

# The lab's own shell must be the daemon's parent, so this leaves the work to serve_systemctl.
cat >"$DIR/shims/systemctl" <<-EOF
	#!/bin/sh
	while [ "\${1#-}" != "\$1" ]; do shift; done
	runs() { kill -0 "\$(cat /run/systemd/pid)"; } 2>/dev/null
	ask() {
		rm -f /run/systemd/result
		echo "\$1" >/run/systemd/request
		timeout $((2 * PATIENCE)) sh -c 'until [ -s /run/systemd/result ]; do sleep 0.02; done'
		grep -qx done /run/systemd/result && return
		echo "Job for lispcast.service failed." >&2
		return 1
	}
	case \$1 in
	reload) exec \$(sed -n 's/^ExecReload=//p' $UNIT) ;;
	enable | preset) [ -e $UNIT ] && touch /run/systemd/enabled ;;
	is-enabled) [ -e /run/systemd/enabled ] && echo enabled ;;
	is-active) runs ;;
	start) runs || [ ! -e "\$(sed -n 's/^ConditionPathExists=//p' $UNIT)" ] || ask start ;;
	restart) ask restart ;;
	stop) ! runs || ask stop ;;
	esac
EOF
chmod +x "$DIR"/shims/*

inside() {
	nsenter --target "${PID[$1-machine]}" --mount --root --net "${ENVIRONMENT[@]}" "${@:2}"
}

boot() {
	local name
	for name; do
		# shellcheck disable=SC2016 # the inner shell expands these
		spawn "$name-machine" "$name" unshare --mount bash -ec '
			for folder in etc usr var; do
				mkdir -p "$1/$folder" "$1/$folder.work"
				mount -t overlay -o "lowerdir=/$folder,upperdir=$1/$folder,workdir=$1/$folder.work" disk "/$folder"
			done
			mount -t tmpfs run /run
			mkdir -p /run/systemd/system
			rm -f /usr/sbin/policy-rc.d # a container has this to keep packages from starting services
			install "$3" /usr/bin/systemctl # apt runs scripts with a PATH of its own
			mount -t bpf bpf /sys/fs/bpf
			[[ $1 == "$2"/* ]] || mount -t tmpfs hidden "$2"
			echo booted
			exec sleep 600' - "$DIR/$name.disk" "$ROOT" "$DIR/shims/systemctl"
		eventually "$name has booted" logged "$name-machine" booted
		say "${PID[$name-machine]}" >>"$DIR/machines"
	done
}

unit_value() { inside "$1" sed -n "s/^$2=//p" "$UNIT"; }

systemd_folder() { say "/proc/${PID[$1-machine]}/root/run/systemd"; }

has_ended() { ! kill -0 "${PID[$1]}" 2>/dev/null; }
is_ready_or_has_ended() { logged "$1-manager" READY=1 || has_ended "$1"; }

# start_service NAME: what the daemon tells its manager goes to $DIR/NAME-manager.log.
# It returns 1 if the daemon exits before it is ready.
start_service() {
	local capabilities
	capabilities=$(unit_value "$1" CapabilityBoundingSet | sed 's/CAP_/+/g; y/ /,/')
	[[ -z ${PID[$1-manager]:-} ]] || finish "$1-manager" TERM || true
	rm -f "$DIR/$1.notify"
	spawn "$1-manager" "$1" socat -u "UNIX-RECV:$DIR/$1.notify" -
	eventually "the manager listens" test -S "$DIR/$1.notify"
	spawn "$1" "$1" nsenter --target "${PID[$1-machine]}" --mount --root env -C / "NOTIFY_SOCKET=$DIR/$1.notify" WATCHDOG_USEC=600000 \
		setpriv --no-new-privs "--bounding-set=-all,${capabilities,,}" "$(unit_value "$1" ExecStart)"
	DAEMON[$1]=1
	say "${PID[$1]}" >"$(systemd_folder "$1")/pid"
	ln -sf "/proc/${PID[$1]}/root/run/lispcast/default/control.sock" "$DIR/$1.sock"
	eventually "$1 is ready" is_ready_or_has_ended "$1"
	logged "$1-manager" READY=1 && return
	finish "$1" || true
	return 1
}

# serve_systemctl NAME: carries out what that machine's systemctl has asked for, if anything.
serve_systemctl() {
	local folder request result="done"
	folder=$(systemd_folder "$1")
	[[ -s $folder/request ]] || return 0
	request=$(<"$folder/request")
	rm "$folder/request"
	[[ -z ${PID[$1]:-} ]] || stop "$1"
	[[ $request == stop ]] || start_service "$1" || result=failed
	say "$result" >"$folder/result"
}

# begin_on NAME COMMAND...: starts a command on the machine, with its output in $DIR/NAME-command.log.
begin_on() {
	spawn "$1-command" "$1" nsenter --target "${PID[$1-machine]}" --mount --root "${ENVIRONMENT[@]}" "${@:2}"
}

# attend NAME...: plays systemd for these machines until the command on the first one has ended,
# and gives its exit status.
attend() {
	local name deadline=$((SECONDS + 8 * PATIENCE))
	until has_ended "$1-command"; do
		((SECONDS < deadline)) || fail "the command on $1 does not end"
		for name; do serve_systemctl "$name"; done
		sleep 0.02
	done
	finish "$1-command"
}

# operate NAME COMMAND...: runs a command that may start or stop the service, and logs as begin_on does.
operate() {
	begin_on "$@"
	attend "$1"
}
