/*
 * The programs of fixture.h, run one packet at a time by BPF_PROG_TEST_RUN. A run shows only the
 * last copy, so the lab is where replication is proved.
 */
#pragma once

#include "tests/bpf/fixture.h"
#include "tests/support/bytes.h"

struct outcome {
	int verdict;
	struct bytes frame;
};

void harness_init(void);
void harness_clear(void);

struct outcome run(enum hook hook, struct bytes frame);

uint64_t reason_count(enum reason reason);

/* This recomputes the checksum of the IPv4 header at that offset. */
void mend_ipv4(struct bytes *frame, size_t offset);
