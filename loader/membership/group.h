/* router.c calls group.c through these functions. A call that changes a group may free it. */
#pragma once

#include "membership/state.h"

struct member_group *group_create(struct router *router, const struct address *address,
				  struct instant now);
void group_adopt(struct member_group *group, const struct address *source, enum interest interest,
		 struct instant now);
void group_destroy(struct member_group *group, struct instant now);

void group_receive_record(struct member_group *group, const struct gmp_record *record,
			  enum gmp_version version, struct instant now);
void group_receive_query(struct member_group *group, const struct gmp_query *query,
			 struct instant now);

const struct member_source *group_source(const struct member_group *group,
					 const struct address *address);

/* This returns the Group Compatibility Mode (RFC 3376 §7.3.2). */
enum gmp_version group_version(const struct member_group *group, struct instant now);
