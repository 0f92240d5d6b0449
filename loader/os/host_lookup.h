/*
 * One lookup of a host name by the system's rules. getaddrinfo() blocks and cannot be interrupted,
 * so each lookup has its own thread, which shares nothing with us and which we never wait for.
 */
#pragma once

#include "base/address.h"
#include "base/host_name.h"
#include "os/loop.h"

struct host_lookup;

/* If the answer is empty, `failure` says why. The lookup is over by then, and may be freed. */
typedef void host_lookup_fn(struct host_lookup *lookup, const address_list_t *answer,
			    const char *failure, struct instant now);

struct host_lookup {
	struct host_name name;
	host_lookup_fn *done;
	struct loop *loop;
	struct io io;
	struct timer failure_timer;
	int error; /* the errno, if the thread could not be started */
};

/* `done` is called from a later turn of the loop, even if the lookup cannot be started. */
void host_lookup_start(struct host_lookup *lookup, struct loop *loop, const struct host_name *name,
		       host_lookup_fn *done);
void host_lookup_cancel(struct host_lookup *lookup);
