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
	VALUE_KEY_FILE,	   /* the next key of a keyring, read from a file */
	VALUE_PRIVATE_KEY, /* key_file_list_t, up to max */
	VALUE_PUBLIC_KEYS, /* key_file_list_t, up to max */
	VALUE_KEY_IDS,	   /* the IDs of a keyring's keys, in their order */
	VALUE_ADDRESSES,   /* address_list_t, up to max */
	VALUE_PREFIXES,	   /* prefix_list_t, up to max */
	VALUE_GROUPS,	   /* prefix_list_t of multicast prefixes, up to max */
	VALUE_HOSTS,	   /* prefix_list_t of addresses with their subnets' lengths, up to max */
};

struct key {
	const char *name;
	enum value_type type;
	uint32_t offset; /* the value's offset in the section's structure */
	const char *fallback;
	int64_t min;
	int64_t max;
	const char *const *words; /* ends with NULL; "" is a gap */
	const char *zero_word;	  /* a word that stands for the number 0, or NULL */
	enum effort effort;
	bool takes_names; /* whether host names may replace addresses; see config/names.h */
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
	SECTION_INSTANCE,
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
	const char *argument; /* what follows the name in a title; NULL if only one may exist */
	uint32_t role;	      /* the roles that use the section, or 0 for all */
	uint32_t max_count;
	const struct key *keys; /* ends with a NULL name; at most SECTION_KEYS_MAX */
};

extern const struct section sections[SECTION_COUNT];

/*
 * The result is the structure that holds the values of the `index`th section of this kind. It is
 * NULL past the last such section.
 */
char *section_base(struct config *config, enum section_kind kind, uint32_t index);
/* This adds a section of a kind whose title has an argument. */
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

/* This appends to a value that is a list, and replaces any other value. */
bool value_parse(const struct key *key, char *base, const char *text, struct config_error *error);
void value_print(const struct key *key, const char *base, FILE *out);
void value_clear(const struct key *key, char *base);

/* The result is NULL if the section has no such key. */
const struct key *section_key(enum section_kind kind, const char *name);
