/* The names and meanings of the datapath's counters. */
#pragma once

#include "base/counters.h"
#include "maps/reasons.h"

/* A reason that is not counted has no name. */
extern const struct counter_info reason_infos[REASON_COUNT];
