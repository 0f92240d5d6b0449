/* This file decides whose share of a table a request or a stream is charged to. */
#include "mapping/server.h"

/* A request can name any ITR-RLOC, so its sender is charged, unless that is a forwarder. */
static const struct address *charged_node(const struct admitted_request *admitted)
{
	return admitted->is_passed_on ? &admitted->reply.remote.address
				      : &admitted->arrival->remote.address;
}

struct owner server_owner_of_request(const struct server *server,
				     const struct admitted_request *admitted)
{
	const struct address *node = charged_node(admitted);
	const struct site *site = registry_site_of(&server->registry, admitted->eid.instance, node);

	return site ? owner_of_site(site) : owner_of_stranger(node);
}

struct owner server_owner_of_entry(const struct server *server, const struct eid *eid)
{
	const struct registry_entry *entry = TABLE_FIND(server->registry.entries, eid);
	const struct member *first = NULL;

	if (entry)
		FOR_EACH(member, &entry->members)
			if (!first || member->serial < first->serial)
				first = member;
	return first ? owner_of_site(first->registrant->key.site) : (struct owner){};
}

/*
 * The site that has asked for the stream is charged, or else the first to have joined it by name. A
 * site that has joined any source is not, since others can make up sources for it.
 */
struct owner server_owner_of_stream(struct server *server, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);
	const struct watch *watch = watches_find(&server->watches, sg);

	return watch && watch->is_asked_for ? watch->holding.account->key
					    : server_owner_of_entry(server, &eid);
}

static bool is_from_an_itr(const struct server *server, const struct admitted_request *admitted,
			   const struct sg *sg)
{
	address_list_t itrs = server_itrs_of(server, sg);
	const bool is_itr = address_list_has(&itrs, charged_node(admitted));

	ARRAY_CLEAR(&itrs);
	return is_itr;
}

static bool is_same_owner(const struct owner *a, const struct owner *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

/*
 * The stream's own ITR takes a watch over, or a site could ask first and then have the watch
 * discarded as one of its own.
 */
bool server_extend_watch(struct server *server, const struct admitted_request *admitted,
			 const struct sg *sg, struct instant now)
{
	const struct watch *watch = watches_find(&server->watches, sg);
	struct owner asker = server_owner_of_request(server, admitted);

	if (watch && watch->is_asked_for && !is_same_owner(&asker, &watch->holding.account->key) &&
	    !is_from_an_itr(server, admitted, sg))
		asker = watch->holding.account->key;
	return watches_extend(&server->watches, sg, &asker, server_watch_deadline(server, now),
			      now);
}
