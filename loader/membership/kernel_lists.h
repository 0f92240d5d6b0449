/*
 * The kernel's lists in /proc/net show what the sockets of this machine have joined on one link.
 *
 * The lists have each group with its number of sockets, and each source with how many include and
 * exclude it. They do not say how many sockets take any source. Where that cannot be worked out we
 * ask for all sources, since the kernel filters again for each socket.
 */
#pragma once

#include "base/address.h"
#include "base/interest.h"

/* This holds the text of the files igmp and mcfilter, or of igmp6 and mcfilter6. */
struct kernel_lists {
	enum family family;
	const char *groups;
	const char *sources;
};

struct membership {
	struct address group;
	struct address source; /* no family for any source */
	enum interest interest;
};

typedef ARRAY(struct membership) membership_list_t;

/* This appends to `memberships`. It skips any line that it does not understand. */
void kernel_lists_read(const struct kernel_lists *lists, uint32_t ifindex,
		       membership_list_t *memberships);

bool kernel_lists_have_filter(const struct kernel_lists *lists, uint32_t ifindex);
