/* The commands that begin with `show`. */
#pragma once

#include "commands/listing.h"

extern const struct show_table interfaces_table, groups_table, map_cache_table, registrations_table,
	rlocs_table, counters_table, eids_table, pim_table, referrals_table;

command_fn show_status, show_peers;
