/*
 * PIM across the overlay (RFC 6831, 8059bis): receivers reach a stream's root ITR by encapsulated
 * Join/Prunes. It is a second source of entries for the forwarding table.
 *
 *     as ETR     joiner.c   what we join, and by which transport
 *                roots.c    whom we join
 *                send.c   the messages
 *     as root    receive.c  the messages of ETRs
 *                policy.c   which joins count
 *                oifs.c     what they come to
 *                smrs.c     telling the ETRs of a source that has left
 */
#pragma once

#include "overlay_pim/joiner.h"
#include "overlay_pim/oifs.h"
#include "pim/settings.h"
#include "wire/tunnel.h"

struct overlay_pim {
	struct xtr *xtr;
	const struct overlay_pim_settings *settings;
	const struct pim_settings *pim; /* for its RPs */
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
};

void overlay_pim_init(struct overlay_pim *overlay_pim, struct xtr *xtr,
		      const struct overlay_pim_settings *settings, const struct pim_settings *pim);
void overlay_pim_clear(struct overlay_pim *overlay_pim);
/* After its settings were overwritten. */
void overlay_pim_reconfigure(struct overlay_pim *overlay_pim, struct instant now);
/* After xtr_stop(), which has pruned all that we had joined. */
void overlay_pim_stop(struct overlay_pim *overlay_pim, struct instant now);
/* A PIM message that has come out of the tunnel from that outer address. */
void overlay_pim_receive(struct overlay_pim *overlay_pim, const struct address *sender,
			 const struct tunneled *packet, struct instant now);

static inline struct world *overlay_pim_world(const struct overlay_pim *overlay_pim)
{
	return overlay_pim->xtr->identity.world;
}
