/* PIM-SM messages (RFC 7761 §4.9). Only a Join/Prune's addresses may have attributes (RFC 7887). */
#pragma once

#include "base/instant.h"
#include "wire/ip.h"
#include "wire/join_attributes.h"

#define PIM_PROTOCOL 103
#define PIM_HOLD_FOREVER 0xffff
#define PIM_INFINITE_PREFERENCE 0x7fffffff

enum pim_type {
	PIM_HELLO,
	PIM_REGISTER,
	PIM_REGISTER_STOP,
	PIM_JOIN_PRUNE,
	PIM_ASSERT = 5,
};

struct pim_hello {
	uint16_t holdtime;
	bool has_priority;
	bool has_delays;
	uint32_t priority;
	uint32_t generation;
	duration_t propagation_delay;
	duration_t override_interval;
	struct reader secondaries; /* for pim_next_address() */
};

/* The lower value wins, field by field, and the higher address breaks a tie (§4.6.3). */
struct pim_metric {
	bool shared_tree;
	uint32_t preference;
	uint32_t metric;
	struct address address;
};

/* The kinds are listed in the order in which a group's entries are sent. */
enum pim_entry_kind {
	PIM_ANY_SOURCE, /* the address is the RP's */
	PIM_SOURCE,
	PIM_SOURCE_ON_SHARED_TREE,
};

struct pim_entry {
	struct address group;
	struct address address;
	enum pim_entry_kind kind;
	bool join;
	/* In a message that we send, either all entries have both attributes or none has any. */
	struct join_attributes attributes;
};

/* This is an iterator over the entries of a Join/Prune. */
struct pim_entries {
	struct reader rest;
	struct prefix group;
	struct join_attributes of_message, of_group;
	uint32_t groups_left, joins_left, prunes_left;
};

/* A message points into its packet. Decoding has checked all of the message. */
struct pim_message {
	enum pim_type type;
	struct pim_hello hello;
	struct address upstream;
	uint16_t holdtime;
	struct pim_entries entries;
	/* The source and the group are set for a Register, a Register-Stop or an Assert. */
	struct address source;
	struct address group;
	struct pim_metric metric;
	struct reader registered; /* the IP packet; empty in a Null-Register */
};

/* The result is 224.0.0.13 or ff02::d. */
struct address pim_all_routers(enum family family);

/* This uses only the addresses in `ip`. */
enum wire_result pim_decode(const struct ip_header *ip, struct reader payload,
			    struct pim_message *message);
bool pim_next_address(struct reader *addresses, struct address *address);
/* This skips entries for ranges of addresses, which RFC 7761 no longer has. */
bool pim_next_entry(struct pim_entries *entries, struct pim_entry *entry);

/* Each encoder writes a whole message but for its checksum, which pim_write_checksum() fills in. */
void pim_encode_hello(struct writer *writer, const struct pim_hello *hello,
		      const address_list_t *secondaries);
/* An empty packet makes a Null-Register. */
void pim_encode_register(struct writer *writer, const struct sg *sg, struct reader packet);
void pim_encode_register_stop(struct writer *writer, const struct sg *sg);
void pim_encode_assert(struct writer *writer, const struct sg *sg, const struct pim_metric *metric);
/*
 * The entries must be sorted by group. This writes whole groups while they fit, and splits only a
 * first group that is too long by itself. It returns how many entries it wrote.
 */
size_t pim_encode_join_prune(struct writer *writer, const struct address *upstream,
			     uint16_t holdtime, const struct pim_entry *entries, size_t count);
void pim_write_checksum(struct writer *writer, const struct address *source,
			const struct address *destination);
