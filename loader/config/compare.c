/* What differs between two configurations. */
#include "config/schema.h"

bool config_sections_differ(const struct config *a, const struct config *b, enum section_kind kind)
{
	/* section_base() takes no const, so it gets shallow copies. */
	struct config views[] = { *a, *b };

	for (uint32_t i = 0;; i++) {
		const char *first = section_base(&views[0], kind, i),
			   *second = section_base(&views[1], kind, i);

		if (!first || !second)
			return first != second;
		if (strcmp(section_title(a, kind, i).text, section_title(b, kind, i).text) != 0)
			return true;
		for (const struct key *key = sections[kind].keys; key->name; key++)
			if (!value_equal(key, first, second))
				return true;
	}
}

enum effort config_effort(const struct config *running, const struct config *fresh,
			  struct text *key_name)
{
	enum effort effort = EFFORT_RELOAD;

	/* Only a transparent host gets the memory for the maps that it needs. */
	if (fresh->datapath.host.transparent && !running->datapath.host.transparent) {
		effort = EFFORT_RESTART;
		*key_name = text_format("the kind of [host]");
	}
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++) {
		for (const struct key *key = sections[kind].keys;
		     key->name && !sections[kind].argument; key++) {
			/* A node that is only a Map-Server binds its sockets to its RLOCs. */
			const bool binds = running->roles == ROLE_MAP_SERVER &&
					   key->offset == offsetof(struct config, rlocs);
			const enum effort needed = binds ? EFFORT_RESTART : key->effort;

			if (needed > effort &&
			    !value_equal(key, (const char *)running, (const char *)fresh)) {
				effort = needed;
				*key_name =
					text_format("%s in [%s]", key->name, sections[kind].name);
			}
		}
	}
	return effort;
}
