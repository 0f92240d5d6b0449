#include "wire/heartbeat.h"

#include "wire/crypto.h"

#define TRAILER_MARK 0x7477696e
#define MAC_LENGTH 16

enum trailer_flag {
	TRAILER_HAS_PROOF = 1 << 0,
	TRAILER_IS_ANSWER = 1 << 1,
	TRAILER_OVERRULES = 1 << 2,
};

bool message_is_heartbeat(const struct message *message)
{
	struct eid asked;

	return message->type == MAP_REQUEST &&
	       (message->flags & REQUEST_SOLICITED ||
		(message->flags & REQUEST_PROBE && request_first_eid(message, &asked) &&
		 !eid_compare(&asked, &EID_OF_RELEASE_PROBE)));
}

static void write_probe(struct writer *writer, const struct heartbeat *heartbeat,
			const address_list_t *rlocs)
{
	const enum heartbeat_kind kind =
		heartbeat->standing == TWIN_YIELDED ? HEARTBEAT_GOODBYE : heartbeat->kind;
	const struct lan_attachment *attachment = &heartbeat->attachment;
	const uint32_t instance = heartbeat->prefix.instance;
	struct eid eids[ATTACHMENT_SUBNETS_MAX + 2] = { heartbeat->prefix };
	uint32_t count = 1;

	for (size_t i = 0; i < ATTACHMENT_SUBNETS_MAX && attachment->subnets[i].address.family; i++)
		eids[count++] =
			(struct eid){ .instance = instance, .prefix = attachment->subnets[i] };
	if (attachment->querier_addresses[1].family)
		eids[count++] =
			(struct eid){ .instance = instance,
				      .prefix = prefix_of_host(&attachment->querier_addresses[1]) };
	probe_encode(writer, &(struct request){
				     .nonce = heartbeat->run,
				     .itr_rlocs = rlocs,
				     .eids = eids,
				     .eid_count = count,
				     .flags = REQUEST_SOLICITED | kind |
					      (attachment->has_routers ? REQUEST_FROM_PROXY : 0U),
				     .source = attachment->querier_addresses[0] });
}

static struct reader key_of(uint64_t challenge, uint8_t bytes[sizeof(uint64_t)])
{
	struct writer writer = writer_of(bytes, sizeof(challenge));

	write_u64(&writer, challenge);
	return reader_of(bytes, writer.length);
}

static void write_mac(struct writer *writer, struct reader key)
{
	const struct mac_place place = { .offset = writer->length, .length = MAC_LENGTH };

	write_zeros(writer, MAC_LENGTH);
	if (!writer->failed)
		crypto_write_mac(DIGEST_SHA256, key, writer->start, writer->length, place);
}

void heartbeat_encode(struct writer *writer, const struct heartbeat *heartbeat,
		      const address_list_t *rlocs, uint64_t challenge,
		      const struct heartbeat_keys *keys)
{
	const struct heartbeat_seal *seal = &heartbeat->seal;
	uint8_t key[sizeof(challenge)];

	write_probe(writer, heartbeat, rlocs);
	write_u32(writer, TRAILER_MARK);
	write_u8(writer, heartbeat->standing);
	write_u8(writer, (challenge ? TRAILER_HAS_PROOF : 0U) |
				 (seal->is_answer ? TRAILER_IS_ANSWER : 0U) |
				 (heartbeat->overrules ? TRAILER_OVERRULES : 0U));
	write_u16(writer, keys->count);
	afi_address_encode(writer, &seal->destination);
	write_u64(writer, seal->sequence);
	write_u64(writer, seal->challenge);
	write_mac(writer, key_of(challenge, key));
	for (uint32_t i = 0; i < keys->count; i++)
		write_mac(writer, reader_of_text(keys->secrets[i]));
}

static bool read_trailer(const struct message *message, struct heartbeat *heartbeat)
{
	struct heartbeat_seal *seal = &heartbeat->seal;
	struct reader trailer = message->trailer;
	uint8_t standing, flags;

	if (read_u32(&trailer) != TRAILER_MARK)
		return true;
	standing = read_u8(&trailer);
	flags = read_u8(&trailer);
	seal->mac_count = read_u16(&trailer);
	if (standing > TWIN_YIELDED || seal->mac_count > HEARTBEAT_KEYS_MAX ||
	    afi_address_decode(&trailer, &seal->destination) || !seal->destination.family)
		return false;
	seal->sequence = read_u64(&trailer);
	seal->challenge = read_u64(&trailer);
	seal->has_proof = flags & TRAILER_HAS_PROOF;
	seal->is_answer = flags & TRAILER_IS_ANSWER;
	seal->proof_offset = message->whole.left - trailer.left;
	read_skip(&trailer, (size_t)(1 + seal->mac_count) * MAC_LENGTH);
	heartbeat->standing = standing;
	heartbeat->overrules = flags & TRAILER_OVERRULES;
	if (standing == TWIN_YIELDED)
		heartbeat->kind = HEARTBEAT_PLAIN;
	return !trailer.failed;
}

bool heartbeat_decode(const struct message *message, struct heartbeat *heartbeat)
{
	struct lan_attachment *attachment = &heartbeat->attachment;
	struct reader records = message->records;
	struct record record;
	size_t subnets = 0;

	if (!(message->flags & REQUEST_SOLICITED) ||
	    !message_next_record(message, &records, &record))
		return false;
	*heartbeat = (struct heartbeat){
		.kind = message->flags & HEARTBEAT_GOODBYE ?: message->flags & HEARTBEAT_RESTART,
		.prefix = record.eid,
		.attachment = { .querier_addresses = { message->source_eid },
				.has_routers = (message->flags & REQUEST_FROM_PROXY) != 0 },
		.run = message->nonce,
	};
	while (message_next_record(message, &records, &record)) {
		if (record.eid.prefix.address.family != heartbeat->prefix.prefix.address.family)
			attachment->querier_addresses[1] = record.eid.prefix.address;
		else if (subnets < ATTACHMENT_SUBNETS_MAX)
			attachment->subnets[subnets++] = record.eid.prefix;
	}
	for (uint32_t i = 0; i < message->itr_rloc_count; i++)
		if (address_compare(&message->itr_rlocs[i], &heartbeat->highest_rloc) > 0)
			heartbeat->highest_rloc = message->itr_rlocs[i];
	return read_trailer(message, heartbeat);
}

static bool has_mac_at(const struct message *message, size_t offset, struct reader key)
{
	return crypto_is_sealed(DIGEST_SHA256, key,
				reader_of(message->whole.next, offset + MAC_LENGTH),
				(struct mac_place){ .offset = offset, .length = MAC_LENGTH });
}

bool heartbeat_meets_challenge(const struct message *message, const struct heartbeat_seal *seal,
			       uint64_t challenge)
{
	uint8_t key[sizeof(challenge)];

	return seal->has_proof && challenge &&
	       has_mac_at(message, seal->proof_offset, key_of(challenge, key));
}

bool heartbeat_has_key(const struct message *message, const struct heartbeat_seal *seal,
		       const struct heartbeat_keys *keys)
{
	for (size_t mac = 1; mac <= seal->mac_count; mac++)
		for (uint32_t i = 0; i < keys->count; i++)
			if (has_mac_at(message, seal->proof_offset + mac * MAC_LENGTH,
				       reader_of_text(keys->secrets[i])))
				return true;
	return false;
}
