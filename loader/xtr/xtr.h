/*
 * An xTR is an ITR and an ETR in one (RFC 9300, RFC 9301, 8378bis), around one forwarding table:
 *
 *     members, static joins, PIM --> forwarding/ --> etr/: a registrar for each Map-Server
 *     misses, Map-Notifies --> itr/: the map-cache --> forwarding/ --> the datapath
 *
 * struct xtr holds the table, both caches, the resolver, the prober and the registrars. Those parts
 * point to each other, and to the xTR's identity (xtr_common/identity.h) for its settings and
 * RLOCs. An RTR is an xTR that relays other sites' streams, and it needs no site link.
 *
 *     xtr.c           joins the parts, and passes each change on
 *     receive.c       sorts the control messages
 *     notifies.c      follows and acknowledges Map-Notifies
 *     dynamic_eids.c  keeps the sources that the ITR finds and the ETR registers
 *     server_moves.c  follows a Map-Server to a new address
 *     saved.c         turns the state into bytes for the next daemon, and back
 */
#pragma once

#include "etr/registrar.h"
#include "etr/senders.h"
#include "etr/underlay.h"
#include "itr/eid_cache.h"
#include "itr/map_cache.h"
#include "probe/prober.h"
#include "xtr/dynamic_eids.h"
#include "xtr_common/twin_hooks.h"

#define PROBE_REPLY_BUCKETS 32

struct xtr {
	struct identity identity;
	struct forwarding forwarding;
	struct resolver resolver;
	struct map_cache cache;
	struct eid_cache eids;
	struct holder holder;
	struct twin_hooks *twins;      /* NULL until lan_init() */
	site_prefix_list_t configured; /* our prefixes, except for the dynamic EIDs */
	struct dynamic_eids dynamic_eids;
	eid_list_t host_entries; /* what [host] registers for itself; see wire/extensions.h */
	struct prober prober;	 /* The datapath says which RLOCs to probe. */
	struct underlay underlay;
	struct senders senders;
	struct rate_limit probe_replies[PROBE_REPLY_BUCKETS];
	struct rate_limit probe_replies_to_strangers[PROBE_REPLY_BUCKETS];
	struct rate_limit replies;
	struct registrar *registrars[MAP_SERVERS_MAX]; /* in the order of the configuration */
	uint32_t registrar_count;
};

/* The identity's nonce must exceed any that an earlier run sent. */
void xtr_init(struct xtr *xtr, const struct identity *identity,
	      struct forwarding_observer *observer, struct traffic *traffic);
void xtr_clear(struct xtr *xtr);
/* Call this after the xTR's settings were overwritten, while the old settings still exist. */
void xtr_reconfigure(struct xtr *xtr, const struct xtr_settings *before, struct instant now);

/* These three do nothing if nothing has changed. */
void xtr_set_host_entries(struct xtr *xtr, const eid_list_t *entries, struct instant now);
void xtr_set_rlocs(struct xtr *xtr, const address_list_t *rlocs, struct instant now);
void xtr_set_prefixes(struct xtr *xtr, const site_prefix_list_t *prefixes, struct instant now);

void xtr_set_interest(struct xtr *xtr, const struct sg *sg, uint32_t vif, enum origin origin,
		      enum interest interest, struct instant now);

/* xtr_set_routing() and xtr_set_deferring() do nothing if nothing has changed. */
void xtr_set_routing(struct xtr *xtr, const struct sg *sg, const struct routing *routing,
		     struct instant now);
void xtr_set_deferring(struct xtr *xtr, enum family family, vif_set_t vifs, struct instant now);
void xtr_set_joined(struct xtr *xtr, const struct sg *sg, const struct joined *joined,
		    struct instant now);
/* Call this after a change in which streams PIM asks for. */
void xtr_ask_again(struct xtr *xtr, struct instant now);
/*
 * Call this once the programs are attached, since a Map-Server will send streams our way at once.
 */
void xtr_offer_as_rtr(struct xtr *xtr, struct instant now);
/* This withdraws what an earlier run had registered, unless we want it too. */
void xtr_disown(struct xtr *xtr, const struct eid *eid, struct instant now);

uint32_t xtr_index_of(const struct xtr *xtr, const struct registrar *registrar);
bool xtr_has_answering_server(const struct xtr *xtr);
/* A server that has not had time to answer, as just after a restart, is not silent. */
bool xtr_servers_are_all_silent(const struct xtr *xtr);

/*
 * This withdraws everything. Each withdrawal has been sent once when xtr_is_sending() turns false.
 */
void xtr_stop(struct xtr *xtr, struct instant now);
bool xtr_is_sending(const struct xtr *xtr);
