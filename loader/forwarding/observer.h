/* The datapath learns through this interface which routes it must write again. */
#pragma once

#include "base/address.h"

struct forwarding_observer {
	/* The observer must not call forwarding_route() yet, as the table is still changing. */
	void (*route_changed)(struct forwarding_observer *observer, const struct sg *sg);
};
