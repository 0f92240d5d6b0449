/*
 * We track which host wants what, so that the last host's leave can end a stream at once
 * (RFC 3810 §A.2). The timers of group.c stay in charge whenever we might not know every host.
 */
#pragma once

#include "membership/state.h"

void hosts_receive(struct member_group *group, const struct gmp_message *message,
		   const struct gmp_record *record, struct instant now);
void hosts_clear(struct member_group *group);
/* This says whether we must have heard from every host that wants anything of the group. */
bool hosts_are_all_known(const struct member_group *group, struct instant now);
/* A source with no family stands for any source. */
bool hosts_want(const struct member_group *group, const struct address *source);
