/* A command's lookup request to the mapping system, or its probe of an RLOC. */
#pragma once

#include "commands/context.h"

struct lookup_request;
typedef void lookup_request_fn(struct lookup_request *request, struct instant now);

/* A request is embedded in its command. A request that is all zero has not been sent. */
struct lookup_request {
	struct lookup lookup;
	lookup_request_fn *heard; /* or NULL */
	struct eid about;	  /* the EID that the answer names */
	uint32_t ttl_minutes;
	uint16_t tree_version;
	ARRAY(struct rloc) rlocs;
	struct trace trace;
	bool answered;
};

/*
 * A node that is only a Map-Server answers itself at once if it can, and then `heard` is not
 * called.
 */
void lookup_request_send(struct lookup_request *request, const struct command_context *context,
			 const struct eid *eid, lookup_request_fn *heard, struct instant now);
void lookup_request_probe(struct lookup_request *request, const struct command_context *context,
			  const struct eid *eid, const struct address *rloc, enum lookup_kind kind,
			  struct instant now);
void lookup_request_clear(struct lookup_request *request);

/* The result is the stream's source as a unicast EID. */
static inline struct eid eid_of_source(const struct sg *sg)
{
	return (struct eid){ .instance = sg->instance, .prefix = prefix_of_host(&sg->source) };
}
