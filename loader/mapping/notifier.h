/*
 * The notifier tells ITRs of changed lists, until they acknowledge (8378bis §4.3, RFC 9301 §5.7).
 *
 * Only the fact of a change is queued; the list is read from the registry when it is sent. So a
 * storm of changes is coalesced, and a resent Map-Notify never carries an outdated list.
 */
#pragma once

#include "mapping/registry.h"
#include "mapping/watches.h"
#include "wire/transport.h"

struct notifier;

typedef bool notifier_compose_fn(struct notifier *notifier, const struct eid *eid,
				 const struct registrant *registrant, const struct address *rloc,
				 struct record *record, struct instant now);

struct notifier {
	struct world *world;
	const struct mapping_settings *settings;
	struct registry *registry;
	struct watches *watches;
	struct transport *transport;
	uint64_t nonce; /* the last nonce sent; it grows, so that ITRs can tell old from new */

	/* This fills in the record. It returns false if the RLOC is not to be told, or not now. */
	notifier_compose_fn *compose;
	struct subscriber *subscribers;
	struct change *changes;
	struct holdings holdings; /* A change is charged to the site that has to acknowledge it. */
	struct notice *notices;
};

void notifier_init(struct notifier *notifier, struct world *world,
		   const struct mapping_settings *settings, struct registry *registry,
		   struct watches *watches, struct transport *transport, uint64_t nonce,
		   notifier_compose_fn *compose);
/* This drops the pending notifications of one registrant or, with NULL, of all registrants. */
void notifier_forget(struct notifier *notifier, const struct registrant *registrant);

/*
 * An `sg` with no group announces that its source has moved. A member with no registrant is another
 * server's ITR, with which we share no key.
 */
void notifier_queue(struct notifier *notifier, const struct member *itr, const struct sg *sg,
		    struct instant now);

/* This says whether the member has yet to acknowledge the stream's latest list. */
bool notifier_awaits(const struct notifier *notifier, const struct member *member,
		     const struct sg *sg);
void notifier_receive_ack(struct notifier *notifier, const struct message *ack,
			  const struct address *sender, struct instant now);
