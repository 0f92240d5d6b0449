#!/usr/bin/env bash
# Installs the Debian packages that a make target needs and the machine lacks.
set -euo pipefail

build=(make gcc dpkg-dev libc6-dev clang bpftool libbpf-dev libelf-dev libevent-dev libmnl-dev libssl-dev
	libinih-dev libjansson-dev liblmdb-dev libbsd-dev uthash-dev)
lab=(iproute2 ethtool jq nftables procps util-linux mount)
testing=(libcriterion-dev libpcap-dev libclang-rt-dev llvm tshark tcpdump iperf iputils-ping socat openssl iptables)
outside=(ffmpeg graphviz curl lintian mandoc systemd)
for_frr=(libyang2 libjson-c5 libc-ares2 libcap2 libunwind8 libpcre2-8-0)
apps=(cyclonedds-tools libjgroups-java default-jdk-headless python3-zmq liblcm-bin
	gstreamer1.0-tools gstreamer1.0-plugins-base dbus-daemon)
# These are, or depend on, a service. The libraries that they need are installed.
unpacked_apps=(avahi-daemon avahi-utils keepalived gstreamer1.0-plugins-good)
for_avahi=(libavahi-core7 libavahi-client3 libdaemon0 libgdbm6 libcap2 libexpat1)
for_keepalived=(libglib2.0-0 libnftnl11 libnl-genl-3-200 libpcre2-8-0 libsnmp40 libsystemd0)

case ${1:-} in
build) wanted=("${build[@]}") ;;
demo) wanted=("${build[@]}" "${lab[@]}") ;;
bench) wanted=("${build[@]}" "${lab[@]}" iperf iputils-ping tcpdump openssl) ;;
test) wanted=("${build[@]}" "${lab[@]}" "${testing[@]}" "${outside[@]}") ;;
kernels) wanted=("${build[@]}" "${lab[@]}" "${testing[@]}" qemu-system-x86 wireguard-tools busybox-static cpio kmod xz-utils "${for_frr[@]}") ;;
apps) wanted=("${build[@]}" "${lab[@]}" "${apps[@]}" "${for_avahi[@]}" "${for_keepalived[@]}") ;;
lint) wanted=("${build[@]}" libcriterion-dev libpcap-dev clang-format clang-tidy shellcheck) ;;
*)
	echo "usage: $0 build|demo|bench|test|kernels|apps|lint" >&2
	exit 2
	;;
esac

if ((EUID != 0)) && [[ $1 != lint && $1 != build ]]; then
	echo "This makes network namespaces and loads BPF programs: run it with sudo." >&2
	exit 1
fi
if ! command -v dpkg-query >/dev/null; then
	echo "This is not Debian; going on in the hope that these are installed: ${wanted[*]}" >&2
	exit 0
fi

export DEBIAN_FRONTEND=noninteractive

# unpack PACKAGE FOLDER: for those that would start a server if they were installed.
unpack() {
	local download=(apt-get download -qq -o APT::Sandbox::User=root "$1")
	rm -rf "$2"
	mkdir -p "$2"
	(cd "$2" && { "${download[@]}" || { apt-get update -qq && "${download[@]}"; }; } && dpkg-deb -x ./*.deb . && rm ./*.deb)
}
if [[ $1 == test && ! -x build/tools/promtool ]] && ! command -v promtool >/dev/null; then
	unpack prometheus build/prometheus
	install -D build/prometheus/usr/bin/promtool build/tools/promtool
	rm -r build/prometheus
fi
[[ $1 != kernels || -x build/frr/usr/lib/frr/pimd ]] || unpack frr build/frr
if [[ $1 == apps ]]; then
	for package in "${unpacked_apps[@]}"; do
		[[ -d build/apps/$package/usr ]] || unpack "$package" "build/apps/$package"
	done
fi

missing=()
for package in "${wanted[@]}"; do
	[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
		missing+=("$package")
done
((${#missing[@]})) || exit 0
if ((EUID != 0)); then
	echo "Some packages are missing: sudo apt-get install ${missing[*]}" >&2
	exit 1
fi

echo "Installing ${missing[*]}"
apt-get update -qq || echo "Going on with the package lists that there are." >&2
apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
