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

/* Addresses as they lie in a packet. */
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
	duration_t interval; /* 0 if not given, as is robustness */
	uint8_t robustness;
	bool suppress;
};

/* Points into the packet. An older report or leave reads as the one record that it equals. */
struct gmp_message {
	struct ip_header ip;
	enum gmp_type type;
	enum gmp_version version;
	struct gmp_query query;
	struct gmp_record older_record;
	struct reader records;
	uint32_t record_count;
};

/* What fits a query that crosses any link unfragmented. */
#define GMP_QUERY_SOURCES_MAX 64
#define GMP_QUERY_LENGTH_MAX (28 + GMP_QUERY_SOURCES_MAX * 16)

/* From the IP header on. WIRE_UNKNOWN_TYPE is for a sound packet that is none of our business. */
enum wire_result gmp_decode(struct reader packet, struct gmp_message *message);

/* Consumes the records of a decoded report, skipping those of unknown type. */
bool gmp_next_record(struct gmp_message *message, struct gmp_record *record);

struct address gmp_source(const struct gmp_sources *sources, uint32_t index);

/* Without the IP header, and for MLD without the checksum, which covers it. */
void gmp_encode_query(struct writer *writer, const struct gmp_query *query);

/* All systems for a General Query, otherwise the group. */
struct address gmp_query_destination(const struct gmp_query *query);
