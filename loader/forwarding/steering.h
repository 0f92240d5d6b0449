/* Where PIM runs on a site link, it adjusts each route through this interface. */
#pragma once

#include "base/address.h"

struct route;

struct steering {
	/* PIM has the last word on a stream's incoming link, and on whether we replicate. */
	void (*steer)(struct steering *steering, const struct sg *sg, struct route *route);
	/* This says whether we would learn, without a join, that a routed source sends again. */
	bool (*will_learn_of)(struct steering *steering, const struct sg *sg);
	/* An entry has changed. The rule of route_changed() in observer.h holds here too. */
	void (*changed)(struct steering *steering, const struct sg *sg);
};
