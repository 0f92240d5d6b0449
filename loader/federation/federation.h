/*
 * A Map-Server among others. Map-Requests pass through here on their way to it.
 *
 *     federation.c  answers a request here, or passes it on
 *     remotes.c     the ITRs of sources that have registered elsewhere (8378bis §4.3)
 *     ddt_node.c    Map-Referrals that we give (RFC 8111 §7.1, §7.2)
 *     signer.c      their signatures
 *     ddt_client.c  Map-Referrals that we follow (§7.3)
 *     referrals.c   their cache
 */
#pragma once

#include "federation/ddt_client.h"
#include "federation/settings.h"
#include "mapping/server.h"
#include "xtr_common/resolver.h"

struct signer {
	EVP_PKEY *key;			   /* NULL: we sign nothing */
	struct signed_record *delegations; /* as many as the configuration makes */
	struct signed_record *denials;	   /* as many as askers do */
	struct rate_limit rate;
	uint32_t denial_rate;
};

struct federation {
	struct server *server;
	const struct ddt_settings *ddt;
	struct remote_mappings remote_mappings;
	struct signer signer;
	struct ddt_client client;

	/* For our own questions, which are asked as an xTR's are. */
	struct xtr_settings own_settings;
	struct identity identity;
	struct transport own_transport;
	struct resolver resolver;
	struct trace *next_trace;

	struct remote_source *remotes;
	uint32_t parked;
	struct rate_limit strangers;
};

void federation_init(struct federation *federation, struct server *server,
		     const struct ddt_settings *ddt);
void federation_clear(struct federation *federation);
/* After the settings were overwritten. The referral cache starts anew if `ddt_differs`. */
void federation_reconfigure(struct federation *federation, bool ddt_differs);

/* Whether that address is a DDT root or a Map-Resolver of ours that has stopped answering. */
bool federation_is_silent(const struct federation *federation, const struct address *address);

/* False unless it answers a question of ours or of the server's. */
bool federation_takes_answer(struct federation *federation, const struct message *message,
			     const struct path *path, struct instant now);
/* Any other message for a Map-Server. */
void federation_receive(struct federation *federation, const struct message *message,
			const struct path *path, struct instant now);
/* A request that has been counted, and may have waited. */
void federation_route(struct federation *federation, const struct message *request,
		      const struct path *arrival, bool may_park, struct instant now);

static inline bool federation_resolves(const struct federation *federation)
{
	return federation->own_settings.resolvers.count;
}

/* Whether a question is for other servers to answer. */
bool federation_passes_on(const struct federation *federation, const struct eid *eid);
/* With a trace, a DDT resolver starts from the root, and notes each step in it. */
void federation_look_up(struct federation *federation, struct lookup *lookup, const struct eid *eid,
			lookup_fn *answered, struct trace *trace, struct instant now);

/* NULL if we know of none. If they are `wanted`, we find out, and then tell the server. */
const address_list_t *remotes_itrs(struct federation *federation, const struct sg *sg, bool wanted);
/* True if the request must wait until we know whether it comes from its source's ITR. */
bool remotes_park(struct federation *federation, const struct asking *asking, struct instant now);
void remotes_clear(struct federation *federation);

bool ddt_node_has_authority(const struct ddt_settings *settings, const struct eid *eid);
/* Sends the Map-Referral. True if it was an MS-ACK, and so the request is ours to serve. */
bool ddt_node_refer(struct federation *federation, const struct asking *asking, struct instant now);

void signer_open(struct signer *signer, const struct ddt_settings *settings);
void signer_close(struct signer *signer);
/* False if we are asked for new denials too fast. */
bool signer_sign(struct signer *signer, struct writer *record, bool is_denial, uint32_t unix_time,
		 struct instant now);
