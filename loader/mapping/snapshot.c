#include "mapping/snapshot.h"

enum member_flag {
	WANTS_NOTIFY = 1 << 0,
	IS_RP = 1 << 1,
	HAS_SPARES = 1 << 2, /* The member ends with their count and addresses. */
	IS_MOBILE = 1 << 3,
	ANSWERS_ITSELF = 1 << 4,
	CAN_SIGN = 1 << 5,
	IS_INDIRECT = 1 << 6,
};

static void write_name(struct writer *writer, const struct site *site, uint32_t key_id,
		       const struct xtr_name *name)
{
	write_u8(writer, strlen(site->name));
	write_bytes(writer, (const uint8_t *)site->name, strlen(site->name));
	write_u8(writer, key_id);
	write_bytes(writer, name->id.bytes, sizeof(name->id.bytes));
	afi_address_encode(writer, &name->rloc);
}

static void read_any_address(struct reader *reader, struct address *address)
{
	reader->failed |= afi_address_decode(reader, address) != WIRE_OK;
}

static struct credential *read_name(const struct server *server, struct reader *reader,
				    struct xtr_name *name)
{
	char site[UINT8_MAX + 1] = "";
	uint8_t key_id;

	*name = (struct xtr_name){};
	read_bytes(reader, (uint8_t *)site, read_u8(reader));
	key_id = read_u8(reader);
	read_bytes(reader, name->id.bytes, sizeof(name->id.bytes));
	read_any_address(reader, &name->rloc);
	return sites_find_credential(&server->sites, site, key_id);
}

static void write_spares(struct writer *value, const struct rloc_set *path)
{
	write_u8(value, path->spare_count);
	for (uint32_t i = 0; i < path->spare_count; i++)
		afi_address_encode(value, &rloc_set_spares(path)[i].rloc);
}

static void read_spares(struct reader *value, uint8_t count, struct record *record)
{
	value->failed |= count >= PATH_RLOCS_MAX;
	for (record->rloc_count = 1; record->rloc_count <= count && !value->failed;
	     record->rloc_count++) {
		struct rloc *spare = &record->rlocs[record->rloc_count];

		*spare = record->rlocs[0];
		spare->rank = (uint8_t)record->rloc_count;
		read_any_address(value, &spare->address);
	}
}

bool snapshot_entry(const struct server *server, const struct eid *eid, struct writer *key,
		    struct writer *value)
{
	const struct registry_entry *entry = TABLE_FIND(server->registry.entries, eid);

	write_u8(key, eid->prefix.length);
	eid_encode(key, eid, DIALECT_STANDARD);
	if (!entry)
		return false;
	FOR_EACH(member, &entry->members) {
		const struct registrant *registrant = member->registrant;
		const struct rloc *rloc = &member->rloc;

		if (member_is_configured(member))
			continue;
		write_name(value, registrant->key.site, registrant->signs_with->id,
			   &registrant->key.name);
		afi_address_encode(value, &registrant->reaches_us_at);
		afi_address_encode(value, &rloc->address);
		write_bytes(value,
			    (uint8_t[]){ rloc->priority, rloc->weight, rloc->multicast_priority,
					 rloc->multicast_weight, rloc->level, rloc->reachable,
					 (uint8_t)(member->wants_notify * WANTS_NOTIFY |
						   member->is_rp * IS_RP |
						   member->is_mobile * IS_MOBILE |
						   member->answers_itself * ANSWERS_ITSELF |
						   member->can_sign * CAN_SIGN |
						   member->is_indirect * IS_INDIRECT |
						   (member->path ? HAS_SPARES : 0)) },
			    7);
		write_u16(value, member->lifetime_minutes);
		if (member->path)
			write_spares(value, member->path);
	}
	return value->length;
}

bool snapshot_peer(const struct server *server, const struct peer_key *peer, struct writer *key,
		   struct writer *value)
{
	const struct peer *found = TABLE_FIND(server->sites.peers, peer);

	write_name(key, peer->credential->sites.items[0], peer->credential->key.id, &peer->name);
	if (found)
		write_u64(value, found->nonce);
	return found;
}

bool snapshot_tree(const struct server *server, const struct sg *sg, struct writer *key,
		   struct writer *value)
{
	const uint16_t version = tree_versions_find(server, sg);

	write_u32(key, sg->instance);
	afi_address_encode(key, &sg->source);
	afi_address_encode(key, &sg->group);
	write_u16(value, version);
	return version;
}

static bool restore_member(struct server *server, struct record *record, struct reader *value,
			   struct instant now)
{
	struct claim claim = {
		.eid = record->eid, .rlocs = record->rlocs, .rloc_count = 1, .adds_only = true
	};
	const struct credential *credential = read_name(server, value, &claim.registrant.name);
	const struct address unknown_sender = {};
	struct rloc *rloc = record->rlocs;
	const char *setting;
	duration_t lifetime;
	uint8_t flags;

	*rloc = (struct rloc){};
	read_any_address(value, &claim.reaches_us_at);
	read_any_address(value, &rloc->address);
	rloc->priority = read_u8(value);
	rloc->weight = read_u8(value);
	rloc->multicast_priority = read_u8(value);
	rloc->multicast_weight = read_u8(value);
	rloc->level = read_u8(value);
	rloc->reachable = read_u8(value);
	flags = read_u8(value);
	claim.wants_notify = flags & WANTS_NOTIFY;
	claim.is_rp = flags & IS_RP;
	claim.answers_itself = flags & ANSWERS_ITSELF;
	claim.can_sign = flags & CAN_SIGN;
	claim.is_mobile = flags & IS_MOBILE;
	claim.sender = flags & IS_INDIRECT ? &unknown_sender : NULL;
	lifetime = read_u16(value) * MINUTE;
	read_spares(value, flags & HAS_SPARES ? read_u8(value) : 0, record);
	claim.rloc_count = record->rloc_count;
	claim.expires = instant_add(now, MAX(lifetime, server->settings->registration_timeout));
	if (value->failed || !credential)
		return false;
	claim.key = &credential->key;
	claim.registrant.site = credential_authorize(credential, record, &setting);
	return claim.registrant.site &&
	       registry_claim(&server->registry, &claim, now) == CLAIM_ACCEPTED;
}

enum restore_result snapshot_restore_entry(struct server *server, struct reader key,
					   struct reader value, struct instant now)
{
	const uint8_t mask_length = read_u8(&key);
	struct record record;
	uint32_t stored = 0, restored = 0;

	record_init(&record, &(struct eid){}, 0);
	record.rloc_count = 1;
	if (eid_decode(&key, mask_length, &record.eid, &record.dialect))
		return RESTORE_MALFORMED;
	for (; value.left; stored++)
		restored += restore_member(server, &record, &value, now);
	if (value.failed)
		return RESTORE_MALFORMED;
	return !restored ? RESTORE_OBSOLETE : restored < stored ? RESTORED_IN_PART : RESTORED;
}

enum restore_result snapshot_restore_tree(struct server *server, struct reader key,
					  struct reader value, struct instant now)
{
	const uint16_t version = read_u16(&value);
	struct sg sg = { .instance = read_u32(&key) };

	read_any_address(&key, &sg.source);
	read_any_address(&key, &sg.group);
	if (key.failed || value.failed)
		return RESTORE_MALFORMED;
	tree_versions_remember(server, &sg, version, now);
	return RESTORED;
}

enum restore_result snapshot_restore_peer(struct server *server, struct reader key,
					  struct reader value)
{
	const uint64_t nonce = read_u64(&value);
	struct peer_key name, evicted;
	struct peer *peer;

	name.credential = read_name(server, &key, &name.name);
	if (key.failed || value.failed)
		return RESTORE_MALFORMED;
	if (!name.credential)
		return RESTORE_OBSOLETE;
	peer = sites_obtain_peer(&server->sites, &name, &evicted);
	peer->nonce = MAX(peer->nonce, nonce);
	return RESTORED;
}
