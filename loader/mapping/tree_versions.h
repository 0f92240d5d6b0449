/*
 * RTRs tell two layouts of a tree apart only by their versions. So we remember the version of a
 * tree that has gone, or that an earlier run had, for as long as an ITR may still be using it.
 */
#pragma once

#include "base/table.h"
#include "base/world.h"

struct server;

struct past_version {
	struct sg key;
	UT_hash_handle hh;
	struct server *server;
	struct timer timer;
	uint16_t version;
};

void tree_versions_remember(struct server *server, const struct sg *sg, uint16_t version,
			    struct instant now);
/* The result is the version from which a new tree counts on. It is random if none is known. */
uint16_t tree_versions_take(struct server *server, const struct sg *sg);
/* The result is the version of the stream's present or past tree, or 0. */
uint16_t tree_versions_find(const struct server *server, const struct sg *sg);
void tree_versions_clear(struct server *server);
