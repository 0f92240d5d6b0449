/* The values that the rows of a reply are made of. */
#pragma once

#include "base/address.h"
#include "base/meter.h"
#include <jansson.h>

/* An absent value becomes null, and a span is in seconds. */
json_t *json_text(const char *text);
json_t *json_address(const struct address *address);
json_t *json_addresses(const struct address *addresses, uint32_t count);
json_t *json_span(struct instant from, struct instant to);

/* A prefix that covers everything becomes "*", and a single address has no length. */
json_t *json_range(const struct prefix *prefix);

static inline json_t *json_count(uint64_t count)
{
	return json_integer((json_int_t)count);
}

/* This adds packets_per_second and bits_per_second, and returns the row. The meter may be NULL. */
json_t *json_with_rates(json_t *row, const struct meter *meter);

struct field {
	const char *name;
	json_t *value;
};

/* The object takes ownership of the values. */
json_t *json_of_fields(const struct field *fields);

#define JSON_ROW(...) json_of_fields((const struct field[]){ __VA_ARGS__, {} })
