/* A token bucket, kept as the time at which it will be full again. */
#pragma once

#include "vmlinux/vmlinux.h"

/* The bucket holds `depth_ns`. */
static __always_inline bool take_token(__u64 *full_at, __u64 cost_ns, __u64 depth_ns)
{
	const __u64 now = bpf_ktime_get_ns();

	if (*full_at > now + depth_ns)
		return false;
	*full_at = (*full_at > now ? *full_at : now) + cost_ns;
	return true;
}
