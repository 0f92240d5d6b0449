/* The checks that an IGMP or MLD message was sent on the link where we heard it. */
#pragma once

#include "membership/state.h"

/* This counts a message that fails a check, and logs it unless it is an everyday matter. */
bool origin_is_on_link(struct router *router, const struct gmp_message *message, bool from_host,
		       struct instant now);
