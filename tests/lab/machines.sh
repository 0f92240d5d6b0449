# shellcheck shell=bash
# Nodes that are whole machines: each has its own /etc, /usr, /var and /run over the real ones, and
# cannot see the checkout. In place of systemd, the unit's commands run with the unit's capabilities.
# shellcheck source=tests/lab/sites.sh
. "$(dirname "${BASH_SOURCE[0]}")/sites.sh"

UNIT=/lib/systemd/system/lispcast.service
mkdir "$DIR/home" "$DIR/shims"
cp "$BUILD"/lispcast_*.deb "$DIR/home"
printf '#!/bin/sh\nexec "$@"\n' >"$DIR/shims/sudo"
cat >"$DIR/shims/systemctl" <<-EOF
	#!/bin/sh
	[ "\$1" != reload ] || exec \$(sed -n 's/^ExecReload=//p' $UNIT)
	[ "\$1" != start ] || touch /run/start-wanted
EOF
chmod +x "$DIR"/shims/*

inside() {
	nsenter --target "${PID[$1-machine]}" --mount --root --net env -C "$DIR/home" "PATH=$DIR/shims:$PATH" DEBIAN_FRONTEND=noninteractive "${@:2}"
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
			mount -t bpf bpf /sys/fs/bpf
			[[ $1 == "$2"/* ]] || mount -t tmpfs hidden "$2"
			echo booted
			exec sleep 600' - "$DIR/$name.disk" "$ROOT"
		eventually "$name has booted" logged "$name-machine" booted
	done
}

unit_value() { inside "$1" sed -n "s/^$2=//p" "$UNIT"; }

# start_service NAME: what the daemon tells its manager goes to $DIR/NAME-manager.log.
start_service() {
	local capabilities
	capabilities=$(unit_value "$1" CapabilityBoundingSet | sed 's/CAP_/+/g; y/ /,/')
	spawn "$1-manager" "$1" socat -u "UNIX-RECV:$DIR/$1.notify" -
	eventually "the manager listens" test -S "$DIR/$1.notify"
	spawn "$1" "$1" nsenter --target "${PID[$1-machine]}" --mount --root env -C / "NOTIFY_SOCKET=$DIR/$1.notify" WATCHDOG_USEC=600000 \
		setpriv --no-new-privs "--bounding-set=-all,${capabilities,,}" "$(unit_value "$1" ExecStart)"
	DAEMON[$1]=1
	ln -s "/proc/${PID[$1]}/root/run/lispcast/default/control.sock" "$DIR/$1.sock"
	eventually "$1 is ready" logged "$1-manager" READY=1
}
