/*
 * The context is all that the commands can reach of the node. The daemon fills it in as it starts
 * its roles.
 */
#pragma once

#include "config/names.h"
#include "control/server.h"
#include "federation/federation.h"
#include "lan/election.h"
#include "overlay_pim/overlay_pim.h"
#include "site/host_members.h"
#include "site/site_link.h"

struct command_context;

/* These two commands act on the whole daemon. Each returns false, with the cause, if it fails. */
struct command_ops {
	bool (*reload)(struct command_context *context, struct config_error *error,
		       struct instant now);
	/* The restart begins a moment later, so the reply can still be sent. */
	bool (*restart)(struct command_context *context, struct config_complaint *complaint);
};

struct command_context {
	const struct command_ops *ops;
	const struct config *config;
	const char *config_path;
	struct world *world;
	struct instant started;
	const struct name_table *names;
	struct events *events;

	/* These are all NULL if the node does not forward. */
	struct xtr *xtr;
	struct datapath *datapath;
	struct pim *pim;
	const struct twins *twins;
	const struct overlay_pim *overlay_pim;
	const struct site_link *site_links; /* one for each vif */
	const struct host_members *host_members;

	/* These two are NULL if the node is no Map-Server. */
	struct server *server;
	struct federation *federation;
};

/* A command ends the reply, or starts a job that will. */
typedef void command_fn(struct command_context *context, struct control_client *client,
			const struct control_request *request, struct instant now);

/* Such a command is about one (S,G) or (*,G). It too ends the reply, or starts a job that will. */
typedef void sg_command_fn(struct command_context *context, struct control_client *client,
			   const struct sg *sg, struct instant now);
