/*
 * A Map-Server among other Map-Servers (RFC 8111, 8378bis §4.3).
 *
 * A `federation` stands in front of one `server`, and every Map-Request passes through it. Its
 * ddt_client holds the requests that are following referrals, and a cache of referral entries. It
 * has a remote_source for each wanted source that has registered elsewhere, with that source's ITRs
 * and the requests that wait for them. The server reads those through `remote_mappings`.
 *
 *     federation.c  answers a request here, or passes it on
 *     remotes.c     finds the ITRs of sources that have registered elsewhere
 *     ddt_node.c    gives Map-Referrals (RFC 8111 §7.1, §7.2)
 *     signer.c      signs them, and caches the signatures
 *     ddt_client.c  follows the Map-Referrals of other nodes (RFC 8111 §7.3)
 *     referrals.c   caches them
 */
#pragma once

#include "federation/ddt_client.h"
#include "federation/settings.h"
#include "mapping/server.h"
#include "xtr_common/resolver.h"

struct signer {
	EVP_PKEY *key;			   /* NULL if we sign nothing */
	struct signed_record *delegations; /* The configuration decides their number. */
	struct signed_record *denials;	   /* The requesters decide their number. */
	struct rate_limit rate;
	uint32_t denial_rate;
};

struct federation {
	struct server *server;
	const struct ddt_settings *ddt;
	struct remote_mappings remote_mappings;
	struct signer signer;
	struct ddt_client client;

	/* These fields serve our own lookup requests, which we send as an xTR does. */
	struct xtr_settings own_settings;
	struct identity identity;
	struct transport own_transport;
	struct resolver resolver;
	struct trace *next_trace;

	struct remote_source *remotes;
	struct remote_source *releasing; /* the source whose requests are being routed, or NULL */
	struct holdings remote_holdings;
	uint32_t parked;
	struct holdings parked_holdings;
	struct rate_limit strangers;
};

void federation_init(struct federation *federation, struct server *server,
		     const struct ddt_settings *ddt);
void federation_clear(struct federation *federation);
/*
 * Call this after the settings were overwritten. The referral cache starts anew if `ddt_differs`.
 */
void federation_reconfigure(struct federation *federation, bool ddt_differs);

/*
 * This says whether the address is a DDT root or a Map-Resolver of ours that has stopped answering.
 */
bool federation_is_silent(const struct federation *federation, const struct address *address);

/*
 * It returns true if the message is a Map-Referral, or answers our own lookup request or the
 * server's probe.
 */
bool federation_takes_answer(struct federation *federation, const struct message *message,
			     const struct path *path, struct instant now);
/* This takes any other message for a Map-Server. */
void federation_receive(struct federation *federation, const struct message *message,
			const struct path *path, struct instant now);
/* This takes a Map-Request that has already been counted, and may have been parked. */
void federation_route(struct federation *federation, const struct message *request,
		      const struct path *arrival, bool may_park, struct instant now);

static inline bool federation_resolves(const struct federation *federation)
{
	return federation->own_settings.resolvers.count;
}

/* This says whether a request for the EID is for other servers to answer. */
bool federation_passes_on(const struct federation *federation, const struct eid *eid);
/* With a trace, a DDT resolver starts from the root, and records each step in the trace. */
void federation_look_up(struct federation *federation, struct lookup *lookup, const struct eid *eid,
			lookup_fn *answered, struct trace *trace, struct instant now);

/*
 * The result is the source's ITRs at another server, or NULL if we know of none. If they are
 * `wanted`, we look them up, and then tell the server.
 */
const address_list_t *remotes_itrs(struct federation *federation, const struct sg *sg, bool wanted);
/* It returns true if the request must wait until we know whether it comes from its source's ITR. */
bool remotes_park(struct federation *federation, const struct admitted_request *admitted,
		  struct instant now);
void remotes_clear(struct federation *federation);

bool ddt_node_has_authority(const struct ddt_settings *settings, const struct eid *eid);
/*
 * This sends the Map-Referral. It returns true for an MS-ACK, which means that we must serve the
 * request.
 */
bool ddt_node_refer(struct federation *federation, const struct admitted_request *admitted,
		    struct instant now);

void signer_open(struct signer *signer, const struct ddt_settings *settings);
void signer_close(struct signer *signer);
/* It returns false if we are asked to sign new denials too fast. */
bool signer_sign(struct signer *signer, struct writer *record, bool is_denial, uint32_t unix_time,
		 struct instant now);
