/*
 * A DDT Map-Resolver follows referrals until a Map-Server takes the request (RFC 8111 §7.3, §10.4).
 */
#pragma once

#include "federation/referrals.h"
#include "federation/settings.h"
#include "mapping/server.h"

struct trace_step {
	struct address node;
	struct eid prefix; /* no family unless the node gave a valid referral */
	const char *outcome;
	bool is_signed;
};

/* A trace that is all zero is empty. End a trace with trace_clear(). */
struct trace {
	struct pending_request *request;
	ARRAY(struct trace_step) steps;
};

struct ddt_client {
	struct server *server;
	const struct ddt_settings *settings;
	struct referral_entry *root;
	struct referrals cache;
	struct pending_request *pending;
	struct holdings holdings;
	uint32_t root_timeouts[REFERRAL_NODES_MAX]; /* for each root, since its last answer */
};

void ddt_client_init(struct ddt_client *client, struct server *server,
		     const struct ddt_settings *settings);
void ddt_client_clear(struct ddt_client *client);
/* With a trace, the search starts from the root and not from the cache. */
void ddt_client_resolve(struct ddt_client *client, const struct admitted_request *admitted,
			struct trace *trace, struct instant now);
void ddt_client_receive(struct ddt_client *client, const struct message *message,
			const struct address *sender, struct instant now);
void trace_clear(struct trace *trace);
