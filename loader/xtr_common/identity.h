/*
 * This folder has what the ITR (itr/), the ETR (etr/) and the other parts of an xTR share.
 *
 * An identity says who the xTR is: it holds the xTR-ID, the RLOCs and the nonce of the last
 * Map-Register. It points to the settings, to the site's prefixes in the forwarding table, and to
 * the transport that sends control messages (RFC 9301). Each xTR has one identity and one resolver.
 * The resolver points to the identity, and has a table of the open lookups by their nonces.
 *
 *     resolver.c    sends and repeats Map-Requests, and checks the replies (RFC 9301, RFC 9303)
 *     inquiry.c     asks all our Map-Servers at once about a sender or a joiner
 *     settings.h    holds the configuration of the xTR and of each of its Map-Servers
 *     twin_hooks.h  is the interface by which the xTR calls lan/
 */
#pragma once

#include "base/world.h"
#include "forwarding/prefixes.h"
#include "wire/extensions.h"
#include "wire/message.h"
#include "wire/transport.h"
#include "xtr_common/settings.h"

struct identity {
	struct world *world;
	const struct xtr_settings *settings;
	struct transport *transport;
	struct xtr_id xtr_id;
	uint64_t nonce;	      /* the nonce of the last Map-Register */
	address_list_t rlocs; /* best first; nothing is sent while there is none */
	const site_prefix_list_t *prefixes;
	bool has_heard_server;	  /* A Map-Server has acknowledged a Map-Register of this run. */
	bool has_lispcast_server; /* A Map-Server has shown that it knows our extensions. */
	bool stopping;		  /* The xTR has withdrawn everything, and registers nothing new. */
};

/*
 * This returns the path to a server's control port from one of our RLOCs of the same family. `turn`
 * selects the RLOC, so that retries can use each RLOC in turn.
 */
static inline struct path identity_path(const struct identity *identity,
					const struct address *server, uint32_t turn)
{
	struct path path = { .remote = { .address = *server, .port = LISP_CONTROL_PORT } };
	uint32_t count = 0;

	FOR_EACH(rloc, &identity->rlocs)
		count += rloc->family == server->family;
	turn %= count ?: 1;
	FOR_EACH(rloc, &identity->rlocs)
		if (rloc->family == server->family && !turn--)
			path.local = *rloc;
	return path;
}

/* This makes our RLOCs the locators of a unicast prefix. The first gets the best priority. */
static inline void identity_describe(const struct identity *identity, struct record *record)
{
	const struct site_prefix *prefix = site_prefixes_find(identity->prefixes, &record->eid);

	record->rloc_count = identity->rlocs.count;
	for (uint32_t i = 0; i < record->rloc_count; i++) {
		record->rlocs[i] = rloc_of(&identity->rlocs.items[i]);
		record->rlocs[i].multicast_priority = record->rlocs[i].priority += (uint8_t)i;
		/* Other sites then leave unicast for us to their kernels (RFC 9301 §5.4). */
		if (!identity->settings->unicast)
			record->rlocs[i].priority = PRIORITY_NEVER;
		if (prefix && prefix->role == PREFIX_OF_REAL_ADDRESS)
			record->rlocs[i].weight = WEIGHT_NATIVE;
		record->rlocs[i].local = true;
	}
}
