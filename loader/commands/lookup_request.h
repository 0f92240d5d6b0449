/* A command's question to the mapping system, or to an RLOC. */
#pragma once

#include "daemon/daemon.h"

struct question;
typedef void question_fn(struct question *question, struct instant now);

/* Embedded in its command. All zero has not been asked. */
struct question {
	struct lookup lookup;
	question_fn *heard; /* or NULL */
	struct eid about;   /* as the answer has it */
	uint32_t ttl_minutes;
	uint16_t tree_version;
	ARRAY(struct rloc) rlocs;
	struct trace trace;
	bool answered;
};

/* A Map-Server alone answers itself at once if it can, and `heard` is not called. */
void question_ask(struct question *question, const struct daemon *daemon, const struct eid *eid,
		  question_fn *heard, struct instant now);
void question_probe(struct question *question, const struct daemon *daemon, const struct eid *eid,
		    const struct address *rloc, enum lookup_kind kind, struct instant now);
void question_clear(struct question *question);

/* The source as a unicast EID. */
static inline struct eid eid_of_source(const struct channel *channel)
{
	return (struct eid){ channel->instance, prefix_of_host(&channel->source) };
}
