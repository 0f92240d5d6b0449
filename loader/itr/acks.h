/*
 * A Map-Notify-Ack lets the server take a tree's next step, so it waits until the kernel has each
 * list of its Map-Notify, or a newer one. It goes as soon as the last lookup has returned, which is
 * much sooner than the server would repeat the Map-Notify.
 */
#pragma once

#include "itr/cache_state.h"

typedef ARRAY(struct sg) sg_list_t;

struct ack {
	struct path path;
	uint64_t nonce;
	/* This is the index of the server that has signed the Map-Notify, or SERVER_UNKNOWN. */
	uint32_t server;
	sg_list_t streams; /* the streams whose lists must be in force */
};

#define SERVER_UNKNOWN MAP_SERVERS_MAX

void acks_init(struct map_cache *cache);
void acks_clear(struct map_cache *cache);

/*
 * This sends the message now or later. It may also drop the message, since the server repeats a
 * Map-Notify until it is acknowledged. The caller frees what is left of ack->streams.
 */
void acks_send(struct map_cache *cache, struct ack *ack, struct reader message, struct instant now);

/* Call this when a view that was outdated has been answered, or has gone. */
void acks_review_soon(struct map_cache *cache);
