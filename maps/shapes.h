/*
 * shapes: the DEVMAPs that XDP broadcasts to. A link fills one slot for each copy it sends, so one
 * DEVMAP serves all lists with the same number of copies per link. The daemon writes it.
 */
#pragma once

#include "layout.h"

#define DEVMAPS_MAX 1024

#ifdef __bpf__
struct inner_devmap {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__uint(max_entries, 1); /* each has its own size */
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct bpf_devmap_val));
};

struct {
	__uint(type, BPF_MAP_TYPE_HASH_OF_MAPS);
	__uint(max_entries, DEVMAPS_MAX + 1); /* key 0 serves to wait for running programs */
	__type(key, __u32);
	__array(values, struct inner_devmap);
} shapes MAP_DEFINITION;
#endif
