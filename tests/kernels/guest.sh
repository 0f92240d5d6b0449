#!/bin/bash
# The guest's init: mounts what the lab needs, runs the tests, and powers off.
(($$ == 1)) || { echo "This is a guest's init, and would power off this machine. Use run.sh." >&2 && exit 1; }
export PATH=/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run HOME=/run
export IN_GUEST=1 PATIENCE=90 JOB_SECONDS=600 PARALLEL=1 FLOOD=100 THOROUGH=$3

mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
ln -s /proc/self/fd /dev/fd
mkdir /dev/shm
mount -t tmpfs run /run
mount -t tmpfs shm /dev/shm
# Criterion needs /tmp itself, where the project may be; an overlay keeps both.
mkdir /run/upper /run/work
modprobe -d "$1" overlay
mount -t overlay -o lowerdir=/tmp,upperdir=/run/upper,workdir=/run/work tmp /tmp
modprobe -d "$1" -a veth sch_ingress cls_bpf bridge 8021q bonding macvlan tun wireguard nf_tables nft_ct nft_meta_bridge udp_diag \
	xfrm_user xfrm_interface esp4 aesni-intel gcm seqiv sha512 drbg
echo "Linux $(uname -r)"

# Emulation makes any sender a flood, and an emulated CPU can stall while another fills its veth's
# ring. So forwarding goes before senders, and all on one CPU: not the first, whose index is 0.
for thread in $(pgrep ksoftirqd); do chrt --fifo -p 1 "$thread"; done
taskset -c 1 "$(dirname "$0")/../run.sh" "$2"
busybox poweroff -f
