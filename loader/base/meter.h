/* Packets and bits a second, from the last two readings of a pair of counters. */
#pragma once

#include "base/instant.h"

/* A meter that is all zero has had no reading yet. */
struct meter {
	uint64_t packets;
	uint64_t bytes;
	struct instant read_at;
	float packet_rate;
	float bit_rate;
};

static inline void meter_read(struct meter *meter, uint64_t packets, uint64_t bytes,
			      struct instant now)
{
	const float seconds = (float)instant_between(meter->read_at, now) / (float)SECOND;

	if (instant_before(LONG_AGO, meter->read_at) && seconds > 0 && packets >= meter->packets) {
		meter->packet_rate = (float)(packets - meter->packets) / seconds;
		meter->bit_rate = (float)(bytes - meter->bytes) * 8 / seconds;
	}
	meter->packets = packets;
	meter->bytes = bytes;
	meter->read_at = now;
}
