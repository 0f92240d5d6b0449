/*
 * PIM across the overlay (RFC 6831, 8059bis): receivers reach a stream's root ITR by encapsulated
 * Join/Prunes. It is a second source of entries for the forwarding table.
 *
 * As an ETR (joiner.h), we have a join for each stream that we want. A join points to its root,
 * which is the source or RP with the RLOCs of its ITRs, and to a group_use if the stream comes by
 * an underlay group. As a root (oifs.h), we have an oif_list for each stream, with an oif for each
 * ETR.
 *
 *     overlay_pim.c  connects both sides to the xTR, through forwarding/signaling.h
 *     joiner.c       decides, as an ETR, what we join and by which transport
 *     roots.c        finds the ITR to join for each root
 *     send.c         sends and repeats our Join/Prunes
 *     receive.c      reads, as a root, the Join/Prunes of ETRs
 *     policy.c       says which joins we serve
 *     admission.c    binds each join to its instance, by the verdicts of clearances.c
 *     oifs.c         turns those joins into lists for the forwarding table
 *     smrs.c         tells the ETRs of a source that has left
 *     saved_oifs.c   saves the oifs for the next daemon
 */
#pragma once

#include "overlay_pim/clearances.h"
#include "overlay_pim/joiner.h"
#include "overlay_pim/oifs.h"
#include "pim/settings.h"
#include "wire/tunnel.h"

struct overlay_pim {
	struct xtr *xtr;
	const struct overlay_pim_settings *settings;
	const struct pim_settings *pim; /* the settings of the site's PIM, which name the RPs */
	struct signaling signaling;
	/* Whoever joins the groups of `group_uses` in the kernel listens here. It may be NULL. */
	void (*group_uses_changed)(struct overlay_pim *overlay_pim, struct instant now);

	struct join *joins;
	struct root *roots;
	struct group_use *group_uses;
	struct timer group_uses_timer;
	struct outbox outbox;

	struct oif_list *oif_lists;
	struct known_etr *etrs;
	struct smr *smrs;
	uint32_t oif_count;
	uint32_t unvouched_oifs;
	struct timer review_timer;
	struct clearances clearances;
	struct request_queue *request_queues;
	uint32_t waiting_requests;
};

void overlay_pim_init(struct overlay_pim *overlay_pim, struct xtr *xtr,
		      const struct overlay_pim_settings *settings, const struct pim_settings *pim);
void overlay_pim_clear(struct overlay_pim *overlay_pim);
/* Call this after the settings were overwritten. */
void overlay_pim_reconfigure(struct overlay_pim *overlay_pim, struct instant now);
/* Call this after xtr_stop(), which has pruned all that we had joined. */
void overlay_pim_stop(struct overlay_pim *overlay_pim, struct instant now);
/* This takes a PIM message that has come out of the tunnel. `sender` is its outer source. */
void overlay_pim_receive(struct overlay_pim *overlay_pim, const struct address *sender,
			 const struct tunneled *packet, struct instant now);

static inline struct world *overlay_pim_world(const struct overlay_pim *overlay_pim)
{
	return overlay_pim->xtr->identity.world;
}
