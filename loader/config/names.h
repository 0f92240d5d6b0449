/*
 * Peers that are given by host name. The settings hold only addresses, so a name is kept beside the
 * place where its address belongs. That address has no family until it is set here.
 */
#pragma once

#include "base/host_name.h"
#include "config/schema.h"
#include "probe/name_table.h"

#define NAMED_PEERS_MAX 1024

struct named_peer {
	struct host_name name;
	enum section_kind kind;
	uint32_t section;      /* the index among the sections of that kind */
	const struct key *key; /* NULL if the name is in the section's title */
	uint32_t position;     /* the index in the key's list */
};

/* The place for the peer's address must exist before any other function here is called. */
bool config_add_name(struct config *config, const struct named_peer *peer,
		     struct config_error *error);

/* These two are value_parse() and value_print() for a key that takes names. */
bool config_parse_peers(struct config *config, enum section_kind kind, uint32_t section,
			const struct key *key, char *text, struct config_error *error);
void config_print_peers(const struct config *config, const struct key *key, const char *base,
			FILE *out);

/* `place` points into the configuration. The result is NULL if an address was written there. */
const struct host_name *config_name_at(const struct config *config, const struct address *place);
/* The result is the name or the address, whichever was written at that place. */
struct text config_peer_text(const struct config *config, const struct address *place);
bool config_same_peer(const struct config *config, const struct address *first_place,
		      const struct address *second_place);

/*
 * The result is the first of the resolvers or DDT roots that we ask, if none of them has an address
 * yet. Otherwise it is NULL.
 */
const struct address *config_awaited_resolver(const struct config *config);

/* This writes the address to every place that has the name. */
void config_set_address(struct config *config, const struct host_name *name,
			const struct address *address);
/*
 * The result leaves out the addresses that no peer can have. Addresses of a family in which we have
 * no configured RLOC come last.
 */
address_list_t config_usable_addresses(const struct config *config, const address_list_t *answer);

/*
 * `place` points into the configuration. The result is NULL unless the last lookup of its name
 * failed.
 */
const struct name_entry *config_name_failure(const struct config *config,
					     const struct name_table *table,
					     const struct address *place);
