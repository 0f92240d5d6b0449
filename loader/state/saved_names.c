/* A record has the address in use, followed by all the addresses of the answer. */
#include "state/saved_names.h"

#define KEY_LENGTH_MAX (1 + HOST_NAME_LENGTH_MAX)
#define VALUE_LENGTH_MAX ((1 + HOST_ADDRESSES_PER_NAME) * sizeof(struct address))

struct name_visitor {
	struct store_visitor visitor;
	struct name_table *table;
};

static struct reader key_of(const struct host_name *name, uint8_t bytes[KEY_LENGTH_MAX])
{
	struct writer key = writer_of(bytes, KEY_LENGTH_MAX);

	write_u8(&key, TAG_HOST_NAME);
	write_bytes(&key, (const uint8_t *)name->text, strlen(name->text));
	return reader_of(bytes, key.length);
}

void saved_names_put(struct state_store *state, const struct name_entry *entry)
{
	uint8_t key[KEY_LENGTH_MAX], bytes[VALUE_LENGTH_MAX];
	struct writer value = writer_of(bytes, sizeof(bytes));

	afi_address_encode(&value, &entry->address);
	FOR_EACH(address, &entry->answer)
		afi_address_encode(&value, address);
	store_put(&state->store, key_of(&entry->key, key), reader_of(bytes, value.length));
	state_store_save_soon(state);
}

void saved_names_remove(struct state_store *state, const struct host_name *name)
{
	uint8_t key[KEY_LENGTH_MAX];

	store_remove(&state->store, key_of(name, key));
	state_store_save_soon(state);
}

static bool restore_name(struct store_visitor *visitor, struct reader key, struct reader value)
{
	struct name_table *table = container_of(visitor, struct name_visitor, visitor)->table;
	struct address in_use, address;
	struct host_name name = {};
	struct name_entry *entry;

	if (read_u8(&key) != TAG_HOST_NAME)
		return true;
	read_bytes(&key, (uint8_t *)name.text, MIN(key.left, HOST_NAME_LENGTH_MAX));
	entry = TABLE_FIND(table->entries, &name);
	if (!entry || key.left || afi_address_decode(&value, &in_use))
		return false;
	while (entry->answer.count < HOST_ADDRESSES_PER_NAME &&
	       !afi_address_decode(&value, &address) && address_is_unicast(&address))
		ARRAY_APPEND(&entry->answer, address);
	if (address_list_has(&entry->answer, &in_use))
		entry->address = in_use;
	else
		ARRAY_CLEAR(&entry->answer);
	return entry->answer.count;
}

void saved_names_restore(struct state_store *state, struct name_table *table)
{
	store_visit(&state->store,
		    &(struct name_visitor){ .visitor = { .visit = restore_name }, .table = table }
			     .visitor);
	state_store_save_soon(state);
}
