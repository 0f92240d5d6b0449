/* The parsing, printing, comparing and freeing of each type of value. */
#include <ctype.h>
#include <strings.h>

#include "base/number.h"
#include "config/schema.h"
#include "config/text.h"

#define FIELD(type, key, base) ((type *)(void *)((base) + (key)->offset))
#define VALUE(type, key, base) (*(const type *)(const void *)((base) + (key)->offset))

bool value_is_list(const struct key *key)
{
	return key->type == VALUE_FLAGS || key->type >= VALUE_KEY_IDS;
}

static bool parse_word(const struct key *key, const char *text, uint32_t *index,
		       struct config_error *error)
{
	char choices[256] = "";

	for (*index = 0; key->words[*index]; ++*index) {
		const char *word = key->words[*index];

		if (!*word)
			continue;
		if (strcasecmp(word, text) == 0)
			return true;
		strlcat(choices, *choices ? ", " : "", sizeof(choices));
		strlcat(choices, word, sizeof(choices));
	}
	return config_fail(error, "%s cannot be '%.60s'; this version has: %s", key->name, text,
			   choices);
}

static bool parse_number(const struct key *key, const char *text, uint32_t *number,
			 struct config_error *error)
{
	*number = 0;
	if (key->zero_word && strcasecmp(text, key->zero_word) == 0)
		return true;
	if (number_parse(text, (uint32_t)key->max, number) && *number >= key->min)
		return true;
	return config_fail(error, "%s must be a whole number from %u to %u%s%s, not '%.60s'",
			   key->name, (uint32_t)key->min, (uint32_t)key->max,
			   key->zero_word ? ", or " : "", key->zero_word ?: "", text);
}

static bool parse_duration(const struct key *key, const char *text, duration_t *duration,
			   struct config_error *error)
{
	const bool in_minutes = key->type == VALUE_MINUTES;

	if (duration_parse(text, duration) && *duration >= key->min && *duration <= key->max &&
	    !(in_minutes && *duration % MINUTE))
		return true;
	return config_fail(error, "%s must be %s from %s to %s, not '%.60s'", key->name,
			   in_minutes ? "whole minutes" : "a time", duration_text(key->min).text,
			   duration_text(key->max).text, text);
}

static bool parse_string(const struct key *key, const char *text, char *string,
			 struct config_error *error)
{
	if (strlcpy(string, text, (size_t)key->max) >= (size_t)key->max)
		return config_fail(error, "%s is longer than %u bytes", key->name,
				   (uint32_t)key->max - 1);
	if (key->type == VALUE_NAME && !text_is_name(text))
		return config_fail(error, "%s may have only letters, digits, '-' and '_'",
				   key->name);
	return true;
}

/* The text is ADDRESS:PORT, or [ADDRESS]:PORT. */
static bool parse_endpoint(const struct key *key, const char *text, struct endpoint *endpoint,
			   struct config_error *error)
{
	struct text copy = text_format("%s", text);
	char *colon = strrchr(copy.text, ':');
	uint32_t port = 0;

	if (colon)
		*colon = '\0';
	if (!colon || !number_parse(colon + 1, UINT16_MAX, &port) || !port ||
	    (strchr(copy.text, ':') && *text != '[') ||
	    !address_parse(text_trim(copy.text, "[]"), &endpoint->address))
		return config_fail(
			error,
			"%s takes an address and a port, such as 127.0.0.1:9342 or [::1]:9342, not '%.60s'",
			key->name, text);
	endpoint->port = (uint16_t)port;
	return true;
}

static bool parse_destination(const struct key *key, const char *text, struct address *address,
			      struct config_error *error)
{
	return (address_parse(text, address) &&
		(address_is_routable_group(address) ||
		 (address_is_unicast(address) && !address_is_link_local(address)))) ||
	       config_fail(error, "%s takes a routable address or group, not '%.60s'", key->name,
			   text);
}

static bool add_address(const struct key *key, const char *text, address_list_t *list,
			struct config_error *error)
{
	struct address address;

	if (!address_parse(text, &address) || !address_is_unicast(&address) ||
	    (address.family == FAMILY_IPV6 && address_is_link_local(&address)))
		return config_fail(error, "%s takes routable unicast addresses%s, not '%.60s'",
				   key->name, key->takes_names ? " or host names" : "", text);
	if (address_list_has(list, &address))
		return true;
	if (list->count == key->max)
		return config_fail(error, "%s takes at most %u addresses", key->name, list->count);
	ARRAY_APPEND(list, address);
	return true;
}

static bool add_prefix(const struct key *key, const char *text, prefix_list_t *list,
		       struct config_error *error)
{
	const bool wants_groups = key->type == VALUE_GROUPS;
	struct prefix prefix, masked;

	if (!prefix_parse(text, &prefix))
		return config_fail(error, "%s takes prefixes such as %s, not '%.60s'", key->name,
				   wants_groups ? "239.0.0.0/8" : "10.1.0.0/24", text);
	masked = prefix_of(&prefix.address, prefix.length);
	if (key->type == VALUE_HOSTS &&
	    (!address_is_unicast(&prefix.address) || address_is_link_local(&prefix.address) ||
	     address_is_loopback(&prefix.address) || !prefix.length))
		return config_fail(
			error, "%s takes routable unicast addresses such as 10.99.0.1/24, not %s",
			key->name, text);
	if (key->type != VALUE_HOSTS && !prefix_equal(&prefix, &masked))
		return config_fail(error, "%s has bits set past its length; did you mean %s?", text,
				   prefix_text(&masked).text);
	if (address_is_multicast(&prefix.address) != wants_groups)
		return config_fail(error, "%s takes %s prefixes, and %s is not one", key->name,
				   wants_groups ? "multicast" : "unicast", text);
	if (list->count == key->max)
		return config_fail(error, "%s takes at most %u prefixes", key->name, list->count);
	ARRAY_APPEND(list, prefix);
	return true;
}

static bool add_secret(const char *text, struct keyring *ring, struct config_error *error)
{
	if (ring->count == KEYRING_MAX)
		return config_fail(error, "a section can have at most %d keys", KEYRING_MAX);
	if (strlen(text) > AUTH_SECRET_MAX)
		return config_fail(error, "the key is longer than %d bytes", AUTH_SECRET_MAX);
	strlcpy(ring->keys[ring->count++].secret, text, AUTH_SECRET_MAX + 1);
	return true;
}

static bool add_key_id(const struct key *key, const char *text, struct keyring *ring,
		       struct config_error *error)
{
	uint32_t id;

	if (!parse_number(key, text, &id, error))
		return false;
	for (uint32_t i = 0; i < ring->id_count; i++)
		if (ring->keys[i].id == id)
			return config_fail(error, "key-id %u is given twice", id);
	if (ring->id_count == KEYRING_MAX)
		return config_fail(error, "a section can have at most %d keys", KEYRING_MAX);
	ring->keys[ring->id_count++].id = id;
	return true;
}

static bool add_item(const struct key *key, char *base, const char *text,
		     struct config_error *error)
{
	uint32_t bit;

	if (key->type == VALUE_KEY_IDS)
		return add_key_id(key, text, FIELD(struct keyring, key, base), error);
	if (key->type == VALUE_ADDRESSES)
		return add_address(key, text, FIELD(address_list_t, key, base), error);
	if (key->type != VALUE_FLAGS)
		return add_prefix(key, text, FIELD(prefix_list_t, key, base), error);
	if (!parse_word(key, text, &bit, error))
		return false;
	*FIELD(uint32_t, key, base) |= 1U << bit;
	return true;
}

static bool parse_list(const struct key *key, char *base, const char *text,
		       struct config_error *error)
{
	char *copy = text_duplicate(text), *rest = copy;
	const char *item = text_next_item(&rest);
	bool ok = item || config_fail(error, "%s has no value", key->name);

	for (; ok && item; item = text_next_item(&rest))
		ok = add_item(key, base, item, error);
	free(copy);
	return ok;
}

bool value_parse(const struct key *key, char *base, const char *text, struct config_error *error)
{
	if (value_is_list(key))
		return parse_list(key, base, text, error);
	switch (key->type) {
	case VALUE_NUMBER:
		return parse_number(key, text, FIELD(uint32_t, key, base), error);
	case VALUE_DURATION:
	case VALUE_MINUTES:
		return parse_duration(key, text, FIELD(duration_t, key, base), error);
	case VALUE_CHOICE:
		return parse_word(key, text, FIELD(uint32_t, key, base), error);
	case VALUE_ENDPOINT:
		return parse_endpoint(key, text, FIELD(struct endpoint, key, base), error);
	case VALUE_DESTINATION:
		return parse_destination(key, text, FIELD(struct address, key, base), error);
	case VALUE_SECRET:
	case VALUE_KEY_FILE:
		return add_secret(text, FIELD(struct keyring, key, base), error);
	default:
		return parse_string(key, text, base + key->offset, error);
	}
}

static void print_list(const struct key *key, const char *base, FILE *out)
{
	uint32_t count = 0;

#define PRINT_ITEM(text) \
	fprintf(out, "%s%s%s", count ? "" : key->name, count ? ", " : " = ", text), count++
	if (key->type == VALUE_FLAGS) {
		for (uint32_t bit = 0; key->words[bit]; bit++)
			if (VALUE(uint32_t, key, base) >> bit & 1)
				PRINT_ITEM(key->words[bit]);
	} else if (key->type == VALUE_KEY_IDS) {
		for (uint32_t i = 0; i < VALUE(struct keyring, key, base).id_count; i++)
			PRINT_ITEM(text_format("%u", VALUE(struct keyring, key, base).keys[i].id)
					   .text);
	} else if (key->type == VALUE_ADDRESSES) {
		FOR_EACH(address, &VALUE(address_list_t, key, base))
			PRINT_ITEM(address_text(address).text);
	} else {
		FOR_EACH(prefix, &VALUE(prefix_list_t, key, base))
			PRINT_ITEM(prefix_text(prefix).text);
	}
#undef PRINT_ITEM
	if (count)
		fputc('\n', out);
}

static void print_text(const struct key *key, const char *text, FILE *out)
{
	const char *quote = !strpbrk(text, " \t#;'\"") ? "" : strchr(text, '"') ? "'" : "\"";

	if (*text)
		fprintf(out, "%s = %s%s%s\n", key->name, quote, text, quote);
}

void value_print(const struct key *key, const char *base, FILE *out)
{
	switch (key->type) {
	case VALUE_NUMBER:
		fprintf(out, "%s = %s\n", key->name,
			key->zero_word && !VALUE(uint32_t, key, base)
				? key->zero_word
				: text_format("%u", VALUE(uint32_t, key, base)).text);
		break;
	case VALUE_DURATION:
	case VALUE_MINUTES:
		fprintf(out, "%s = %s\n", key->name,
			duration_text(VALUE(duration_t, key, base)).text);
		break;
	case VALUE_CHOICE:
		fprintf(out, "%s = %s\n", key->name, key->words[VALUE(uint32_t, key, base)]);
		break;
	case VALUE_NAME:
	case VALUE_PATH:
		print_text(key, base + key->offset, out);
		break;
	case VALUE_PRIVATE_KEY:
	case VALUE_PUBLIC_KEYS:
		FOR_EACH(file, &VALUE(key_file_list_t, key, base))
			print_text(key, file->name, out);
		break;
	case VALUE_ENDPOINT:
		fprintf(out, "%s = %s\n", key->name,
			endpoint_text(&VALUE(struct endpoint, key, base)).text);
		break;
	case VALUE_DESTINATION:
		if (VALUE(struct address, key, base).family)
			fprintf(out, "%s = %s\n", key->name,
				address_text(&VALUE(struct address, key, base)).text);
		break;
	case VALUE_SECRET:
		for (uint32_t i = 0; i < VALUE(struct keyring, key, base).count; i++)
			fprintf(out, "%s = (hidden)\n", key->name);
		break;
	case VALUE_KEY_FILE:
		break;
	default:
		print_list(key, base, out);
	}
}

bool value_equal(const struct key *key, const char *first_base, const char *second_base)
{
	const char *a = first_base + key->offset, *b = second_base + key->offset;

	switch (key->type) {
	case VALUE_NUMBER:
	case VALUE_CHOICE:
	case VALUE_FLAGS:
		return memcmp(a, b, sizeof(uint32_t)) == 0;
	case VALUE_DURATION:
	case VALUE_MINUTES:
		return memcmp(a, b, sizeof(duration_t)) == 0;
	case VALUE_NAME:
	case VALUE_PATH:
		return strcmp(a, b) == 0;
	case VALUE_ENDPOINT:
		return memcmp(a, b, offsetof(struct endpoint, port) + sizeof(uint16_t)) == 0;
	case VALUE_DESTINATION:
		return memcmp(a, b, sizeof(struct address)) == 0;
	case VALUE_SECRET:
	case VALUE_KEY_FILE:
	case VALUE_KEY_IDS:
		return memcmp(a, b, sizeof(struct keyring)) == 0;
	case VALUE_PRIVATE_KEY:
	case VALUE_PUBLIC_KEYS:
		return ARRAY_EQUAL(&VALUE(key_file_list_t, key, first_base),
				   &VALUE(key_file_list_t, key, second_base));
	case VALUE_ADDRESSES:
		return ARRAY_EQUAL(&VALUE(address_list_t, key, first_base),
				   &VALUE(address_list_t, key, second_base));
	default:
		return ARRAY_EQUAL(&VALUE(prefix_list_t, key, first_base),
				   &VALUE(prefix_list_t, key, second_base));
	}
}

void value_clear(const struct key *key, char *base)
{
	if (key->type == VALUE_ADDRESSES)
		ARRAY_CLEAR(FIELD(address_list_t, key, base));
	else if (key->type == VALUE_PRIVATE_KEY || key->type == VALUE_PUBLIC_KEYS)
		ARRAY_CLEAR(FIELD(key_file_list_t, key, base));
	else if (key->type >= VALUE_PREFIXES)
		ARRAY_CLEAR(FIELD(prefix_list_t, key, base));
	else if (key->type == VALUE_FLAGS)
		*FIELD(uint32_t, key, base) = 0;
	else if (key->type == VALUE_KEY_IDS)
		FIELD(struct keyring, key, base)->id_count = 0;
}
