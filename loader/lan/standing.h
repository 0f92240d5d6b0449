/*
 * An xTR that cannot register yields its link to a twin that can.
 *
 * An xTR that gets no acknowledgement cannot tell whether the fault is its own, so it only says
 * that it is doubtful. Its twins then check their own registrations twice a second, and say so
 * while they are confirmed. The xTR yields when it has heard that for YIELD_DELAY, during which it
 * has tried just as often. In an outage nobody is confirmed, so nothing changes.
 *
 * A twin is passed over if it has yielded, or if the roster has it as revoked.
 */
#pragma once

#include "lan/state.h"

/* This returns true if the election may now have another result. Call it several times a second. */
bool standing_review(struct twins *twins, struct instant now);
