/*
 * A permit says that an RLOC may send us data: for a unicast prefix if it is a locator of that
 * prefix, or for a multicast entry if it is an RTR of that entry. Permits come from the answers of
 * the mapping system, and are asked for again while they are in use. Only a lasting denial or
 * disuse ends one, so silence ends none.
 */
#pragma once

#include "etr/sender_observer.h"
#include "forwarding/forwarding.h"
#include "xtr_common/inquiry.h"

struct permit {
	struct permit_key key;
	UT_hash_handle hh;
	struct permits *home;
	struct timer timer;
	struct inquiry *inquiry; /* NULL unless we are asking for it again */
	struct eid wanted;	 /* the source or the stream that we ask about */
	struct address voucher;	 /* the Map-Server that has confirmed it last, if we know */
	struct instant last_active;
	struct instant confirmed;
	struct instant doubted_since; /* NEVER unless the last answers left the RLOC out */
	struct instant last_denied;
};

struct permits {
	struct resolver *resolver;
	struct sender_observer *observer;    /* NULL without a datapath */
	const struct forwarding *forwarding; /* for its journal */
	struct permit *table;
	struct permit_holder *holders;
	struct instant last_adoption;
};

void permits_clear(struct permits *permits);

/* A destination that is not a routable group needs a permit for the source's own prefix. */
bool permits_allow(const struct permits *permits, const struct address *rloc,
		   const struct sg *flow);
bool permits_has_holder(const struct permits *permits, const struct address *rloc);

/* The result lists the RLOCs that the answer vouches for. The caller clears it. */
address_list_t permits_learn(struct permits *permits, const struct inquiry_answer *answer,
			     struct instant now);

/*
 * A site with no RLOC in our family sends to us from an address that it has not registered. So the
 * answer for its prefix cannot say whether this RLOC is the site's.
 */
bool permits_lack_family(const struct permits *permits, const struct record *record,
			 const struct address *rloc);

/* This grants a permit that no answer can confirm. Such permits get only half of the table. */
bool permits_presume(struct permits *permits, const struct permit_key *key,
		     const struct eid *wanted, struct instant now);

/* This adopts a permit of an earlier run, and asks for it again soon. */
void permits_adopt(struct permits *permits, const struct permit_key *key, const struct eid *wanted,
		   struct instant now);
