/*
 * Access to a packet's bytes from both hooks. A source file for XDP defines HOOK_XDP first. The
 * kernel's helpers cost a call, but also reach what is not in the linear area.
 */
#pragma once

#include "vmlinux/vmlinux.h"

/* This hides a value's origin, so that the compiler checks the very register that it then uses. */
#define OPAQUE(variable) __asm__ volatile("" : "+r"(variable))

/* *last gets the length less one, since Linux 6.1 learns nothing from a comparison with zero. */
static __always_inline bool is_length_up_to(__u32 most, __u32 length, __u64 *last)
{
	*last = length - 1ULL;
	OPAQUE(*last);
	return *last < most;
}

/* The key goes by the stack, as Linux 6.1 takes no key from a global function's argument. */
#define LOOK_UP(map, key)                            \
	({                                           \
		const __typeof__(key) copy_ = (key); \
		bpf_map_lookup_elem(&(map), &copy_); \
	})

#ifdef HOOK_XDP

typedef struct xdp_md packet_t;

static __always_inline __u32 packet_length(packet_t *packet)
{
	return (__u32)bpf_xdp_get_buff_len(packet);
}

static __always_inline bool packet_read(packet_t *packet, __u32 offset, void *to, __u32 length)
{
	return bpf_xdp_load_bytes(packet, offset, to, length) == 0;
}

static __always_inline bool packet_write(packet_t *packet, __u32 offset, void *from, __u32 length)
{
	return bpf_xdp_store_bytes(packet, offset, from, length) == 0;
}

static __always_inline __u32 linear_length(packet_t *packet)
{
	__s64 length = FRAME_END(packet) - FRAME_START(packet);

	OPAQUE(length); /* or the compiler subtracts halves of pointers */
	return (__u32)length;
}

#else

typedef struct __sk_buff packet_t;

static __always_inline __u32 packet_length(packet_t *packet)
{
	return packet->len;
}

static __always_inline bool packet_read(packet_t *packet, __u32 offset, void *to, __u32 length)
{
	return bpf_skb_load_bytes(packet, offset, to, length) == 0;
}

/* Do not use this for the link header, which the checksum that a NIC reports does not cover. */
static __always_inline bool packet_write(packet_t *packet, __u32 offset, void *from, __u32 length)
{
	return bpf_skb_store_bytes(packet, offset, from, length, BPF_F_RECOMPUTE_CSUM) == 0;
}

#endif
