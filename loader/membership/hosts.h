/*
 * Which host wants what, so that the last one's leave can end a stream at once (RFC 3810 §A.2). The
 * timers of group.c stay in charge whenever this might not know every host.
 */
#pragma once

#include "membership/state.h"

void hosts_receive(struct member_group *group, const struct gmp_message *message,
		   const struct gmp_record *record, struct instant now);
void hosts_clear(struct member_group *group);
/* Whether every host that wants anything of the group must have said so. */
bool hosts_are_all_known(const struct member_group *group, struct instant now);
/* A source with no family is any. */
bool hosts_want(const struct member_group *group, const struct address *source);
