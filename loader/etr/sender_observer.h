/* The datapath learns through this interface whose tunnel packets it is to accept. */
#pragma once

#include "base/instant.h"
#include "wire/eid.h"

enum permit_basis {
	PERMIT_REGISTERED, /* The RLOC may also send from its own address, as a host may. */
	PERMIT_PRESUMED,   /* No answer can name the RLOC, so it may be a stranger's. */
};

struct permit_key {
	struct eid eid;
	struct address rloc;
	enum permit_basis basis;
};

/* The permits of all RLOCs together are limited to so many for each of max-eids. */
#define PERMITS_PER_EID 2
/* We remember the answers for at most so many prefixes of sources. */
#define KNOWN_SOURCES_MAX 4096

struct sender_observer {
	void (*set_permit)(struct sender_observer *observer, const struct permit_key *permit,
			   bool is_granted);
	/* The result is LONG_AGO if no packet has used the permit. */
	struct instant (*last_use)(struct sender_observer *observer,
				   const struct permit_key *permit);
	/* Few packets of a known prefix, or of a refused RLOC, need to be shown to us. */
	void (*set_known)(struct sender_observer *observer, const struct eid *sources,
			  bool is_known);
	void (*set_refused)(struct sender_observer *observer, const struct address *rloc,
			    bool is_refused);
	/* The result of senders_are_checked() has changed. */
	void (*policy_changed)(struct sender_observer *observer);
	/* This gives a packet back. The programs judge it again, and count it if it is refused. */
	void (*release)(struct sender_observer *observer, struct reader packet, bool is_accepted,
			struct instant now);
};
