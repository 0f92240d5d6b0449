/* The values that the rows of a reply are made of. */
#pragma once

#include "base/address.h"
#include "base/meter.h"
#include <jansson.h>

/* Values for rows. What is absent is null, and a span is in seconds. */
json_t *json_text(const char *text);
json_t *json_address(const struct address *address);
json_t *json_addresses(const struct address *addresses, uint32_t count);
json_t *json_span(struct instant from, struct instant to);

/* "*" for everything, and no length for one address. */
json_t *json_range(const struct prefix *prefix);

static inline json_t *json_count(uint64_t count)
{
	return json_integer((json_int_t)count);
}

/* Adds packets_per_second and bits_per_second, and returns the row. The meter may be NULL. */
json_t *json_with_rates(json_t *row, const struct meter *meter);

struct field {
	const char *name;
	json_t *value;
};

/* Takes over the values. */
json_t *json_of_fields(const struct field *fields);

#define JSON_ROW(...) json_of_fields((const struct field[]){ __VA_ARGS__, {} })
