/* A new stream's first packets wait for its list. The kernel then takes over, keeping order. */
#pragma once

#include "itr/cache_state.h"

void first_packets_hold(struct cache_entry *entry, struct instant now);
void first_packets_add(struct cache_entry *entry, struct reader packet, struct instant now);

/* This writes the entry's list into the forwarding table, and releases any packets that waited. */
void first_packets_release(struct cache_entry *entry, struct instant now);

/* Call this when one server reports no receivers, since another server may know better. */
void first_packets_wait_briefly(struct cache_entry *entry, struct instant now);

void first_packets_drop(struct cache_entry *entry);
