/*
 * The shipped programs, run one packet at a time by BPF_PROG_TEST_RUN in a namespace of the test's
 * own. Its loopback link is site link 1 and the core at once. A run shows only the last copy, so
 * the lab is where replication is proved.
 */
#pragma once

#include "datapath/programs.h"
#include "tests/support/bytes.h"

#include "maps/lists.h"
#include "maps/outputs.h"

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

/* These are the keys of the lists that the harness installs, each with one adjacency. */
enum test_list {
	NO_LIST,
	TO_IPV4_RLOC, /* 192.0.2.1 to 192.0.2.2 */
	TO_IPV6_RLOC, /* 2001:db8::1 to 2001:db8::2 */
	TO_SITE,
	TO_TRANSPARENT_HOST,
};

struct outcome {
	int verdict;
	struct bytes frame;
};

extern struct programs programs;

void harness_init(void);
void harness_clear(void);

/* The loopback link gets a transparent host too, as vif 2 at 192.0.2.1/24. */
void add_transparent_host(void);
void add_stream(struct sg sg, struct stream_value value);
void set_miss_interval(uint32_t nanoseconds);

struct outcome run(enum hook hook, struct bytes frame);

uint64_t reason_count(enum reason reason);

/* This recomputes the checksum of the IPv4 header at that offset. */
void mend_ipv4(struct bytes *frame, size_t offset);
