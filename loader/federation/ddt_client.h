/*
 * A DDT Map-Resolver:
 * follows referrals until a Map-Server takes the request (RFC 8111 §7.3, §10.4).
 */
#pragma once

#include "federation/referrals.h"
#include "federation/settings.h"
#include "mapping/server.h"

struct trace_step {
	struct address node;
	struct eid prefix; /* no family unless it has given a referral that counts */
	const char *outcome;
	bool is_signed;
};

/* All zero is empty. Its owner ends it with trace_clear(). */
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
	uint32_t root_timeouts[REFERRAL_NODES_MAX]; /* of each root, since its last answer */
};

void ddt_client_init(struct ddt_client *client, struct server *server,
		     const struct ddt_settings *settings);
void ddt_client_clear(struct ddt_client *client);
/* With a trace, it starts from the root. */
void ddt_client_resolve(struct ddt_client *client, const struct asking *asking, struct trace *trace,
			struct instant now);
void ddt_client_receive(struct ddt_client *client, const struct message *message,
			const struct address *sender, struct instant now);
void trace_clear(struct trace *trace);
