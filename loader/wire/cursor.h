/*
 * Every byte from or for the wire passes through a cursor that knows its end. Failure is sticky: a
 * read past the end yields zeros, a write past the end does nothing, and the caller checks once.
 */
#pragma once

#include "base/address.h"

/* A decoder returns WIRE_OK, or the reason why it refused the packet. */
enum wire_result {
	WIRE_OK,
	WIRE_TRUNCATED,
	WIRE_BAD_CHECKSUM,
	WIRE_BAD_VALUE,
	WIRE_UNKNOWN_TYPE,
	WIRE_UNKNOWN_ADDRESS,
	WIRE_TOO_MANY,
};

struct reader {
	const uint8_t *next;
	size_t left;
	bool failed;
};

struct writer {
	uint8_t *start;
	size_t length;
	size_t capacity;
	bool failed;
};

const char *wire_result_text(enum wire_result result);

static inline struct reader reader_of(const uint8_t *bytes, size_t length)
{
	return (struct reader){ .next = bytes, .left = length };
}

static inline struct reader reader_of_text(const char *text)
{
	return reader_of((const uint8_t *)text, strlen(text));
}

/* Running out of bytes explains whatever else went wrong. */
static inline enum wire_result reader_result(const struct reader *reader, enum wire_result result)
{
	return reader->failed ? WIRE_TRUNCATED : result;
}

uint8_t read_u8(struct reader *reader);
uint16_t read_u16(struct reader *reader);
uint32_t read_u32(struct reader *reader);
uint64_t read_u64(struct reader *reader);
void read_bytes(struct reader *reader, uint8_t *bytes, size_t length);
void read_skip(struct reader *reader, size_t length);
struct address read_address(struct reader *reader, enum family family);

/* This consumes the next `length` bytes, and returns them as a reader of their own. */
struct reader read_slice(struct reader *reader, size_t length);

static inline struct writer writer_of(uint8_t *buffer, size_t capacity)
{
	return (struct writer){ .start = buffer, .capacity = capacity };
}

/* The writer fails if a value is too wide for its field. */
void write_u8(struct writer *writer, size_t value);
void write_u16(struct writer *writer, size_t value);
void write_u32(struct writer *writer, uint32_t value);
void write_u64(struct writer *writer, uint64_t value);
void write_bytes(struct writer *writer, const uint8_t *bytes, size_t length);
void write_zeros(struct writer *writer, size_t length);
void write_address(struct writer *writer, const struct address *address);

/* These fill in a field that was written before its value was known. */
void patch_u8(struct writer *writer, size_t offset, size_t value);
void patch_u16(struct writer *writer, size_t offset, size_t value);
