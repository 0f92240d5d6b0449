/* PIM on the site links, our place among our twins, and who serves which link as a result. */
#pragma once

#include "pim/pim.h"
#include "site/site_link.h"

struct gateway;

struct pim_socket {
	struct io io;
	struct site_roles *roles;
	uint32_t vif;
	uint32_t generation; /* of its port */
};

struct site_roles {
	struct gateway *gateway;
	struct pim pim;
	struct pim_socket sockets[VIFS_MAX][2];
	struct timer timer;
	vif_set_t inherited[2]; /* the links on which the last daemon deferred */
	struct instant inherited_until;
	bool cut_off; /* from the core, so that another had better be the DR */
	bool stopped;
};

void site_roles_init(struct site_roles *roles, struct gateway *gateway);
/* After each survey. */
void site_roles_update(struct site_roles *roles, struct instant now);
/* Each second, for what changes with no news. */
void site_roles_poll(struct site_roles *roles, struct instant now);
/* Goes on deferring where the last daemon did, until the others have had time to speak. */
void site_roles_inherit(struct site_roles *roles, uint32_t vif, const bool deferred[2],
			struct instant now);
/* The last thing before a restart: keeps the others from taking over meanwhile. */
void site_roles_announce_restart(struct site_roles *roles, struct instant now);
/* Says goodbye to neighbours and twins. With a twin to take over, forwarding ends at once. */
void site_roles_stop(struct site_roles *roles, struct instant now);

/* Among its own files. */
void site_roles_decide(struct site_roles *roles, struct instant now);
/* In presence.c. True if that has changed. */
bool site_roles_tell_twins(struct site_roles *roles, struct instant now);
void site_pim_init(struct site_roles *roles);
void site_pim_follow_link(struct site_roles *roles, uint32_t vif, enum family family,
			  struct instant now);
