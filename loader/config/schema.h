/* The sections and keys that exist. One table drives parsing, defaults, printing and freeing. */
#pragma once

#include "config/config.h"

enum value_type {
	VALUE_NUMBER,	   /* uint32_t */
	VALUE_DURATION,	   /* duration_t */
	VALUE_MINUTES,	   /* a duration_t of whole minutes, as a record's TTL is */
	VALUE_CHOICE,	   /* an enum: the index of a word */
	VALUE_FLAGS,	   /* uint32_t: a bit for each word */
	VALUE_NAME,	   /* char[max] that is safe in a path */
	VALUE_PATH,	   /* char[max] */
	VALUE_ENDPOINT,	   /* struct endpoint */
	VALUE_DESTINATION, /* struct address: unicast, or a routable group */
	VALUE_SECRET,	   /* the next key of a keyring */
	VALUE_KEY_FILE,	   /* the same, read from a file */
	VALUE_PRIVATE_KEY, /* key_file_list_t, up to max */
	VALUE_PUBLIC_KEYS, /* the same */
	VALUE_KEY_IDS,	   /* the IDs of a keyring's keys, in their order */
	VALUE_ADDRESSES,   /* address_list_t, up to max */
	VALUE_PREFIXES,	   /* prefix_list_t, up to max */
	VALUE_GROUPS,	   /* the same, of multicast prefixes */
	VALUE_HOSTS,	   /* the same, of addresses with the lengths of their subnets */
};

struct key {
	const char *name;
	enum value_type type;
	uint32_t offset; /* in the section's structure */
	const char *fallback;
	int64_t min;
	int64_t max;
	const char *const *words; /* ends with NULL; "" is a gap */
	const char *zero_word;	  /* what a number of 0 is called, if it is allowed apart */
	enum effort effort;
	bool takes_names; /* in place of addresses; see config/names.h */
};

enum section_kind {
	SECTION_NODE,
	SECTION_INTERFACE,
	SECTION_HOST,
	SECTION_MAP_SERVER,
	SECTION_MEMBERSHIP,
	SECTION_PIM,
	SECTION_RP,
	SECTION_OVERLAY_PIM,
	SECTION_XTR,
	SECTION_RTR,
	SECTION_SITE,
	SECTION_MAPPING,
	SECTION_THIRD_PARTY_RTR,
	SECTION_DDT,
	SECTION_AUTHORITY,
	SECTION_DELEGATION,
	SECTION_LISP_SEC,
	SECTION_PROBING,
	SECTION_METRICS,
	SECTION_COUNT,
};

struct section {
	const char *name;
	const char *argument; /* what follows the name, if there may be several; else NULL */
	uint32_t role;	      /* those that use it, or 0 for all */
	uint32_t max_count;
	const struct key *keys; /* ends with a NULL name; at most SECTION_KEYS_MAX */
};

extern const struct section sections[SECTION_COUNT];

/*
 * The structure that the keys of a section's `index`th occurrence go into,
 * or NULL past the last.
 */
char *section_base(struct config *config, enum section_kind kind, uint32_t index);
/* Opens another of a section that has an argument. */
bool section_add(struct config *config, enum section_kind kind, const char *argument,
		 struct config_error *error);
struct text section_title(const struct config *config, enum section_kind kind, uint32_t index);

bool config_sections_differ(const struct config *a, const struct config *b, enum section_kind kind);

static inline address_list_t *value_addresses(const struct key *key, char *base)
{
	return (address_list_t *)(void *)(base + key->offset);
}

bool value_is_list(const struct key *key);
bool value_equal(const struct key *key, const char *first_base, const char *second_base);

/* Appends to a list, and replaces anything else. */
bool value_parse(const struct key *key, char *base, const char *text, struct config_error *error);
void value_print(const struct key *key, const char *base, FILE *out);
void value_clear(const struct key *key, char *base);

/* NULL if the section has no such key. */
const struct key *section_key(enum section_kind kind, const char *name);
