/*
 * The Map-Server (RFC 9301 §8, 8378bis §4). server.c
 * joins the parts, registers.c takes Map-Registers, and requests.c answers Map-Requests.
 */
#pragma once

#include "mapping/notifier.h"
#include "mapping/rtr_trees.h"
#include "probe/prober.h"

/* Peers share these by hash, so that no stranger can make us allocate. */
#define REPLY_BUCKETS 4096

/* Told of all that must outlive the daemon; see snapshot.h. */
struct journal {
	void (*entry_changed)(struct journal *journal, const struct eid *eid);
	void (*peer_changed)(struct journal *journal, const struct peer_key *peer);
	void (*warmed_up)(struct journal *journal);
};

/* What is known of other Map-Servers. */
struct remote_mappings {
	/* Of a source that has not registered here; or NULL. If they are `wanted`, it finds out. */
	const address_list_t *(*itrs_of)(struct remote_mappings *remote_mappings,
					 const struct sg *sg, bool wanted);
	bool (*passes_on)(struct remote_mappings *remote_mappings, const struct eid *eid);
};

struct server {
	struct world *world;
	const struct mapping_settings *settings;
	struct transport *transport;
	struct journal *journal;		 /* or NULL */
	struct remote_mappings *remote_mappings; /* or NULL */
	struct registry_observer observer;
	struct sites sites;
	struct registry registry;
	struct watches watches;
	struct notifier notifier;
	struct known_rp *rps;
	struct rtr_trees rtr_trees;
	struct prober prober;	     /* of the RTRs */
	struct address addresses[2]; /* ours, by family, as Map-Registers have come to them */
	struct timer tree_delay;
	struct timer warm_up;
	uint16_t run; /* tells our own xTRs that we have restarted */
	struct reply_limit {
		struct rate_limit replies;
		struct rate_limit bytes;
	} reply_limits[REPLY_BUCKETS];
};

/* The server must be zero, and `nonce` exceed any that an earlier run sent in a Map-Notify. */
void server_init(struct server *server, struct world *world,
		 const struct mapping_settings *settings, struct transport *transport,
		 uint64_t nonce);
void server_clear(struct server *server);
/*
 * After its settings were overwritten.
 * Old sites must still exist, and stay if they do not differ.
 */
void server_reconfigure(struct server *server, bool sites_differ, struct instant now);

/*
 * For a server that may not know all that was registered. Until every ETR has had time to refresh,
 * its lists carry a mark, on which ITRs keep the RLOCs that they had. A mark of 0 draws a new one.
 */
void server_warm_up(struct server *server, uint16_t mark, struct instant now);

static inline bool server_passes_on(const struct server *server, const struct eid *eid)
{
	return server->remote_mappings &&
	       server->remote_mappings->passes_on(server->remote_mappings, eid);
}

static inline bool server_takes(const struct message *message)
{
	return message->type == MAP_REQUEST || message->type == MAP_REGISTER ||
	       message->type == MAP_NOTIFY_ACK;
}

/* A Map-Register or a Map-Notify-Ack. */
void server_receive(struct server *server, const struct message *message, const struct path *path,
		    struct instant now);

/* False if it is refused, which is counted and explained. */
bool server_file_claim(struct server *server, const struct claim *claim, struct instant now);
void server_receive_register(struct server *server, const struct message *message,
			     const struct path *path, struct instant now);

/* A Map-Request that has been let in. */
struct asking {
	const struct message *request;
	const struct path *arrival;
	struct path reply;
	struct eid eid; /* its first */
	struct protection protection;
	bool is_passed_on; /* by a server or a resolver that may ask for others */
	bool is_known;
};

static inline const struct protection *asking_protection(const struct asking *asking)
{
	return asking->request->ecm_flags & ECM_SECURED ? &asking->protection : NULL;
}

/* In requesters.c. False, and counted, if it is to be dropped. */
bool server_admit(struct server *server, struct asking *asking, const struct message *request,
		  const struct path *arrival, struct instant now);
bool server_trusts(const struct server *server, const struct address *forwarder);
bool server_may_reply(struct server *server, const struct address *peer, bool known,
		      struct instant now);
void server_reply(struct server *server, const struct path *path, struct reader message,
		  struct instant now);

struct denial {
	struct eid eid;
	enum record_action action;
	uint32_t ttl_minutes;
	enum dialect dialect;
	bool none_can_sign;
};

/* In requests.c. */
void server_serve(struct server *server, const struct asking *asking, struct instant now);
void server_deny(struct server *server, const struct asking *asking, const struct denial *denial,
		 struct instant now);
/* Has the asker's ITRs told of changes. False if there is no room for that. */
bool server_watch(struct server *server, const struct asking *asking, const struct eid *eid,
		  struct instant now);

static inline const address_list_t *server_remote_itrs(const struct server *server,
						       const struct sg *sg, bool wanted)
{
	return server->remote_mappings
		       ? server->remote_mappings->itrs_of(server->remote_mappings, sg, wanted)
		       : NULL;
}

/* Queues a Map-Notify for every ITR of the stream's source, wherever it has registered. */
void server_tell_itrs(struct server *server, const struct sg *sg, struct instant now);

static inline bool server_takes_probe_reply(struct server *server, const struct message *message,
					    struct instant now)
{
	return prober_receive(&server->prober, message, now);
}

/* Tells of every stream that an EID covers; and of every one that has RTRs. */
void server_tell_of_covered(struct server *server, const struct eid *eid, struct instant now);
void server_review_rtrs(struct server *server, struct instant now);

/* In formats.c. The answer for a node with those RLOCs; false while its tree is not ready. */
bool server_answer(struct server *server, const struct eid *eid, const address_list_t *asker,
		   struct record *record, struct instant now);
address_list_t server_itrs_of(const struct server *server, const struct sg *sg);

/* In rtrs.c. */
void rtrs_init(struct server *server);
void rtrs_follow_settings(struct server *server, struct instant now);
bool rtrs_may_serve(const struct server *server, const struct member *rtr,
		    const address_list_t *itrs);
/* Those of the best priority that live. The others stand by. */
member_list_t rtrs_best_of_each_level(const struct server *server, const struct audience *audience,
				      const address_list_t *itrs);

/* In rendezvous.c. Both watch the (RP,G) that stand for (0/0,G); the caller then tells of them. */
void rendezvous_add(struct server *server, const struct eid *rp, struct instant now);
void rendezvous_follow(struct server *server, const struct eid *changed, struct instant now);
void rendezvous_clear(struct server *server);

/* Until no ITR can still be using an answer given now, and a minute for it to ask again. */
static inline struct instant server_watch_deadline(const struct server *server, struct instant now)
{
	return instant_add(now, MAX(server->settings->reply_ttl, server->settings->negative_ttl) +
					MINUTE);
}
