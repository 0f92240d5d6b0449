#include "datapath/sender_maps.h"

#include "os/loop.h"

#include "maps/allowed_itrs.h"
#include "maps/strangers.h"

/* Several permits of an RLOC can need the same element of the map. */
struct written_right {
	struct sender_key key;
	UT_hash_handle hh;
	uint32_t permits;
};

struct right_pair {
	struct sender_key keys[2];
};

static void check(const struct sender_maps *maps, int result, const char *map)
{
	if (result)
		world_complain(maps->senders->identity->world, COUNTER_KERNEL_FAILED, clock_now(),
			       "cannot update the %s map: %s", map, strerror(-result));
}

void sender_maps_clear(struct sender_maps *maps)
{
	TABLE_FREE(maps->rights);
	ARRAY_CLEAR(&maps->allowed);
}

void sender_maps_forget_recent(const struct sender_maps *maps)
{
	maps->programs->settings->sender_generation++;
}

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct prefix_key));
}

static void allow(struct sender_maps *maps, uint32_t where, const struct prefix *prefix)
{
	const struct prefix_key key = prefix_key_of(where, prefix);

	check(maps,
	      bpf_map_update_elem(maps->programs->map.allowed_itrs, &key, &(bool){ true }, BPF_ANY),
	      "allowed_itrs");
	ARRAY_APPEND(&maps->allowed, key);
}

void sender_maps_write_policy(struct sender_maps *maps)
{
	const struct xtr_settings *settings = maps->senders->identity->settings;
	__typeof__(maps->allowed) before = maps->allowed;

	memset(&maps->allowed, 0, sizeof(maps->allowed));
	FOR_EACH(prefix, &settings->accept_from)
		allow(maps, ALLOWED_EVERYWHERE, prefix);
	FOR_EACH(instance, &settings->instances)
		FOR_EACH(prefix, &instance->accept_from)
			allow(maps, ALLOWED_IN_INSTANCE(instance->id), prefix);
	FOR_EACH(border, &settings->borders) {
		const struct prefix address = prefix_of_host(border);

		if (border->family)
			allow(maps, ALLOWED_AS_BORDER, &address);
	}
	ARRAY_SORT(&maps->allowed, compare_keys);
	maps->programs->settings->restrict_itrs = senders_are_checked(maps->senders);
	maps->programs->settings->asks_about_senders = settings->accepts_registered;
	FOR_EACH(key, &before)
		if (!maps->allowed.count || !bsearch(key, maps->allowed.items, maps->allowed.count,
						     sizeof(*key), compare_keys))
			bpf_map_delete_elem(maps->programs->map.allowed_itrs, key);
	ARRAY_CLEAR(&before);
	sender_maps_forget_recent(maps);
}

static struct sender_key key_of(const struct permit_key *permit, enum sender_right right,
				const struct prefix *prefix)
{
	const struct prefix_key plain = prefix_key_of(permit->eid.instance, prefix);

	return (struct sender_key){ .bits = plain.bits - PREFIX_KEY_FIXED_BITS +
					    SENDER_KEY_FIXED_BITS,
				    .instance = plain.instance,
				    .right = right,
				    .ipv6 = plain.ipv6,
				    .zero = 0,
				    .rloc = map_address_of(&permit->rloc),
				    .address = plain.address };
}

static struct right_pair rights_of(const struct permit_key *permit)
{
	const struct prefix rloc = prefix_of_host(&permit->rloc);

	if (eid_is_multicast(&permit->eid))
		return (struct right_pair){ { key_of(permit, RELAYS_SOURCES, &permit->eid.prefix),
					      key_of(permit, RELAYS_GROUPS, &permit->eid.group) } };
	return (struct right_pair){
		{ key_of(permit, SENDS_FOR_SOURCES, &permit->eid.prefix),
		  key_of(permit, SENDS_FOR_SOURCES,
			 permit->basis == PERMIT_REGISTERED ? &rloc : &permit->eid.prefix) }
	};
}

static void hold_right(struct sender_maps *maps, const struct sender_key *key)
{
	struct written_right *right = TABLE_FIND(maps->rights, key);

	if (!right) {
		right = NEW(struct written_right);
		right->key = *key;
		TABLE_ADD(maps->rights, right);
		check(maps,
		      bpf_map_update_elem(maps->programs->map.senders, key,
					  &(struct sender_value){}, BPF_ANY),
		      "senders");
	}
	right->permits++;
}

static void release_right(struct sender_maps *maps, const struct sender_key *key)
{
	struct written_right *right = TABLE_FIND(maps->rights, key);

	if (!right || --right->permits)
		return;
	bpf_map_delete_elem(maps->programs->map.senders, key);
	sender_maps_forget_recent(maps);
	TABLE_REMOVE(maps->rights, right);
	free(right);
}

void sender_maps_set_permit(struct sender_maps *maps, const struct permit_key *permit,
			    bool is_granted)
{
	const struct right_pair rights = rights_of(permit);

	for (size_t i = 0; i < LENGTH_OF(rights.keys); i++)
		(is_granted ? hold_right : release_right)(maps, &rights.keys[i]);
}

struct instant sender_maps_last_use(const struct sender_maps *maps, const struct permit_key *permit)
{
	const struct right_pair rights = rights_of(permit);
	struct sender_value values[2] = {};

	for (size_t i = 0; i < LENGTH_OF(rights.keys); i++)
		bpf_map_lookup_elem(maps->programs->map.senders, &rights.keys[i], &values[i]);
	/* An RTR's packet uses both elements, and an ITR's either. */
	return (struct instant){ (int64_t)((eid_is_multicast(&permit->eid)
						    ? MIN(values[0].used_ns, values[1].used_ns)
						    : MAX(values[0].used_ns, values[1].used_ns)) /
					   1000) };
}

void sender_maps_set_known(const struct sender_maps *maps, const struct eid *sources, bool is_known)
{
	const struct prefix_key key = prefix_key_of(sources->instance, &sources->prefix);
	const int map = maps->programs->map.known_sources;

	if (is_known)
		check(maps, bpf_map_update_elem(map, &key, &(struct hook_buckets){}, BPF_ANY),
		      "known_sources");
	else
		bpf_map_delete_elem(map, &key);
}

void sender_maps_set_refused(const struct sender_maps *maps, const struct address *rloc,
			     bool is_refused)
{
	const struct map_address key = map_address_of(rloc);
	const struct stranger_value value = { .last_seen_ns =
						      (uint64_t)clock_now().microseconds * 1000 };

	/* A stranger that is in the map already keeps its empty bucket. */
	if (is_refused)
		bpf_map_update_elem(maps->programs->map.strangers, &key, &value, BPF_NOEXIST);
	else
		bpf_map_delete_elem(maps->programs->map.strangers, &key);
}
