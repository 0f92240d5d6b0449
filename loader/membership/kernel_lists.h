/*
 * What the sockets of this machine have joined on one link, from the kernel's lists in /proc/net.
 *
 * The lists have each group with its number of sockets, and each source with how many include and
 * exclude it. They do not say how many sockets take any source. Where that cannot be worked out we
 * ask for all sources, since the kernel filters again for each socket.
 */
#pragma once

#include "base/address.h"
#include "base/interest.h"

/* The text of igmp and mcfilter, or of igmp6 and mcfilter6. */
struct kernel_lists {
	enum family family;
	const char *groups;
	const char *sources;
};

struct membership {
	struct address group;
	struct address source; /* no family for any */
	enum interest interest;
};

typedef ARRAY(struct membership) membership_list_t;

/* Appends to `memberships`. A line that is not understood is skipped. */
void kernel_lists_read(const struct kernel_lists *lists, uint32_t ifindex,
		       membership_list_t *memberships);

bool kernel_lists_have_filter(const struct kernel_lists *lists, uint32_t ifindex);
