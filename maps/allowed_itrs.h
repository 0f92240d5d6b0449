/*
 * allowed_itrs: the outer sources that the configuration accepts, with any inner source. The daemon
 * writes it.
 */
#pragma once

#include "layout.h"

#define ALLOWED_ITRS_MAX 1024
#define ALLOWED_IN_INSTANCE_MAX 256

/* A key's instance is one of these. */
#define ALLOWED_EVERYWHERE 0U
#define ALLOWED_IN_INSTANCE(instance) (0x80000000U | (instance))
#define ALLOWED_AS_BORDER 0x40000000U /* in every instance, but only for routable groups */

#ifdef __bpf__
struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	/* This is over twice what a configuration can name: new entries come before old ones go. */
	__uint(max_entries, 65536);
	__type(key, struct prefix_key);
	__type(value, bool);
} allowed_itrs MAP_DEFINITION;
#endif
