/* What router.c asks of group.c. Each call may free the group. */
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

/* The Group Compatibility Mode. */
enum gmp_version group_version(const struct member_group *group, struct instant now);
