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

/* The lower wins, field by field; then the higher address (§4.6.3). */
struct pim_metric {
	bool shared_tree;
	uint32_t preference;
	uint32_t metric;
	struct address address;
};

/* In the order that a group's entries are sent. */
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
	struct join_attributes attributes; /* to send, all of a message have both or none */
};

/* Walks a Join/Prune. */
struct pim_entries {
	struct reader rest;
	struct prefix group;
	struct join_attributes of_message, of_group;
	uint32_t groups_left, joins_left, prunes_left;
};

/* Points into the packet. Decoding has checked all of it. */
struct pim_message {
	enum pim_type type;
	struct pim_hello hello;
	struct address upstream;
	uint16_t holdtime;
	struct pim_entries entries;
	struct address source; /* these two of a Register, a Register-Stop or an Assert */
	struct address group;
	struct pim_metric metric;
	struct reader registered; /* the IP packet; empty in a Null-Register */
};

/* 224.0.0.13 or ff02::d. */
struct address pim_all_routers(enum family family);

/* Of `ip`, only the addresses count. */
enum wire_result pim_decode(const struct ip_header *ip, struct reader payload,
			    struct pim_message *message);
bool pim_next_address(struct reader *addresses, struct address *address);
/* Skips entries for ranges, which RFC 7761 no longer has. */
bool pim_next_entry(struct pim_entries *entries, struct pim_entry *entry);

/* Each writes a whole message but for its checksum, which pim_seal() fills in. */
void pim_encode_hello(struct writer *writer, const struct pim_hello *hello,
		      const address_list_t *secondaries);
/* With no packet, a Null-Register. */
void pim_encode_register(struct writer *writer, const struct sg *sg, struct reader packet);
void pim_encode_register_stop(struct writer *writer, const struct sg *sg);
void pim_encode_assert(struct writer *writer, const struct sg *sg, const struct pim_metric *metric);
/*
 * The entries are sorted by group.
 * It takes whole groups while they fit, and says how many entries.
 */
size_t pim_encode_join_prune(struct writer *writer, const struct address *upstream,
			     uint16_t holdtime, const struct pim_entry *entries, size_t count);
void pim_seal(struct writer *writer, const struct address *source,
	      const struct address *destination);
