#include "wire/referral.h"

#define ACTION_SHIFT 13
#define AUTHORITATIVE_FLAG 0x1000
#define INCOMPLETE_FLAG 0x0800
#define SIGNATURE_COUNT_OFFSET 8
#define SIGNATURE_COUNT_SHIFT 12
#define REACHABLE_FLAG 1
#define REVOKED_FLAG 1
#define RSA_SHA256 2

struct signature {
	uint32_t ttl_minutes;
	struct validity validity;
	uint8_t algorithm;
	struct reader bytes;
};

static enum wire_result decode_keys(struct reader body, struct referral *referral,
				    struct address *node)
{
	const uint32_t head = read_u32(&body);

	for (uint32_t count = head >> 24; count && !body.failed; count--) {
		const struct reader key = read_slice(&body, read_u16(&body));

		if ((head >> 8 & 0xff) == RSA_SHA256 && !(head & REVOKED_FLAG) &&
		    referral->key_count < RSA_KEYS_MAX)
			referral->keys[referral->key_count++] = key;
	}
	return afi_address_decode(&body, node);
}

static enum wire_result decode_node(struct reader *reader, struct referral *referral)
{
	enum lcaf_type type = LCAF_SECURITY_KEY;
	enum wire_result result;
	struct address node;

	read_skip(reader, 6);
	if (afi_take(reader, AFI_LCAF))
		result = decode_keys(read_slice(reader, lcaf_read_header(reader, &type)), referral,
				     &node);
	else
		result = afi_address_decode(reader, &node);
	if (type != LCAF_SECURITY_KEY)
		return WIRE_UNKNOWN_ADDRESS;
	if (!result && address_is_unicast(&node) && referral->node_count < REFERRAL_NODES_MAX)
		referral->nodes[referral->node_count++] = node;
	return result;
}

static struct signature read_signature(struct reader *reader)
{
	struct signature signature;
	uint16_t length;

	signature.ttl_minutes = read_u32(reader);
	signature.validity.until = read_u32(reader);
	signature.validity.from = read_u32(reader);
	length = (uint16_t)read_u32(reader);
	signature.algorithm = (uint8_t)(read_u32(reader) >> 24);
	signature.bytes = read_slice(reader, length);
	return signature;
}

enum wire_result referral_decode(struct reader *reader, struct referral *referral)
{
	uint32_t nodes, signatures;
	enum wire_result result;
	uint8_t mask_length;
	uint16_t flags;

	*referral = (struct referral){ .whole = *reader };
	referral->ttl_minutes = read_u32(reader);
	nodes = read_u8(reader);
	mask_length = read_u8(reader);
	flags = read_u16(reader);
	signatures = read_u16(reader) >> SIGNATURE_COUNT_SHIFT;
	referral->action = flags >> ACTION_SHIFT;
	referral->authoritative = flags & AUTHORITATIVE_FLAG;
	referral->incomplete = flags & INCOMPLETE_FLAG;
	result = eid_decode(reader, mask_length, &referral->eid, &(enum dialect){ 0 });
	for (; nodes && !result; nodes--)
		result = decode_node(reader, referral);
	referral->signatures = *reader;
	while (signatures--)
		read_signature(reader);
	referral->signatures.left -= reader->left;
	referral->whole.left -= reader->left;
	return result
		       ?: reader_result(reader, referral->action > NOT_AUTHORITATIVE
							? WIRE_BAD_VALUE
							: WIRE_OK);
}

static void encode_node(struct writer *record, const struct referral *referral, uint32_t index)
{
	const uint32_t first = index % (referral->key_count ?: 1);
	size_t begun = 0;

	write_u32(record, 0x01640164); /* priorities of 1, and weights of 100 */
	write_u16(record, REACHABLE_FLAG);
	if (referral->key_count) {
		begun = lcaf_begin(record, LCAF_SECURITY_KEY);
		write_u32(record, ((referral->key_count - first - 1) / referral->node_count + 1)
						  << 24 |
					  RSA_SHA256 << 8);
	}
	for (uint32_t i = first; i < referral->key_count; i += referral->node_count) {
		write_u16(record, referral->keys[i].left);
		write_bytes(record, referral->keys[i].next, referral->keys[i].left);
	}
	afi_address_encode(record, &referral->nodes[index]);
	if (begun)
		lcaf_end(record, begun);
}

void referral_encode(struct writer *record, const struct referral *referral)
{
	write_u32(record, referral->ttl_minutes);
	write_u8(record, referral->node_count);
	write_u8(record, referral->eid.prefix.length);
	write_u16(record, referral->action << ACTION_SHIFT |
				  (referral->authoritative ? AUTHORITATIVE_FLAG : 0U) |
				  (referral->incomplete ? INCOMPLETE_FLAG : 0U));
	write_u16(record, 0);
	eid_encode(record, &referral->eid, DIALECT_STANDARD);
	for (uint32_t i = 0; i < referral->node_count; i++)
		encode_node(record, referral, i);
}

/*
 * The signature covers the whole record, its own section included, with the signature's bytes taken
 * as zero (§6.4.1).
 */
void referral_sign(struct writer *record, EVP_PKEY *key, struct validity validity)
{
	const size_t length = rsa_signature_length(key);
	uint8_t signature[RSA_BITS_MAX / 8];

	patch_u16(record, SIGNATURE_COUNT_OFFSET, 1 << SIGNATURE_COUNT_SHIFT);
	write_u32(record,
		  read_u32(&(struct reader){ .next = record->start, .left = record->length }));
	write_u32(record, validity.until);
	write_u32(record, validity.from);
	write_u16(record, rsa_tag(key));
	write_u16(record, length);
	write_u32(record, RSA_SHA256 << 24);
	write_zeros(record, length);
	if (record->failed)
		return;
	rsa_sign(key, reader_of(record->start, record->length), signature);
	memcpy(record->start + record->length - length, signature, length);
}

static bool verify(const struct referral *referral, const struct signature *signature,
		   EVP_PKEY *key)
{
	uint8_t copy[REFERRAL_LENGTH_MAX];

	if (referral->whole.left > sizeof(copy))
		return false;
	memcpy(copy, referral->whole.next, referral->whole.left);
	write_u32(&(struct writer){ .start = copy, .capacity = sizeof(copy) },
		  signature->ttl_minutes);
	for (struct reader rest = referral->signatures; rest.left;) {
		const struct reader bytes = read_signature(&rest).bytes;

		memset(copy + (bytes.next - referral->whole.next), 0, bytes.left);
	}
	return rsa_verify(key, reader_of(copy, referral->whole.left), signature->bytes);
}

/* Key tags are not compared, since no specification says how they are computed. */
bool referral_is_signed_by(struct referral *referral, EVP_PKEY *key, uint32_t unix_time)
{
	for (struct reader rest = referral->signatures; rest.left;) {
		const struct signature signature = read_signature(&rest);

		if (signature.algorithm == RSA_SHA256 && unix_time >= signature.validity.from &&
		    unix_time <= signature.validity.until && verify(referral, &signature, key)) {
			referral->ttl_minutes =
				MIN(MIN(referral->ttl_minutes, signature.ttl_minutes),
				    (signature.validity.until - unix_time) / 60);
			return true;
		}
	}
	return false;
}

const char *referral_action_text(enum referral_action action)
{
	static const char *const texts[] = { "node-referral",	"ms-referral",
					     "ms-ack",		"ms-not-registered",
					     "delegation-hole", "not-authoritative" };

	return texts[action];
}
