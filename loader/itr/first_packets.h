/* A new stream's first packets wait for its list, and then the kernel takes over in their order. */
#pragma once

#include "itr/cache_state.h"

void first_packets_hold(struct cache_entry *entry, struct instant now);
void first_packets_add(struct cache_entry *entry, struct reader packet);

/* Writes the entry's list into the forwarding table, and lets the packets go if they waited. */
void first_packets_release(struct cache_entry *entry, struct instant now);

/* Another server may know better than the one that has said there are no receivers. */
void first_packets_wait_briefly(struct cache_entry *entry, struct instant now);

void first_packets_drop(struct cache_entry *entry);
