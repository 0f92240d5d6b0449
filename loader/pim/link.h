/* One link's neighbours, and what is sent to them. */
#pragma once

#include "pim/pim.h"

/* A message of this length fits every link that IPv6 runs on. */
#define PIM_MESSAGE_MAX 1232

struct pim_link *link_create(struct pim *pim, uint32_t vif, const struct pim_interface *interface,
			     struct instant now);
void link_change(struct pim_link *link, const struct pim_interface *interface, struct instant now);
/* This first sends what is queued, and then a Hello that says goodbye. */
void link_destroy(struct pim_link *link, struct instant now);
void link_receive_hello(struct pim_link *link, const struct address *sender,
			const struct pim_hello *hello, struct instant now);

void link_send_hello(struct pim_link *link, duration_t holdtime, struct instant now);
void link_doubt(struct pim_neighbor *neighbor, struct instant now);
/* This finds a neighbour by any of its addresses, or returns NULL. */
struct pim_neighbor *link_neighbor(const struct pim_link *link, const struct address *address);
bool link_has_address(const struct pim_link *link, const struct address *address);
/*
 * These return how long a prune waits for other routers to override it, and how long we may take to
 * override a prune (RFC 7761 §4.3.3).
 */
duration_t link_prune_delay(const struct pim_link *link);
duration_t link_override_interval(const struct pim_link *link);

void link_send_to(const struct pim_link *link, const struct address *source,
		  const struct address *destination, struct writer *message);
void link_send(const struct pim_link *link, struct writer *message);
/*
 * Entries that are queued in one turn of the event loop go out packed together. If an entry is
 * queued twice, the later join or prune counts.
 */
void link_queue(struct pim_link *link, const struct address *upstream,
		const struct pim_entry *entry, struct instant now);
