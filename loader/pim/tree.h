/*
 * The state of one (*,G) or (S,G). Timers are kept as deadlines, so that an event only changes
 * fields, and tree_settle() works out all that follows.
 */
#pragma once

#include "forwarding/route.h"
#include "pim/link.h"

/*
 * This holds join state (RFC 7761 §4.5.1, §4.5.2) or (S,G,rpt) prune state (§4.5.3). When
 * `pending_until` passes, a join ends, whereas an (S,G,rpt) prune takes effect.
 */
struct downstream_state {
	struct instant expires;	      /* LONG_AGO in NoInfo */
	struct instant pending_until; /* LONG_AGO unless in Prune-Pending */
};

enum assert_state {
	ASSERT_NONE,
	ASSERT_SUSPECTED, /* Another router forwards here. We do not know yet if we do too. */
	ASSERT_WINNER,
	ASSERT_LOSER,
};

/* A branch is a tree's state on one link. */
struct branch {
	struct pim_link *link;
	struct downstream_state join;
	struct address last_joiner;
	struct instant others_until; /* when the joins of all routers but last_joiner expire */
	struct downstream_state rpt_prune;
	bool rpt_in_doubt; /* The prune ends unless the Join(*,G) message being read repeats it. */
	enum assert_state assert_state;
	struct pim_metric winner;
	struct instant assert_until;
	struct rate_limit asserts;
	uint64_t packets; /* the stream's packet count when the assert state was last set */
};

/* This is the upstream neighbour, which RFC 7761 calls RPF'. */
struct upstream {
	struct pim_link *link; /* NULL if we have joined nothing */
	struct address neighbor;
	struct address root; /* the source, or the RP */
};

/* We have these states as a source's DR, where the RP is another router (RFC 7761 §4.4.1). */
enum register_state {
	REGISTER_NONE,
	REGISTER_ARMED,	  /* The next packet starts the Registers. */
	REGISTER_SENDING, /* Each packet goes to the RP too. */
	REGISTER_STOPPED,
	REGISTER_PROBING, /* We have sent a Null-Register, and a Register-Stop may come. */
};

struct pim_tree {
	struct sg key;
	UT_hash_handle hh;
	struct pim *pim;
	struct timer timer;
	ARRAY(struct branch) branches;
	struct upstream joined;
	struct upstream pruned; /* where we have pruned the source off the shared tree */
	struct instant rejoin_at;
	bool on_source_tree; /* the SPT bit */
	enum register_state register_state;
	struct instant register_until;
	uint64_t register_packets;
	struct switchover *switchover;
};

struct pim_tree *tree_obtain(struct pim *pim, const struct sg *sg);
/* This frees the tree without telling the neighbours or the forwarding table. */
void tree_discard(struct pim_tree *tree);
/* The tree will be settled later in this turn of the event loop. */
void tree_touch(struct pim_tree *tree);
/* This touches the tree, and also has its route written again. */
void tree_reroute(struct pim_tree *tree);
void tree_settle(struct pim_tree *tree, struct instant now);
struct branch *tree_branch(const struct pim_tree *tree, const struct pim_link *link);
/* If the link is full, this counts the refusal and returns NULL. */
struct branch *tree_obtain_branch(struct pim_tree *tree, struct pim_link *link, struct instant now);
/* Call these for a neighbour that has gone or restarted, and for a link that is about to go. */
void trees_forget_neighbor(struct pim_link *link, const struct address *neighbor,
			   struct instant now);
void trees_forget_link(struct pim_link *link, struct instant now);

static inline bool is_set(struct instant deadline)
{
	return instant_before(LONG_AGO, deadline);
}

static inline bool is_due(struct instant deadline, struct instant now)
{
	return is_set(deadline) && !instant_before(now, deadline);
}

static inline struct instant sooner(struct instant so_far, struct instant deadline)
{
	return is_set(deadline) ? instant_earlier(so_far, deadline) : so_far;
}

/* Each *_settle() function below returns its next deadline. */

void downstream_receive(struct pim_link *link, const struct address *sender,
			const struct pim_message *message, struct instant now);
void downstream_add(struct pim_link *link, const struct address *sender, const struct sg *sg,
		    const struct pim_entry *entry, struct instant expires, struct instant now);
struct instant downstream_settle(const struct pim_tree *tree, struct branch *branch,
				 struct instant now);

/* This returns the RP of the stream's group, or NULL. */
const struct address *rp_of(const struct pim *pim, const struct sg *sg);
struct pim_route route_to(struct pim *pim, const struct address *destination);
void routes_forget(struct pim *pim);
/* This returns the vif by which the source's own tree comes in. */
uint32_t source_vif(struct pim *pim, const struct sg *sg);
bool other_sites_want(const struct pim *pim, const struct sg *sg);
void upstream_steer(struct pim *pim, const struct sg *sg, struct route *route);
bool upstream_will_learn_of(struct pim *pim, const struct sg *sg);
/* This returns the link on which the tree would join, or NULL. */
struct pim_link *upstream_link(const struct pim_tree *tree);
/* This takes a Join/Prune that another router has sent to a third router. */
void upstream_see_join_prune(struct pim_link *link, const struct pim_message *message,
			     struct instant now);
struct instant upstream_settle(struct pim_tree *tree, struct instant now);
void upstream_leave(struct pim_tree *tree, struct instant now);

void asserts_receive(struct pim_link *link, const struct pim_message *message, struct instant now);
void asserts_receive_data(struct pim_tree *tree, struct pim_link *link, struct instant now);
struct instant asserts_settle(const struct pim_tree *tree, struct branch *branch,
			      struct instant now);

void rp_receive_register(struct pim_link *link, const struct ip_header *ip,
			 const struct pim_message *message, struct instant now);
bool rp_admits(struct pim_tree *tree, struct reader packet, struct instant now);
/* This says whether the stream has come only in Registers so far. */
bool rp_has_only_registers(const struct pim_tree *tree);
bool rp_diverts(const struct pim_tree *tree);
struct instant rp_settle(struct pim_tree *tree, struct instant now);

void dr_receive_stop(struct pim_link *link, const struct ip_header *ip,
		     const struct pim_message *message, struct instant now);
void dr_receive_data(struct pim_tree *tree, struct reader packet, struct instant now);
struct instant dr_settle(struct pim_tree *tree, struct instant now);
