#include "wire/sec_reply.h"

#define AD_TYPE_LISP_SEC 1
#define CANNOT_SIGN_FLAG 0x80
#define EID_AD_COUNT_OFFSET 4
#define PKT_AD_HEADER_LENGTH 4

static size_t mac_length_of(enum digest hmac)
{
	return hmac == DIGEST_SHA1 ? 12 : 16;
}

static struct reader key_of(const struct otk *otk)
{
	return reader_of(otk->bytes, sizeof(otk->bytes));
}

/* The RFC gives this KDF no salt and no info. */
static struct otk derive(const struct protection *asked)
{
	struct otk derived;

	crypto_hkdf(asked->kdf, key_of(&asked->otk), (struct reader){}, derived.bytes,
		    sizeof(derived.bytes));
	return derived;
}

/* This appends the MAC of what was written from `start` on. */
static void seal(struct writer *writer, size_t start, enum digest hmac, const struct otk *otk)
{
	const struct mac_place place = { .offset = writer->length - start,
					 .length = mac_length_of(hmac) };

	write_zeros(writer, place.length);
	if (!writer->failed)
		crypto_write_mac(hmac, key_of(otk), writer->start + start, writer->length - start,
				 place);
}

static bool is_sealed(struct reader bytes, enum digest hmac, const struct otk *otk)
{
	return crypto_is_sealed(hmac, key_of(otk), bytes,
				(struct mac_place){ .offset = bytes.left - mac_length_of(hmac),
						    .length = mac_length_of(hmac) });
}

static void write_eid_ad(struct writer *writer, const struct protection *asked,
			 const struct eid *eids, uint32_t count, bool some_cannot_sign)
{
	const size_t start = writer->length;

	write_u32(writer, asked->kdf);
	write_u8(writer, count);
	write_u8(writer, some_cannot_sign ? CANNOT_SIGN_FLAG : 0);
	write_u16(writer, asked->hmac);
	for (uint32_t i = 0; i < count; i++) {
		write_u16(writer, eids[i].prefix.length);
		eid_encode(writer, &eids[i], DIALECT_STANDARD);
	}
	patch_u16(writer, start, writer->length - start + mac_length_of(asked->hmac));
	seal(writer, start, asked->hmac, &asked->otk);
}

struct protection sec_delegate(const struct protection *asked, const struct eid *prefix,
			       bool some_cannot_sign, struct writer *eid_ad)
{
	write_eid_ad(eid_ad, asked, prefix, 1, some_cannot_sign);
	return (struct protection){ .otk = derive(asked),
				    .hmac = asked->hmac,
				    .kdf = asked->kdf,
				    .eid_ad = reader_of(eid_ad->start, eid_ad->length) };
}

static void begin_ad(struct writer *writer)
{
	writer->start[0] |= REPLY_SECURED >> 24;
	write_u32(writer, AD_TYPE_LISP_SEC << 24);
}

static struct reader end_ad(struct writer *writer, enum digest hmac, const struct otk *derived)
{
	write_u16(writer, PKT_AD_HEADER_LENGTH + mac_length_of(hmac));
	write_u16(writer, hmac);
	seal(writer, 0, hmac, derived);
	return reader_of(writer->start, writer->failed ? 0 : writer->length);
}

struct reader sec_finish_as_etr(struct builder *builder, const struct protection *delegated)
{
	const struct reader plain = builder_finish(builder);

	if (!delegated)
		return plain;
	begin_ad(&builder->writer);
	write_bytes(&builder->writer, delegated->eid_ad.next, delegated->eid_ad.left);
	return end_ad(&builder->writer, delegated->hmac, &delegated->otk);
}

struct reader sec_finish_as_proxy(struct builder *builder, const struct protection *asked,
				  bool some_cannot_sign)
{
	const struct reader plain = builder_finish(builder);
	struct eid eids[MESSAGE_RECORDS_MAX];
	struct message reply;
	struct record record;
	uint32_t count = 0;
	struct otk derived;

	if (!asked || message_decode(plain, &reply))
		return plain;
	while (message_next_record(&reply, &reply.records, &record))
		eids[count++] = record.eid;
	begin_ad(&builder->writer);
	write_eid_ad(&builder->writer, asked, eids, count, some_cannot_sign);
	derived = derive(asked);
	return end_ad(&builder->writer, asked->hmac, &derived);
}

static bool vouches_for(struct reader eid_ad, const struct eid *claimed)
{
	struct eid eid;
	uint32_t count;

	read_skip(&eid_ad, EID_AD_COUNT_OFFSET);
	count = read_u32(&eid_ad) >> 24;
	while (count-- &&
	       !eid_decode(&eid_ad, (uint8_t)read_u16(&eid_ad), &eid, &(enum dialect){ 0 }))
		if (eid_covers(&eid, claimed))
			return true;
	return false;
}

enum sec_verdict sec_check(const struct message *reply, const struct protection *asked)
{
	const size_t mac_length = mac_length_of(asked->hmac);
	struct reader rest = reply->trailer, records = reply->records, eid_ad, head;
	const struct otk derived = derive(asked);
	struct record record;

	if (!(reply->flags & REPLY_SECURED))
		return SEC_UNSIGNED;
	if (read_u32(&rest) >> 24 != AD_TYPE_LISP_SEC)
		return SEC_ALTERED;
	head = rest;
	eid_ad = read_slice(&rest, read_u16(&head));
	if (read_u16(&head) != asked->kdf || (uint16_t)read_u32(&head) != asked->hmac ||
	    (uint16_t)read_u32(&rest) != asked->hmac || rest.failed || rest.left != mac_length ||
	    eid_ad.left < mac_length || !is_sealed(eid_ad, asked->hmac, &asked->otk) ||
	    !is_sealed(reply->whole, asked->hmac, &derived))
		return SEC_ALTERED;
	while (message_next_record(reply, &records, &record))
		if (!vouches_for(eid_ad, &record.eid))
			return SEC_OVERCLAIMED;
	return SEC_AUTHENTIC;
}
