/*
 * PIM-SM on site links (RFC 7761), with the overlay as one more interface (8378bis §4.2.1, §6, §7).
 *
 *     link.c        Hellos, neighbours and the DR
 *     tree.c        what one (*,G) or (S,G) comes to, after any event
 *     downstream.c  Join/Prunes that we hear      upstream.c  those that we send, and RPF
 *     asserts.c     two forwarders on one link
 *     rp.c          Registers that we hear        dr.c        those that we send
 *
 * It writes joins and lost asserts into the forwarding table, hears of every change there, and has
 * the last word on each route's way in.
 */
#pragma once

#include "pim/settings.h"
#include "wire/pim.h"
#include "xtr/xtr.h"

#define PIM_SECONDARIES_MAX 16

struct pim_neighbor {
	LIST_ENTRY(pim_neighbor) siblings;
	struct pim_link *link;
	struct address address;
	address_list_t secondaries;
	struct pim_hello hello;
	struct instant since;
	struct timer timer;
};

struct queued_entry {
	struct address upstream;
	struct pim_entry entry;
	uint32_t order;
};

/* What the owner knows of a link, in one family. */
struct pim_interface {
	char name[16];
	uint32_t instance;
	uint32_t priority;
	struct address address; /* no family: PIM does not run */
	uint32_t secondary_count;
	struct address secondaries[PIM_SECONDARIES_MAX];
	uint32_t cut_off; /* from the core, so we want to win no election and no assert */
	uint32_t zero;
	struct instant ready_at; /* until then we know too little to be the DR */
};

struct pim_link {
	struct pim *pim;
	uint32_t vif;
	struct pim_interface interface;
	LIST_HEAD(, pim_neighbor) neighbors;
	uint32_t neighbor_count;
	uint32_t group_count; /* of downstream and assert state, as is the next */
	uint32_t source_count;
	uint32_t generation;
	struct address dr;
	bool owes_hello; /* to a neighbour that may not have heard one */
	struct instant last_hello;
	struct timer hello_timer;
	struct timer outbox_timer;
	ARRAY(struct queued_entry) outbox;
};

/* The kernel's way to an address. */
struct pim_route {
	uint32_t vif; /* 0 unless it is by a site link */
	struct address next_hop;
	bool connected;
	bool local;
};

struct pim_ops {
	void (*send)(struct pim *pim, const struct pim_link *link, const struct path *path,
		     struct reader message);
	struct pim_route (*route)(struct pim *pim, const struct address *destination);
	/* Forwards an IP packet as if it had arrived on that link. */
	void (*forward)(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
			struct instant now);
};

/* PIM and the election of lan/ each need the other's results. A twin is another xTR of our site. */
struct election_hooks {
	void (*dr_changed)(struct election_hooks *hooks, struct instant now);
	/* Says whether the address is a twin's, as a querier, a PIM router or an RP. */
	bool (*is_twin)(struct election_hooks *hooks, uint32_t instance,
			const struct address *address);
	bool (*twin_is_next_to_source)(struct election_hooks *hooks, const struct sg *sg);
	bool (*twin_outranks_us)(struct election_hooks *hooks, const struct sg *sg);
};

struct pim {
	struct world *world;
	const struct pim_settings *settings;
	const struct pim_ops *ops;
	struct election_hooks *election; /* from lan_init(), before any link runs */
	struct xtr *xtr;
	struct steering steering;
	struct pim_link *links[VIFS_MAX][2]; /* NULL where it does not run */
	vif_set_t running[2];
	struct pim_tree *trees;
	struct known_route *routes;
	struct timer refresh_timer;
};

void pim_init(struct pim *pim, struct xtr *xtr, const struct pim_settings *settings,
	      const struct pim_ops *ops);
/* Starts, changes or stops PIM on a link. Once it runs on none, it holds nothing. */
void pim_set_interface(struct pim *pim, uint32_t vif, enum family family,
		       const struct pim_interface *interface, struct instant now);
/* After a change to the routes, the twins or the settings. */
void pim_review(struct pim *pim);

void pim_receive(struct pim *pim, uint32_t vif, const struct ip_header *ip, struct reader payload,
		 struct instant now);
/* A packet of the stream has come in on a link that its route watches. */
void pim_receive_data(struct pim *pim, const struct sg *sg, uint32_t vif, struct instant now);
/* For each packet that comes to the daemon from a site link. False if it was forwarded already. */
bool pim_admit(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
	       struct instant now);
/* Asks the neighbours to keep us for at least so long. */
void pim_announce_restart(struct pim *pim, duration_t time, struct instant now);
/* For a twin that seems dead: it loses its place unless it answers a Hello at once. */
void pim_doubt_neighbor(struct pim *pim, const struct address *address, struct instant now);

/* A join, or a source pruned off the shared tree, that the last daemon knew. */
void pim_adopt(struct pim *pim, const struct sg *sg, uint32_t vif, bool join, struct instant now);

static inline struct pim_link *pim_link_of(const struct pim *pim, uint32_t vif, enum family family)
{
	return vif ? pim->links[vif - 1][family - FAMILY_IPV4] : NULL;
}

static inline bool pim_is_dr(const struct pim_link *link)
{
	return address_equal(&link->dr, &link->interface.address);
}

static inline bool pim_is_twin(const struct pim *pim, uint32_t instance,
			       const struct address *address)
{
	return pim->election->is_twin(pim->election, instance, address);
}
