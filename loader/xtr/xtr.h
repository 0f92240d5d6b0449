/*
 * An xTR is an ITR and an ETR in one, around one forwarding table:
 *
 *     members, static joins, PIM --> forwarding/ --> etr/: a registrar for each Map-Server
 *     misses, Map-Notifies --> itr/: the map-cache --> forwarding/ --> the datapath
 *
 * This folder joins those parts. xtr.c passes each change on, and receive.c sorts the control
 * messages. dynamic_eids.c has the sources that the ITR finds and the ETR registers, server_moves.c
 * follows a Map-Server to a new address, and saved.c has the state as bytes. An RTR is an xTR with
 * no site link.
 */
#pragma once

#include "etr/registrar.h"
#include "etr/underlay.h"
#include "itr/eid_cache.h"
#include "itr/map_cache.h"
#include "probe/prober.h"
#include "xtr/dynamic_eids.h"
#include "xtr_common/twin_hooks.h"

struct xtr {
	struct identity identity;
	struct forwarding forwarding;
	struct resolver resolver;
	struct map_cache cache;
	struct eid_cache eids;
	struct holder holder;
	struct twin_hooks *twins;      /* NULL until lan_init() */
	site_prefix_list_t configured; /* our prefixes, but for those of roamers */
	struct dynamic_eids dynamic_eids;
	eid_list_t host_entries; /* that [host] registers for its own sake; see wire/extensions.h */
	struct prober prober;	 /* the datapath says whom to probe */
	struct underlay underlay;
	struct rate_limit probe_replies[32];
	struct rate_limit replies;
	struct registrar *registrars[MAP_SERVERS_MAX]; /* in the order of the configuration */
	uint32_t registrar_count;
	bool stopping;
};

/* The identity's nonce must exceed any that an earlier run sent. */
void xtr_init(struct xtr *xtr, const struct identity *identity,
	      struct forwarding_observer *observer, struct traffic *traffic);
void xtr_clear(struct xtr *xtr);
/* After its settings were overwritten, and while the old ones still exist. */
void xtr_reconfigure(struct xtr *xtr, const struct xtr_settings *before, struct instant now);

/* These three do nothing if nothing has changed. */
void xtr_set_host_entries(struct xtr *xtr, const eid_list_t *entries, struct instant now);
void xtr_set_rlocs(struct xtr *xtr, const address_list_t *rlocs, struct instant now);
void xtr_set_prefixes(struct xtr *xtr, const site_prefix_list_t *prefixes, struct instant now);

void xtr_set_interest(struct xtr *xtr, const struct sg *sg, uint32_t vif, enum origin origin,
		      enum interest interest, struct instant now);

/* These two do nothing either if nothing has changed. */
void xtr_set_routing(struct xtr *xtr, const struct sg *sg, const struct routing *routing,
		     struct instant now);
void xtr_set_deferring(struct xtr *xtr, enum family family, vif_set_t vifs, struct instant now);
void xtr_set_joined(struct xtr *xtr, const struct sg *sg, const struct joined *joined,
		    struct instant now);
/* After a change in which streams PIM asks for. */
void xtr_ask_again(struct xtr *xtr, struct instant now);
/* Once the programs are attached, since a Map-Server will send streams our way at once. */
void xtr_offer_as_rtr(struct xtr *xtr, struct instant now);
/* Withdraws what an earlier run had registered, unless we want it too. */
void xtr_disown(struct xtr *xtr, const struct eid *eid, struct instant now);

uint32_t xtr_index_of(const struct xtr *xtr, const struct registrar *registrar);
bool xtr_has_answering_server(const struct xtr *xtr);
/* A server that has not had time to answer, as just after a restart, is not silent. */
bool xtr_servers_are_all_silent(const struct xtr *xtr);

/* Withdraws everything. It has all been sent once when xtr_is_sending() turns false. */
void xtr_stop(struct xtr *xtr, struct instant now);
bool xtr_is_sending(const struct xtr *xtr);
