#include "wire/cursor.h"

const char *wire_result_text(enum wire_result result)
{
	static const char *const texts[] = {
		[WIRE_OK] = "well formed",
		[WIRE_TRUNCATED] = "cut short",
		[WIRE_BAD_CHECKSUM] = "wrong checksum",
		[WIRE_BAD_VALUE] = "a field has an impossible value",
		[WIRE_UNKNOWN_TYPE] = "unknown type",
		[WIRE_UNKNOWN_ADDRESS] = "unknown kind of address",
		[WIRE_TOO_MANY] = "too many addresses",
	};

	return texts[result];
}

struct reader read_slice(struct reader *reader, size_t length)
{
	struct reader slice = reader_of(reader->next, length);

	if (reader->failed || length > reader->left) {
		reader->failed = true;
		reader->left = 0;
		return *reader;
	}
	reader->next += length;
	reader->left -= length;
	return slice;
}

void read_skip(struct reader *reader, size_t length)
{
	read_slice(reader, length);
}

void read_bytes(struct reader *reader, uint8_t *bytes, size_t length)
{
	const struct reader slice = read_slice(reader, length);

	if (slice.failed)
		memset(bytes, 0, length);
	else
		memcpy(bytes, slice.next, length);
}

static uint64_t read_number(struct reader *reader, size_t width)
{
	const struct reader slice = read_slice(reader, width);
	uint64_t value = 0;

	for (size_t i = 0; i < slice.left; i++)
		value = value << 8 | slice.next[i];
	return value;
}

uint8_t read_u8(struct reader *reader)
{
	return (uint8_t)read_number(reader, 1);
}

uint16_t read_u16(struct reader *reader)
{
	return (uint16_t)read_number(reader, 2);
}

uint32_t read_u32(struct reader *reader)
{
	return (uint32_t)read_number(reader, 4);
}

uint64_t read_u64(struct reader *reader)
{
	return read_number(reader, 8);
}

struct address read_address(struct reader *reader, enum family family)
{
	struct address address = { .family = family };

	read_bytes(reader, address.bytes, family_bytes(family));
	return address;
}

static uint8_t *reserve(struct writer *writer, size_t length)
{
	if (length > writer->capacity - writer->length)
		writer->failed = true;
	if (writer->failed)
		return NULL;
	writer->length += length;
	return writer->start + writer->length - length;
}

static void patch_number(struct writer *writer, size_t offset, uint64_t value, size_t width)
{
	if (offset + width > writer->length || (width < sizeof(value) && value >> width * 8))
		writer->failed = true;
	for (; width && !writer->failed; value >>= 8)
		writer->start[offset + --width] = (uint8_t)value;
}

static void write_number(struct writer *writer, uint64_t value, size_t width)
{
	if (reserve(writer, width))
		patch_number(writer, writer->length - width, value, width);
}

void write_u8(struct writer *writer, size_t value)
{
	write_number(writer, value, 1);
}

void write_u16(struct writer *writer, size_t value)
{
	write_number(writer, value, 2);
}

void write_u32(struct writer *writer, uint32_t value)
{
	write_number(writer, value, 4);
}

void write_u64(struct writer *writer, uint64_t value)
{
	write_number(writer, value, 8);
}

void write_bytes(struct writer *writer, const uint8_t *bytes, size_t length)
{
	uint8_t *room = reserve(writer, length);

	if (room && length)
		memcpy(room, bytes, length);
}

void write_zeros(struct writer *writer, size_t length)
{
	uint8_t *room = reserve(writer, length);

	if (room)
		memset(room, 0, length);
}

void write_address(struct writer *writer, const struct address *address)
{
	write_bytes(writer, address->bytes, family_bytes(address->family));
}

void patch_u8(struct writer *writer, size_t offset, size_t value)
{
	patch_number(writer, offset, value, 1);
}

void patch_u16(struct writer *writer, size_t offset, size_t value)
{
	patch_number(writer, offset, value, 2);
}
