/* How protocol code sends a control message: the daemon has a socket behind it, a test a queue. */
#pragma once

#include "wire/cursor.h"

/* Both ends of a control message, seen from this node. */
struct path {
	struct endpoint remote;
	struct address local; /* no family: the kernel chooses */
	bool tunneled;	      /* inside a LISP data packet, to try the way that data takes */
	bool may_fail;	      /* a probe, for which that is a result like any other */
};

struct transport {
	void (*send)(struct transport *transport, const struct path *path, struct reader message);
	/*
	 * The address that we would send from; no family if there is no way.
	 * Only a Map-Server asks.
	 */
	struct address (*source_toward)(struct transport *transport,
					const struct address *destination);
};

struct message;
struct envelope;

/*
 * To the sender itself if it is listed,
 * else to an ITR-RLOC of the family in which it reached us.
 */
struct path request_reply_path(const struct message *request, const struct path *arrival);
/* Sends a Map-Request that came in an ECM on in another. */
void request_pass_on(struct transport *transport, const struct path *path,
		     const struct envelope *envelope, const struct message *request);
