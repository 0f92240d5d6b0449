#!/usr/bin/env bash
# Runs the BPF tests and the datapath scenarios on Debian's kernels, each in a QEMU guest with no
# network and this machine's files read-only. The argument picks tests, as in tests/run.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."
export PATH=$PATH:/usr/sbin:/sbin

CACHE=${KERNEL_CACHE:-$PWD/build/kernels}
GUEST_MINUTES=70
read -ra versions <<<"${KERNELS:-6.1 6.12}"
guests=()

# Unpacked, never installed. The cloud flavour has no 9p.
fetch_kernel() {
	local pattern="^linux-image-${1//./\\.}\\.[0-9]+(-[0-9]+|\\+deb12)-amd64\$" package folder=$CACHE/$1
	[[ ! -e $folder/ready ]] || return 0
	apt-get update -qq || true
	package=$(apt-cache pkgnames linux-image- | grep -E "$pattern" | sort -V | tail -n 1) ||
		{ echo "Debian's archive offers no $1 kernel here." >&2 && return 1; }
	echo "Fetching $package"
	rm -rf "$folder"
	mkdir -p "$folder"
	(cd "$folder" && apt-get download -qq -o APT::Sandbox::User=root "$package" && dpkg-deb -x ./*.deb . && rm ./*.deb)
	[[ -d $folder/lib ]] || ln -s usr/lib "$folder/lib"
	depmod -b "$folder" "${package#linux-image-}"
	echo "${package#linux-image-}" >"$folder/ready"
}

# Just enough to mount this machine's root, where guest.sh takes over.
build_initramfs() {
	local folder=$CACHE/$1 tree=$CACHE/$1/initramfs module n=10
	rm -rf "$tree"
	mkdir -p "$tree"/{modules,host}
	cp /bin/busybox "$tree"
	for module in $(modprobe -d "$folder" -S "$(<"$folder/ready")" -a --show-depends virtio_pci 9pnet_virtio 9p |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
		n=$((n + 1))
		xz -dcf "$module" >"$tree/modules/$n.ko"
	done
	cat >"$tree/init" <<-EOF
		#!/busybox sh
		for module in /modules/*; do /busybox insmod \$module; done
		/busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host
		exec /busybox switch_root /host '$PWD/tests/kernels/guest.sh' '$folder' '$2' '${THOROUGH:-}'
	EOF
	chmod +x "$tree/init"
	(cd "$tree" && find . | cpio --quiet -o -H newc) >"$folder/initramfs.cpio"
}

boot() {
	local folder=$CACHE/$1
	timeout "${GUEST_MINUTES}m" qemu-system-x86_64 -accel tcg -cpu max -smp 2 -m 3G -nic none -display none \
		-monitor none -serial "file:$folder/console.log" -no-reboot -kernel "$folder"/boot/vmlinuz-* \
		-initrd "$folder/initramfs.cpio" -append 'console=ttyS0 quiet panic=-1 mitigations=off' \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap </dev/null &
	guests+=($!)
}

trap 'kill "${guests[@]}" 2>/dev/null || true' EXIT
for version in "${versions[@]}"; do
	fetch_kernel "$version"
	build_initramfs "$version" "${1:-}"
done
for version in "${versions[@]}"; do boot "$version"; done
echo "The guests are running; their output follows when they end."
wait
guests=()

passed=0 failed=0 skipped=0
for version in "${versions[@]}"; do
	log=$(tr -d '\r' <"$CACHE/$version/console.log")
	awk -v version="$version" '{ print version ": " $0 }' <<<"$log"
	if [[ $log =~ ([0-9]+)\ passed,\ ([0-9]+)\ failed(,\ ([0-9]+)\ skipped)? ]]; then
		passed=$((passed + BASH_REMATCH[1])) failed=$((failed + BASH_REMATCH[2])) skipped=$((skipped + ${BASH_REMATCH[4]:-0}))
	else
		failed=$((failed + 1))
	fi
done
echo "$passed passed, $failed failed$( ((skipped == 0)) || echo ", $skipped skipped")"
((failed == 0 && passed > 0))
