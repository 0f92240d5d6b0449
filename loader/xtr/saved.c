#include "xtr/saved.h"

/* A list is at most the union of every server's view and of the RLOCs that each view carries. */
#define LIST_LENGTH_MAX (2 * MAP_SERVERS_MAX * RECORD_ADDRESSES_MAX)
#define FALLBACKS_MAX 8

/* These marks stand in the place of an address family. */
enum list_mark {
	/* A spare follows: its rank, the RLOC that it stands in for, and its own RLOC. */
	MARK_SPARE = 0xff01,
	MARK_FALLBACK, /* The rest is the fallback list. */
};

void saved_link_value(struct writer *value, const struct saved_link *link)
{
	const struct alterations *made = &link->alterations;

	write_bytes(value, (const uint8_t *)link->name, sizeof(link->name));
	write_u32(value, link->ifindex);
	write_u32(value, link->instance);
	write_bytes(value,
		    (uint8_t[]){ (uint8_t)link->vif, made->allmulti, made->vlan_tags,
				 made->router_port, made->former_router_mode, link->deferring[0],
				 link->deferring[1] },
		    7);
}

bool saved_link_decode(struct reader *value, struct saved_link *link)
{
	read_bytes(value, (uint8_t *)link->name, sizeof(link->name));
	link->ifindex = read_u32(value);
	link->instance = read_u32(value);
	link->vif = read_u8(value);
	link->alterations.allmulti = read_u8(value);
	link->alterations.vlan_tags = read_u8(value);
	link->alterations.router_port = read_u8(value);
	link->alterations.former_router_mode = read_u8(value);
	link->deferring[0] = read_u8(value);
	link->deferring[1] = read_u8(value);
	return !value->failed && !link->name[sizeof(link->name) - 1] && link->vif <= VIFS_MAX;
}

void saved_stream_key(struct writer *key, const struct sg *sg)
{
	write_u32(key, sg->instance);
	afi_address_encode(key, &sg->group);
	afi_address_encode(key, &sg->source);
}

bool saved_stream_key_decode(struct reader key, struct sg *sg)
{
	sg->instance = read_u32(&key);
	return !afi_address_decode(&key, &sg->group) && !afi_address_decode(&key, &sg->source) &&
	       address_is_multicast(&sg->group) &&
	       (sg_is_any_source(sg) || sg->source.family == sg->group.family);
}

void saved_stream_value(struct writer *value, const struct forwarding_entry *entry, uint64_t list)
{
	write_u64(value, entry->wanted[ORIGIN_MEMBERSHIP]);
	write_u64(value, entry->wanted[ORIGIN_STATIC]);
	write_u64(value, entry->any_source ? entry->blocked : entry->hosts);
	write_u64(value, list);
	write_u8(value, entry->mapped);
	write_u16(value, entry->version);
	if (!entry->routing)
		return;
	write_u64(value, entry->routing->joined);
	write_u64(value, entry->routing->pruned);
}

bool saved_stream_decode(struct reader key, struct reader value, struct saved_stream *stream)
{
	stream->members = read_u64(&value);
	stream->statics = read_u64(&value);
	stream->marked = read_u64(&value);
	stream->list = read_u64(&value);
	stream->mapped = read_u8(&value);
	stream->version = read_u16(&value);
	stream->joined = value.left ? read_u64(&value) : 0;
	stream->pruned = value.left ? read_u64(&value) : 0;
	return saved_stream_key_decode(key, &stream->sg) && !value.failed;
}

void saved_list_value(struct writer *value, const struct rloc_set *rlocs)
{
	for (; rlocs; rlocs = rlocs->fallback) {
		for (uint32_t i = 0; i < rlocs->count; i++)
			afi_address_encode(value, &rlocs->rlocs[i]);
		for (const struct spare *spare = rloc_set_spares(rlocs);
		     spare < rloc_set_spares(rlocs) + rlocs->spare_count; spare++) {
			write_u16(value, MARK_SPARE);
			write_u8(value, spare->rank);
			afi_address_encode(value, &spare->of);
			afi_address_encode(value, &spare->rloc);
		}
		if (rlocs->fallback)
			write_u16(value, MARK_FALLBACK);
	}
}

static bool read_rloc(struct reader *value, struct address *rloc)
{
	return !afi_address_decode(value, rloc) &&
	       (address_is_unicast(rloc) || address_is_routable_group(rloc));
}

struct rloc_set *saved_list_decode(struct reader value, struct rloc_sets *sets)
{
	address_list_t rlocs[FALLBACKS_MAX] = {};
	spare_list_t spares[FALLBACKS_MAX] = {};
	struct rloc_set *set = NULL;
	bool ok = true;

	for (uint32_t tier = 0, read = 0; ok && value.left; ok &= ++read < LIST_LENGTH_MAX) {
		struct spare next = {};

		if (afi_take(&value, MARK_FALLBACK)) {
			ok = ++tier < FALLBACKS_MAX;
		} else if (afi_take(&value, MARK_SPARE)) {
			next.rank = read_u8(&value);
			ok = read_rloc(&value, &next.of) && read_rloc(&value, &next.rloc);
			ARRAY_APPEND(&spares[tier], next);
		} else {
			ok = read_rloc(&value, &next.rloc);
			ARRAY_APPEND(&rlocs[tier], next.rloc);
		}
	}
	for (uint32_t tier = FALLBACKS_MAX; tier--;) {
		struct rloc_set *fallback = set;

		set = ok ? rloc_set_make(sets, &rlocs[tier], &spares[tier], fallback) : NULL;
		rloc_set_release(fallback);
		ARRAY_CLEAR(&rlocs[tier]);
		ARRAY_CLEAR(&spares[tier]);
	}
	return set;
}

void saved_eid_key(struct writer *key, const struct eid *eid)
{
	write_u8(key, eid->prefix.length);
	eid_encode(key, eid, DIALECT_STANDARD);
}

bool saved_eid_key_decode(struct reader *key, struct eid *eid)
{
	return !eid_decode(key, read_u8(key), eid, &(enum dialect){ 0 });
}

void saved_eid_value(struct writer *value, const struct eid_entry *entry)
{
	struct record record;

	record_init(&record, &entry->key, 1);
	for (; record.rloc_count < entry->locator_count; record.rloc_count++) {
		const struct locator *locator = &entry->locators[record.rloc_count];
		struct rloc *rloc = &record.rlocs[record.rloc_count];

		*rloc = rloc_of(locator->rloc->rlocs);
		rloc->priority = locator->priority;
		rloc->weight = locator->weight;
	}
	record_encode(value, &record, DIALECT_STANDARD);
}
