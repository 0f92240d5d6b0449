/*
 * The shipped programs and their maps, loaded in a namespace of the process's own. Its loopback
 * link is site link 1 and the core at once. The fuzzer uses this too, so nothing here needs
 * Criterion.
 */
#pragma once

#include <stdio.h>

#include "datapath/programs.h"

#include "maps/lists.h"
#include "maps/outputs.h"
#include "maps/senders.h"

#define MUST(condition)        \
	((condition) ? (void)0 \
		     : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

#define OWN_RLOCS "192.0.2.1", "2001:db8::1", "192.0.2.21"
#define SITE_PREFIXES "10.1.0.0/24", "fd00:1::/64"
#define LOOPBACK 1
#define OUR_MAC "020000000001"
#define NEXT_HOP_MAC "020000000002"

enum hook {
	HOOK_TC,
	HOOK_XDP,
	HOOK_OUT,
	HOOK_RESUME,
	HOOK_SIDE,
};

/* These are the keys of the lists that the fixture installs, each with one adjacency. */
enum test_list {
	NO_LIST,
	TO_IPV4_RLOC, /* 192.0.2.1 to 192.0.2.2 */
	TO_IPV6_RLOC, /* 2001:db8::1 to 2001:db8::2 */
	TO_SITE,
	TO_TRANSPARENT_HOST,
};

extern struct programs programs;

/* This is false without root. It binds the process to one CPU, for the sake of the per-CPU maps. */
bool fixture_init(void);

/* The loopback link gets a transparent host too, as vif 2 at 192.0.2.1/24. */
void add_transparent_host(void);
void add_stream(struct sg sg, struct stream_value value);
void add_right(const char *rloc, enum sender_right right, uint32_t instance, const char *addresses);
void set_miss_interval(uint32_t nanoseconds);

void put_element(int map, const void *key, const void *value);
void put_prefix(int map, uint32_t instance, const char *text, const void *value);
void remove_prefix(int map, uint32_t instance, const char *text);

struct prefix fixture_prefix(const char *text);
int program_of(enum hook hook);

/* This finds the maps that only the programs use, for which `programs` has no descriptor. */
int map_named(const char *name);
