/*
 * IGMP (RFC 1112, 2236, 3376) and MLD (RFC 2710, 3810), as the one group management protocol that
 * they are. Versions go by IGMP's numbers: MLDv1 is GMP_V2 and MLDv2 is GMP_V3.
 */
#pragma once

#include "base/instant.h"
#include "wire/ip.h"

enum gmp_version {
	GMP_V1 = 1,
	GMP_V2,
	GMP_V3,
};

enum gmp_type {
	GMP_QUERY,
	GMP_REPORT,
};

/* RFC 3376 §4.2.12. */
enum gmp_record_type {
	GMP_IS_IN = 1,
	GMP_IS_EX,
	GMP_TO_IN,
	GMP_TO_EX,
	GMP_ALLOW,
	GMP_BLOCK,
};

/* These are source addresses as they lie in a packet. */
struct gmp_sources {
	enum family family;
	const uint8_t *bytes;
	uint32_t count;
};

struct gmp_record {
	enum gmp_record_type type;
	struct address group;
	struct gmp_sources sources;
};

struct gmp_query {
	enum gmp_version version;
	struct address group; /* unspecified in a General Query */
	struct gmp_sources sources;
	duration_t max_response;
	/* The interval and the robustness are each 0 if the query does not give them. */
	duration_t interval;
	uint8_t robustness;
	bool suppress;
};

/*
 * A message points into its packet. A report or leave of an older version reads as the one record
 * that it is equivalent to.
 */
struct gmp_message {
	struct ip_header ip;
	enum gmp_type type;
	enum gmp_version version;
	struct gmp_query query;
	struct gmp_record older_record;
	struct reader records;
	uint32_t record_count;
};

/* A query with so many sources crosses any link unfragmented. */
#define GMP_QUERY_SOURCES_MAX 64
#define GMP_QUERY_LENGTH_MAX (28 + GMP_QUERY_SOURCES_MAX * 16)

/* The packet starts at its IP header. WIRE_UNKNOWN_TYPE means a sound packet of another kind. */
enum wire_result gmp_decode(struct reader packet, struct gmp_message *message);

/* This takes the next record of a decoded report. It skips records of unknown type. */
bool gmp_next_record(struct gmp_message *message, struct gmp_record *record);

struct address gmp_source(const struct gmp_sources *sources, uint32_t index);

/* This writes no IP header. For MLD it leaves out the checksum too, which covers that header. */
void gmp_encode_query(struct writer *writer, const struct gmp_query *query);

/* A General Query goes to all systems, and any other query goes to its group. */
struct address gmp_query_destination(const struct gmp_query *query);
