#include "wire/message.h"

#include "wire/referral.h"
#include <stdio.h>

#define TYPE_SHIFT 28
#define FLAG_BITS 0x0fffff00
#define ITR_RLOC_COUNT_SHIFT 8
#define RECORD_COUNT_OFFSET 3
#define MAC_OFFSET 16
#define SITE_ID_LENGTH 8
#define XTR_TRAILER_LENGTH (sizeof(struct xtr_id) + SITE_ID_LENGTH)
#define ECM_INNER_TTL 64

static enum wire_result read_record(enum message_type type, struct reader *reader,
				    struct record *record)
{
	if (type != MAP_REQUEST)
		return record_decode(reader, record);
	record_init(record, &(struct eid){}, 0);
	return eid_decode(reader, (uint8_t)read_u16(reader), &record->eid, &record->dialect);
}

bool message_next_record(const struct message *message, struct reader *records,
			 struct record *record)
{
	return records->left && read_record(message->type, records, record) == WIRE_OK;
}

bool request_first_eid(const struct message *request, struct eid *eid)
{
	struct reader records = request->records;

	return records.left &&
	       !eid_decode(&records, (uint8_t)read_u16(&records), eid, &(enum dialect){ 0 });
}

static enum wire_result decode_request_head(struct reader *packet, struct message *message)
{
	struct reader plain = *packet;
	struct eid source;
	enum wire_result result = eid_decode(packet, 0, &source, &(enum dialect){ 0 });

	if (afi_address_decode(&plain, &message->source_eid))
		message->source_eid = (struct address){};
	message->itr_rloc_count = (message->flags >> ITR_RLOC_COUNT_SHIFT) % ITR_RLOCS_MAX + 1;
	for (uint32_t i = 0; i < message->itr_rloc_count && !result; i++)
		result = afi_address_decode(packet, &message->itr_rlocs[i]);
	return result;
}

static enum wire_result decode_auth(struct reader *packet, struct auth_field *auth)
{
	auth->key_id = read_u8(packet);
	auth->algorithm = read_u8(packet);
	auth->mac_length = read_u16(packet);
	auth->mac_offset = MAC_OFFSET;
	read_skip(packet, auth->mac_length);
	return reader_result(packet, WIRE_OK);
}

static enum wire_result decode_plain(struct reader packet, struct message *message)
{
	enum wire_result result = WIRE_OK;
	struct record record;
	uint32_t word;

	message->whole = packet;
	word = read_u32(&packet);
	message->type = word >> TYPE_SHIFT;
	message->flags = word & FLAG_BITS;
	message->record_count = word & 0xff;
	message->nonce = read_u64(&packet);
	if (message->type < MAP_REQUEST || message->type > MAP_REFERRAL)
		return reader_result(&packet, WIRE_UNKNOWN_TYPE);
	if (message->type == MAP_REQUEST)
		result = decode_request_head(&packet, message);
	else if (message->type != MAP_REPLY && message->type != MAP_REFERRAL)
		result = decode_auth(&packet, &message->auth);

	message->records = packet;
	for (uint32_t i = 0; i < message->record_count && !result; i++)
		result = message->type == MAP_REFERRAL
				 ? referral_decode(&packet, &(struct referral){})
				 : read_record(message->type, &packet, &record);
	message->records.left -= packet.left;
	message->trailer = packet;
	if (message->type == MAP_REGISTER && message->flags & REGISTER_HAS_XTR_ID) {
		read_bytes(&packet, message->xtr_id.bytes, sizeof(message->xtr_id.bytes));
		message->site_id = read_u64(&packet);
	}
	return result ?: reader_result(&packet, WIRE_OK);
}

enum wire_result message_decode(struct reader packet, struct message *message)
{
	struct reader inner = packet;
	const uint32_t word = read_u32(&inner);
	enum wire_result result;

	memset(message, 0, offsetof(struct message, itr_rlocs));
	message->packet = packet;
	if (word >> TYPE_SHIFT != ENCAPSULATED_CONTROL)
		return decode_plain(packet, message);
	message->ecm_flags = word & (ECM_SECURED | ECM_DDT);
	result = word & ECM_SECURED ? sec_decode(&inner, &message->sealed) : WIRE_OK;
	result = result ?: udp_decode(inner, &message->inner);
	result = result ?: decode_plain(message->inner.payload, message);
	if (result)
		return result;
	if (message->type != MAP_REQUEST)
		return WIRE_UNKNOWN_TYPE;
	return message->inner.source_port ? WIRE_OK : WIRE_BAD_VALUE;
}

void builder_start(struct builder *builder, const struct message_head *head)
{
	struct writer *writer = &builder->writer;

	*writer = writer_of(builder->buffer, sizeof(builder->buffer));
	builder->key = head->key;
	builder->xtr_id = head->xtr_id;
	builder->site_id = head->site_id;
	builder->dialect = head->dialect;
	builder->preferred_length = head->preferred_length ?: sizeof(builder->buffer);
	builder->record_count = 0;
	write_u32(writer, (uint32_t)head->type << TYPE_SHIFT | head->flags |
				  (head->xtr_id ? REGISTER_HAS_XTR_ID : 0U));
	write_u64(writer, head->nonce);
	if (head->type == MAP_REPLY)
		return;
	builder->auth = (struct auth_field){};
	if (head->key)
		builder->auth = (struct auth_field){
			.key_id = (uint8_t)head->key->id,
			.algorithm = head->key->algorithm,
			.mac_offset = MAC_OFFSET,
			.mac_length = auth_mac_length(head->key, head->dialect == DIALECT_LISPERS)
		};
	write_u8(writer, builder->auth.key_id);
	write_u8(writer, builder->auth.algorithm);
	write_u16(writer, builder->auth.mac_length);
	write_zeros(writer, builder->auth.mac_length);
}

bool builder_add(struct builder *builder, const struct record *record)
{
	const size_t trailer = builder->xtr_id ? XTR_TRAILER_LENGTH : 0;
	struct writer trial = builder->writer;

	record_encode(&trial, record, builder->dialect);
	if (trial.failed || builder->record_count == MESSAGE_RECORDS_MAX ||
	    (builder->record_count && trial.length + trailer > builder->preferred_length))
		return false;
	builder->writer = trial;
	builder->record_count++;
	return true;
}

struct reader builder_finish(struct builder *builder)
{
	struct writer *writer = &builder->writer;

	patch_u8(writer, RECORD_COUNT_OFFSET, builder->record_count);
	if (builder->xtr_id) {
		write_bytes(writer, builder->xtr_id->bytes, sizeof(builder->xtr_id->bytes));
		write_u64(writer, builder->site_id);
	}
	if (builder->key && !writer->failed)
		auth_sign(builder->key, writer->start, writer->length, &builder->auth);
	return reader_of(writer->start, writer->length);
}

void builder_echo_xtr_id(struct builder *builder, const struct message *message)
{
	builder->xtr_id = message->flags & REGISTER_HAS_XTR_ID ? &message->xtr_id : NULL;
	builder->site_id = message->site_id;
}

struct reader builder_echo(struct builder *builder, const struct message *message,
			   enum message_type type, const struct auth_key *key, enum dialect dialect)
{
	builder_start(builder, &(struct message_head){ .type = type,
						       .nonce = message->nonce,
						       .key = key,
						       .dialect = dialect });
	write_bytes(&builder->writer, message->records.next, message->records.left);
	builder->record_count = message->record_count;
	return builder_finish(builder);
}

static void write_request(struct writer *writer, const struct request *request, uint32_t flags,
			  enum dialect dialect)
{
	const address_list_t *itr_rlocs = request->itr_rlocs;

	write_u32(writer, (uint32_t)MAP_REQUEST << TYPE_SHIFT | flags |
				  (itr_rlocs->count - 1) % ITR_RLOCS_MAX << ITR_RLOC_COUNT_SHIFT |
				  request->eid_count);
	write_u64(writer, request->nonce);
	afi_address_encode(writer, &request->source);
	FOR_EACH(rloc, itr_rlocs)
		afi_address_encode(writer, rloc);
	for (const struct eid *eid = request->eids; eid < request->eids + request->eid_count;
	     eid++) {
		write_u16(writer, eid->prefix.length);
		eid_encode(writer, eid, dialect);
	}
	writer->failed |= !itr_rlocs->count || itr_rlocs->count > ITR_RLOCS_MAX;
}

void probe_encode(struct writer *writer, const struct request *request)
{
	write_request(writer, request, REQUEST_PROBE | request->flags, DIALECT_STANDARD);
}

void smr_encode(struct writer *writer, const struct request *request)
{
	write_request(writer, request, REQUEST_SOLICIT, DIALECT_STANDARD);
}

void ecm_encode(struct writer *writer, const struct ecm_options *ecm_options, uint64_t nonce,
		const struct udp_datagram *inner)
{
	write_u32(writer, (uint32_t)ENCAPSULATED_CONTROL << TYPE_SHIFT | ecm_options->flags |
				  (ecm_options->protection ? ECM_SECURED : 0U));
	if (ecm_options->protection)
		sec_encode(writer, ecm_options->protection, nonce, ecm_options->key);
	udp_encode(writer, inner);
}

void request_encode(struct writer *writer, const struct request *asked, enum dialect dialect,
		    const struct ecm_options *ecm_options)
{
	const struct eid *eid = asked->eids;
	uint8_t buffer[1024];
	struct writer request = writer_of(buffer, sizeof(buffer));
	struct udp_datagram datagram = {
		.ip = {
			.source = eid->prefix.address,
			.destination = eid_is_multicast(eid) ? eid->group.address : eid->prefix.address,
			.ttl = ECM_INNER_TTL,
		},
		.source_port = LISP_CONTROL_PORT,
		.destination_port = LISP_CONTROL_PORT,
	};

	write_request(&request, asked, 0, dialect);

	datagram.payload = reader_of(buffer, request.length);
	ecm_encode(writer, ecm_options, asked->nonce, &datagram);
	writer->failed |= request.failed;
}

size_t message_length_for(enum family family, uint32_t mtu)
{
	if (!mtu)
		mtu = family == FAMILY_IPV6 ? 1280 : 576;
	return mtu - ip_header_length(family) - UDP_HEADER_LENGTH;
}

void referral_message_encode(struct writer *writer, uint64_t nonce, struct reader record)
{
	write_u32(writer, (uint32_t)MAP_REFERRAL << 28 | 1);
	write_u64(writer, nonce);
	write_bytes(writer, record.next, record.left);
}

struct text xtr_id_text(const struct xtr_id *id)
{
	struct text result;

	for (size_t i = 0; i < sizeof(id->bytes); i++)
		snprintf(result.text + 2 * i, 3, "%02x", id->bytes[i]);
	return result;
}
