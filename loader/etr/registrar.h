/*
 * The ETR's side of an xTR tells the Map-Servers of our prefixes (8378bis §4.2) and our receivers
 * (§4.1.2), in Map-Registers (RFC 9301 §5.6).
 *
 * Each Map-Server has one registrar, which has a table of registrations, one for each unicast
 * prefix and each multicast entry. A registration points back to its registrar. It either waits for
 * its timer or, once it is due, in one of the registrar's three queues.
 *
 * A prefix is resent until the server acknowledges it. A multicast entry gets no acknowledgement,
 * so each change is repeated a few times, and all are sent anew when a silent server answers again.
 *
 *     registrar.c     sends and repeats the Map-Registers, and probes the server
 *     registration.c  turns a registration into a record
 *     renewal.c       checks a prefix ahead of its time, for an xTR that has twins
 *     replies.c       answers the Map-Requests that a Map-Server passes on to us
 *     senders.c       decides whose tunnel packets we take; senders.h lists its files
 *     underlay.c      finds the ITRs from which we join our underlay group
 */
#pragma once

#include "base/table.h"
#include "xtr_common/identity.h"

/* A prefix counts as unacknowledged once this many sends have gone unanswered. */
#define REGISTER_PATIENCE 2

struct registration {
	struct eid key;
	UT_hash_handle hh;
	struct registrar *registrar;
	struct timer timer;
	struct registration_queue *queue; /* the queue that it waits in, if it is due */
	TAILQ_ENTRY(registration) waiting;
	struct instant since;
	uint64_t first_nonce; /* the first nonce of the latest round of sends; 0 if never sent */
	uint32_t sends;	      /* counted since the last change or acknowledgement */
	bool wanted;
	bool acknowledged;
	bool halfway; /* The next send is an extra one between two repeats, for a lossy core. */
};

TAILQ_HEAD(registration_queue, registration);

/* The queues are in order of urgency. */
enum registrar_queue {
	QUEUE_PREFIXES,
	QUEUE_CHANGES,
	QUEUE_REPEATS,
	QUEUE_COUNT,
};

enum server_state {
	SERVER_UNTRIED,
	SERVER_ANSWERS,
	SERVER_SILENT,
};

/* If `silent`, the server has fallen silent. Otherwise what it told us may be out of date. */
typedef void registrar_state_fn(struct registrar *registrar, bool silent, struct instant now);

struct registrar {
	struct identity *identity;
	const struct server_settings *server;
	registrar_state_fn *state_changed;
	address_list_t former_addresses; /* what the server's name stood for before, oldest first */
	struct registration *registrations;
	struct registration_queue queues[QUEUE_COUNT];
	struct timer send_timer;
	struct timer contact_timer;
	uint64_t probe_nonce; /* the nonce of the first unanswered probe */
	struct instant last_answer;
	struct instant lossy_until;
	uint32_t probes;
	uint32_t turn; /* This selects our source RLOC, and moves on while nothing comes back. */
	uint16_t server_run; /* 0 unless the server is lispcast (see wire/extensions.h) */
	uint32_t prefix_count;
	uint32_t acknowledged_count;
	enum server_state state;
	bool awaiting_answer;
};

void registrar_init(struct registrar *registrar, struct identity *identity,
		    const struct server_settings *server, registrar_state_fn *state_changed);
void registrar_clear(struct registrar *registrar);

void registrar_set(struct registrar *registrar, const struct eid *eid, bool wanted,
		   struct instant now);

/* This withdraws what an earlier run had registered, unless we want it too. */
void registrar_disown(struct registrar *registrar, const struct eid *eid, struct instant now);
/*
 * Call this when our RLOCs or our settings have changed. The server replaces whatever it had under
 * our xTR-ID.
 */
void registrar_resend_all(struct registrar *registrar, struct instant now);

/* This starts afresh at the address that the server's settings have now. */
void registrar_follow_move(struct registrar *registrar, const struct address *former,
			   struct instant now);

void registrar_withdraw_all(struct registrar *registrar, struct instant now);
/* This sends all that is queued at once, for a registrar that is about to go. */
void registrar_flush(struct registrar *registrar, struct instant now);
/* This withdraws what the server's `sources` no longer cover. */
void registrar_prune(struct registrar *registrar, struct instant now);
bool registrar_has_queued(const struct registrar *registrar);

/* This takes an authentic Map-Notify that is not about multicast. */
void registrar_receive_answer(struct registrar *registrar, const struct message *message,
			      struct instant now);

/* This gives the time of the server's last answer if it has our prefix, and otherwise LONG_AGO. */
struct instant registrar_confirmed_at(const struct registrar *registrar, const struct eid *prefix);
/* This has the server confirm the prefix soon. Call it at most twice a second. */
void registrar_renew(struct registrar *registrar, const struct eid *prefix, struct instant now);

void registration_describe(const struct registration *registration, struct record *record);

static inline bool registration_is_prefix(const struct registration *registration)
{
	return !eid_is_multicast(&registration->key);
}

/* The state is "registered" only if the server has acknowledged the registration. */
const char *registration_state(const struct registration *registration);

#define STATE_UNRESOLVED "name does not resolve"

/* `name_has_failed` says that the last lookup of the server's host name has failed. */
const char *registrar_state(const struct registrar *registrar, bool name_has_failed);
