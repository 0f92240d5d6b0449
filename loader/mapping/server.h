/*
 * The Map-Server (RFC 9301 §8, RFC 9303, 8378bis §4 and §8).
 *
 * A `server` has a registry with an entry for each registered EID. Each member of an entry is one
 * RLOC, and points to its registrant: an xTR of one configured site. A stream's list is merged on
 * demand from all the entries that cover it. A watch marks each (S,G) that an ITR may have cached,
 * and the notifier sends such a list when it changes. A stream that RTRs serve may have a tree.
 *
 *     server.c, reconfigure.c        join the parts, and move them to new settings
 *     registers.c, sites.c           take Map-Registers, and check their keys and permissions
 *     requesters.c, requests.c       admit Map-Requests, and answer them
 *     vouch.c                        says who may send a stream, and who may join it
 *     registry.c, usage.c            store the entries, and count what each site has in them
 *     quotas.c, eviction.c           limit one site's members, and make room in a full registry
 *     selection.c                    shares a full list among the sites
 *     holdings.c, owners.c           share the other tables, and say who is charged
 *     entry_lookup.c, receivers.c    find entries and members, and a stream's receivers
 *     answer.c, prefix_tree.c        compose a record, and fit its prefix
 *     watches.c, notifier.c          send changed lists to ITRs; rendezvous.c adds those for RPs
 *     rtrs.c, formats.c              probe the RTRs, and compose the lists that name them
 *     rtr_trees.c, tree.c            hold the trees, which tree_update.c and placement.c arrange
 *     tree_room.c, tree_versions.c   share the trees' places, and remember their past versions
 *     snapshot.c                     encodes what outlives the daemon
 */
#pragma once

#include "mapping/notifier.h"
#include "mapping/rtr_trees.h"
#include "mapping/tree_versions.h"
#include "probe/prober.h"

/* Peers share the rate limits by hash, so that no stranger can make us allocate. */
#define REPLY_BUCKETS 4096

/* The journal is told of every change that must outlive the daemon; see snapshot.h. */
struct journal {
	void (*entry_changed)(struct journal *journal, const struct eid *eid);
	void (*peer_changed)(struct journal *journal, const struct peer_key *peer);
	void (*tree_changed)(struct journal *journal, const struct sg *sg);
	void (*warmed_up)(struct journal *journal);
};

/* The server learns through this interface what other Map-Servers hold. */
struct remote_mappings {
	/*
	 * The result is the ITRs of a source that has not registered here, or NULL. If they are
	 * `wanted` and unknown, a lookup starts.
	 */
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
	struct past_version *past_versions;
	struct prober prober;	     /* the prober of the RTRs */
	struct address addresses[2]; /* our addresses, by family, as Map-Registers reach them */
	struct timer tree_delay;
	struct timer warm_up;
	uint16_t run; /* a number that tells our own xTRs when we have restarted */
	struct reply_limit {
		struct rate_limit replies;
		struct rate_limit replies_to_strangers;
		struct rate_limit bytes;
	} reply_limits[REPLY_BUCKETS];
};

/*
 * The server must be all zero. `nonce` must exceed every nonce that an earlier run sent in a
 * Map-Notify.
 */
void server_init(struct server *server, struct world *world,
		 const struct mapping_settings *settings, struct transport *transport,
		 uint64_t nonce);
void server_clear(struct server *server);
/*
 * Call this after the settings were overwritten. The old array of sites must still exist, and must
 * stay in use if the sites do not differ.
 */
void server_reconfigure(struct server *server, bool sites_differ, struct instant now);

/*
 * Call this if the server may not know all that was registered. Until every ETR has had time to
 * refresh, the lists carry a mark (wire/extensions.h), on which ITRs keep the RLOCs that they had.
 * If `mark` is 0, a new mark is drawn at random.
 */
void server_warm_up(struct server *server, uint16_t mark, struct instant now);

static inline bool server_passes_on(const struct server *server, const struct eid *eid)
{
	return server->remote_mappings &&
	       server->remote_mappings->passes_on(server->remote_mappings, eid);
}

/* Call this when the result of tree_versions_find() changes. */
static inline void server_note_tree(const struct server *server, const struct sg *sg)
{
	if (server->journal)
		server->journal->tree_changed(server->journal, sg);
}

static inline bool server_takes(const struct message *message)
{
	return message->type == MAP_REQUEST || message->type == MAP_REGISTER ||
	       message->type == MAP_NOTIFY_ACK;
}

/* The message must be a Map-Register or a Map-Notify-Ack. */
void server_receive(struct server *server, const struct message *message, const struct path *path,
		    struct instant now);

/* It returns false if the claim is refused, and then counts and logs the refusal. */
bool server_file_claim(struct server *server, const struct claim *claim, struct instant now);
void server_receive_register(struct server *server, const struct message *message,
			     const struct path *path, struct instant now);

/* This describes a Map-Request that has been admitted. */
struct admitted_request {
	const struct message *request;
	const struct path *arrival;
	struct path reply;
	struct eid eid; /* the request's first EID */
	struct protection protection;
	/* The request came through a server or a resolver that may ask for others. */
	bool is_passed_on;
	bool is_known;
};

static inline const struct protection *admitted_protection(const struct admitted_request *admitted)
{
	return admitted->request->ecm_flags & ECM_SECURED ? &admitted->protection : NULL;
}

enum requester {
	REQUESTER_STRANGER,
	REQUESTER_KNOWN,
	REQUESTER_IN_ITS_NAME, /* The reply is for a known node, but another site has asked for it.
				*/
};

/*
 * The next four functions are in requesters.c. The first returns false, and counts the cause, if
 * the request is to be dropped.
 */
bool server_admit(struct server *server, struct admitted_request *admitted,
		  const struct message *request, const struct path *arrival, struct instant now);
bool server_trusts(const struct server *server, const struct address *forwarder);
bool server_may_reply(struct server *server, const struct address *peer, enum requester requester,
		      struct instant now);
void server_reply(struct server *server, const struct path *path, struct reader message,
		  struct instant now);

/* The next four functions are in owners.c. The last returns false if no watch can be had. */
struct owner server_owner_of_request(const struct server *server,
				     const struct admitted_request *admitted);
struct owner server_owner_of_entry(const struct server *server, const struct eid *eid);
struct owner server_owner_of_stream(struct server *server, const struct sg *sg);
bool server_extend_watch(struct server *server, const struct admitted_request *admitted,
			 const struct sg *sg, struct instant now);

struct denial {
	struct eid eid;
	enum record_action action;
	uint32_t ttl_minutes;
	enum dialect dialect;
	bool none_can_sign;
};

/* The next three functions are in requests.c. */
void server_serve(struct server *server, const struct admitted_request *admitted,
		  struct instant now);
void server_deny(struct server *server, const struct admitted_request *admitted,
		 const struct denial *denial, struct instant now);
/*
 * This watches the EID, so that its ITRs are told of changes. It returns false if the table of
 * watches is full.
 */
bool server_watch(struct server *server, const struct admitted_request *admitted,
		  const struct eid *eid, struct instant now);

static inline const address_list_t *server_remote_itrs(const struct server *server,
						       const struct sg *sg, bool wanted)
{
	return server->remote_mappings
		       ? server->remote_mappings->itrs_of(server->remote_mappings, sg, wanted)
		       : NULL;
}

/* This queues a Map-Notify for every ITR of the stream's source, wherever it has registered. */
void server_tell_itrs(struct server *server, const struct sg *sg, struct instant now);

static inline bool server_takes_probe_reply(struct server *server, const struct message *message,
					    struct instant now)
{
	return prober_receive(&server->prober, message, now);
}

/*
 * The first function announces the list of every stream that the EID covers, and the second the
 * list of every stream that has RTRs.
 */
void server_tell_of_covered(struct server *server, const struct eid *eid, struct instant now);
void server_review_rtrs(struct server *server, struct instant now);

/*
 * The next two functions are in formats.c. The first composes the answer for a node with the RLOCs
 * in `asker`, and returns false while the stream's tree is not ready.
 */
bool server_answer(struct server *server, const struct eid *eid, const address_list_t *asker,
		   struct record *record, struct instant now);
address_list_t server_itrs_of(const struct server *server, const struct sg *sg);

/* The next five functions are in rtrs.c. */
void rtrs_init(struct server *server);
void rtrs_follow_settings(struct server *server, struct instant now);
/* The result lacks the RTRs that may be made up. */
struct stream_members rtrs_credible_members(const struct server *server, const struct sg *sg);
bool rtrs_may_serve(const struct server *server, const struct member *rtr,
		    const address_list_t *itrs);
/* The result has the live RTRs with the best priority of each level. The other RTRs stand by. */
member_list_t rtrs_best_of_each_level(const struct server *server,
				      const struct stream_members *on_stream,
				      const address_list_t *itrs);

/*
 * The next three functions are in rendezvous.c. The first two watch each (RP,G) that stands for a
 * (0/0,G); the caller then announces those lists.
 */
void rendezvous_add(struct server *server, const struct eid *rp, struct instant now);
void rendezvous_follow(struct server *server, const struct eid *changed, struct instant now);
void rendezvous_clear(struct server *server);

/*
 * A watch lasts until no ITR can still be using an answer given now, and one more minute for the
 * ITR to ask again.
 */
static inline struct instant server_watch_deadline(const struct server *server, struct instant now)
{
	return instant_add(now, MAX(server->settings->reply_ttl, server->settings->negative_ttl) +
					MINUTE);
}
