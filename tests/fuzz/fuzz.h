/* libFuzzer's entry point. A target aborts where a property does not hold. */
#pragma once

#include "forwarding/forwarding.h"
#include "itr/traffic.h"
#include "wire/message.h"
#include "wire/transport.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* This serves as a transport's `send`, and requires that whatever a node sends decodes. */
static inline void require_lisp_message(UNUSED struct transport *transport,
					UNUSED const struct path *path, struct reader bytes)
{
	struct message message;

	REQUIRE(message_decode(bytes, &message) == WIRE_OK);
}

static inline void ignore_route(UNUSED struct forwarding_observer *observer,
				UNUSED const struct sg *sg)
{
}

static inline uint64_t count_nothing(UNUSED struct traffic *traffic, UNUSED const struct sg *sg)
{
	return 0;
}

static inline bool write_nothing(UNUSED struct traffic *traffic, UNUSED const struct sg *sg)
{
	return true;
}
