#include "commands/json.h"

#include "base/log.h"
#include <math.h>

json_t *json_text(const char *text)
{
	struct text printable;

	if (!text)
		return json_null();
	printable = text_format("%s", text);
	text_make_printable(printable.text);
	return json_string(printable.text);
}

json_t *json_address(const struct address *address)
{
	return address->family ? json_string(address_text(address).text) : json_null();
}

json_t *json_addresses(const struct address *addresses, uint32_t count)
{
	json_t *list = json_array();

	for (uint32_t i = 0; i < count; i++)
		json_array_append_new(list, json_address(&addresses[i]));
	return list;
}

json_t *json_span(struct instant from, struct instant to)
{
	if (!instant_before(LONG_AGO, from) || !instant_before(LONG_AGO, to) ||
	    !instant_before(to, NEVER))
		return json_null();
	return json_integer(MAX(instant_between(from, to), 0) / SECOND);
}

json_t *json_range(const struct prefix *prefix)
{
	if (prefix_is_host(prefix))
		return json_address(&prefix->address);
	return json_string(prefix->length ? prefix_text(prefix).text : "*");
}

json_t *json_with_rates(json_t *row, const struct meter *meter)
{
	json_object_set_new_nocheck(row, "packets_per_second",
				    json_count(meter ? (uint64_t)lroundf(meter->packet_rate) : 0));
	json_object_set_new_nocheck(row, "bits_per_second",
				    json_count(meter ? (uint64_t)lroundf(meter->bit_rate) : 0));
	return row;
}

json_t *json_of_fields(const struct field *fields)
{
	json_t *object = json_object();

	for (; fields->name; fields++)
		json_object_set_new_nocheck(object, fields->name, fields->value ?: json_null());
	return object;
}
