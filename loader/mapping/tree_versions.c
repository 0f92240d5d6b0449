#include "mapping/server.h"
#include "wire/extensions.h"

/* The last versions of an earlier run may have reached the RTRs, and not the disk. */
#define VERSIONS_SKIPPED 64

static void discard(struct past_version *past)
{
	timer_stop(&past->server->world->schedule, &past->timer);
	TABLE_REMOVE(past->server->past_versions, past);
	free(past);
}

static void forget(struct timer *timer, UNUSED struct instant now)
{
	struct past_version *past = container_of(timer, struct past_version, timer);
	const struct server *server = past->server;
	const struct sg sg = past->key;

	discard(past);
	server_note_tree(server, &sg);
}

void tree_versions_remember(struct server *server, const struct sg *sg, uint16_t version,
			    struct instant now)
{
	struct past_version *past = TABLE_FIND(server->past_versions, sg);

	if (!past) {
		if (HASH_COUNT(server->past_versions) >= server->settings->max_tree_places)
			forget(&server->past_versions->timer, now);
		past = NEW(struct past_version);
		*past = (struct past_version){ .key = *sg, .server = server, .timer.fire = forget };
		TABLE_ADD(server->past_versions, past);
	}
	past->version = version;
	timer_start(&server->world->schedule, &past->timer, server_watch_deadline(server, now));
}

uint16_t tree_versions_take(struct server *server, const struct sg *sg)
{
	struct past_version *past = TABLE_FIND(server->past_versions, sg);
	const uint64_t version = past ? (uint64_t)past->version + VERSIONS_SKIPPED
				      : server->world->random(server->world);

	if (past)
		discard(past);
	return (uint16_t)(version % TREE_VERSIONS);
}

uint16_t tree_versions_find(const struct server *server, const struct sg *sg)
{
	const struct stream_tree *tree = TABLE_FIND(server->rtr_trees.trees, sg);
	const struct past_version *past = TABLE_FIND(server->past_versions, sg);

	return tree && tree->version ? tree->version : past ? past->version : 0;
}

void tree_versions_clear(struct server *server)
{
	TABLE_FOR_EACH(past, server->past_versions)
		discard(past);
}
