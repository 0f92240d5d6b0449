/*
 * PIM-SM on site links (RFC 7761), with the overlay as one more interface (8378bis §4.2.1, §6, §7).
 *
 * struct pim has a pim_link, with its neighbours, for each vif and family on which PIM runs. It
 * also has a pim_tree (tree.h) for each (*,G) and (S,G). A tree points to the link on which we have
 * joined it, and has a branch for each link with join or assert state. PIM writes joins and asserts
 * into the forwarding table, hears of every change there, and decides each route's incoming link.
 *
 *     pim.c         starts and stops the links, and sorts the messages
 *     link.c        exchanges Hellos, keeps the neighbours, and elects the DR
 *     tree.c        works out the state of one (*,G) or (S,G) after any event
 *     downstream.c  takes the Join/Prunes that are addressed to us
 *     upstream.c    finds the RPF neighbour, and sends our Join/Prunes
 *     asserts.c     chooses between two forwarders on one link
 *     rp.c          takes Registers, as the RP
 *     dr.c          sends Registers, as a source's DR
 *     settings.c    finds a group's RP in the configuration
 */
#pragma once

#include "base/locality.h"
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

/* This is what the daemon tells PIM about a link, in one family. */
struct pim_interface {
	char name[16];
	uint32_t instance;
	uint32_t priority;
	struct address address; /* no family if PIM does not run */
	uint32_t secondary_count;
	struct address secondaries[PIM_SECONDARIES_MAX];
	uint32_t cut_off; /* We cannot reach the core, so we want to win no election or assert. */
	uint32_t zero;
	struct instant ready_at; /* Until then we know too little to be the DR. */
};

struct pim_link {
	struct pim *pim;
	uint32_t vif;
	struct pim_interface interface;
	LIST_HEAD(, pim_neighbor) neighbors;
	uint32_t neighbor_count;
	uint32_t group_count;  /* (*,G) trees with downstream or assert state on the link */
	uint32_t source_count; /* (S,G) trees with downstream or assert state on the link */
	uint32_t generation;
	struct address dr;
	bool owes_hello; /* A neighbour may not have heard a Hello from us yet. */
	struct instant last_hello;
	struct timer hello_timer;
	struct timer outbox_timer;
	ARRAY(struct queued_entry) outbox;
};

/* This is the kernel's unicast route to an address. */
struct pim_route {
	uint32_t vif; /* 0 unless the route goes by a site link */
	struct address next_hop;
	bool connected;
	bool local;
};

struct pim_ops {
	void (*send)(struct pim *pim, const struct pim_link *link, const struct path *path,
		     struct reader message);
	struct pim_route (*route)(struct pim *pim, const struct address *destination);
	/* This forwards an IP packet as if it had arrived on that link. */
	void (*forward)(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
			struct instant now);
	/* This may be NULL, and every address then counts as one of the site. */
	enum locality (*locate)(struct pim *pim, uint32_t vif, const struct address *address);
};

/* PIM and the election of lan/ each need the other's results. A twin is another xTR of our site. */
struct election_hooks {
	void (*dr_changed)(struct election_hooks *hooks, struct instant now);
	/* This says whether the address is a twin's, as a querier, a PIM router or an RP. */
	bool (*is_twin)(struct election_hooks *hooks, uint32_t instance,
			const struct address *address);
	/* This says whether we have left the source's link to a twin, since we cannot register. */
	bool (*has_yielded)(struct election_hooks *hooks, const struct sg *sg);
	bool (*twin_is_next_to_source)(struct election_hooks *hooks, const struct sg *sg);
	bool (*twin_outranks_us)(struct election_hooks *hooks, const struct sg *sg);
};

struct pim {
	struct world *world;
	const struct pim_settings *settings;
	const struct pim_ops *ops;
	struct election_hooks *election; /* set by lan_init(), before PIM runs on any link */
	struct xtr *xtr;
	struct steering steering;
	struct pim_link *links[VIFS_MAX][2]; /* NULL where PIM does not run */
	vif_set_t running[2];
	struct pim_tree *trees;
	struct known_route *routes;
	struct timer refresh_timer;
};

void pim_init(struct pim *pim, struct xtr *xtr, const struct pim_settings *settings,
	      const struct pim_ops *ops);
/* This starts, changes or stops PIM on a link. Once PIM runs on no link, it holds no state. */
void pim_set_interface(struct pim *pim, uint32_t vif, enum family family,
		       const struct pim_interface *interface, struct instant now);
/* Call this after a change to the unicast routes, the twins or the settings. */
void pim_review(struct pim *pim);

void pim_receive(struct pim *pim, uint32_t vif, const struct ip_header *ip, struct reader payload,
		 struct instant now);
/* A packet of the stream has come in on a link that its route watches. */
void pim_receive_data(struct pim *pim, const struct sg *sg, uint32_t vif, struct instant now);
/*
 * Call this for each packet that comes to the daemon from a site link. It returns false if the
 * packet has been forwarded already, out of a Register.
 */
bool pim_admit(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
	       struct instant now);
/* This asks the neighbours to keep us for at least `time`. */
void pim_announce_restart(struct pim *pim, duration_t time, struct instant now);
/* Call this for a twin that seems dead. It is dropped unless it answers a Hello at once. */
void pim_doubt_neighbor(struct pim *pim, const struct address *address, struct instant now);

/* This adopts a join, or a source's prune off the shared tree, that the previous daemon knew. */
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
