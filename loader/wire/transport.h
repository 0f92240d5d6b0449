/* How protocol code sends a control message: the daemon has a socket behind it, a test a queue. */
#pragma once

#include "wire/cursor.h"

/* A path has both ends of a control message, as this node sees them. */
struct path {
	struct endpoint remote;
	struct address local; /* no family: the kernel chooses */
	/* The message travels inside a LISP data packet, to test the way that data takes. */
	bool tunneled;
	/* A failure to send is a result like any other, as for a probe, and is not logged. */
	bool may_fail;
};

struct transport {
	void (*send)(struct transport *transport, const struct path *path, struct reader message);
	/*
	 * This returns the address that we would send from, which has no family if there is no
	 * route. Only a Map-Server calls it.
	 */
	struct address (*source_toward)(struct transport *transport,
					const struct address *destination);
};

struct message;
struct ecm_options;

/*
 * The reply goes to the sender itself if that is among the ITR-RLOCs. Otherwise we prefer an
 * ITR-RLOC of the family in which the request reached us.
 */
struct path request_reply_path(const struct message *request, const struct path *arrival);
/* This forwards a Map-Request that came in an ECM, inside a new ECM. */
void request_pass_on(struct transport *transport, const struct path *path,
		     const struct ecm_options *ecm_options, const struct message *request);
