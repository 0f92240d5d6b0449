#include "config/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdarg.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define WORD_COMPARED_MAX 64

bool config_fail(struct config_error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->cause, sizeof(error->cause), format, arguments);
	va_end(arguments);
	text_make_printable(error->cause);
	return false;
}

struct config_complaint config_error_text(const char *path, const struct config_error *error)
{
	struct config_complaint complaint;

	snprintf(complaint.text, sizeof(complaint.text), "%.*s%s%.0u: %s", CONFIG_PATH_MAX, path,
		 error->line ? ":" : "", error->line, error->cause);
	return complaint;
}

uint8_t *file_read(const char *path, size_t limit, size_t *length)
{
	FILE *file = fopen(path, "re");
	uint8_t *bytes;
	int error;

	if (!file)
		return NULL;
	bytes = allocate(1, limit + 1);
	*length = fread(bytes, 1, limit + 1, file);
	error = ferror(file) ? errno : *length > limit ? EFBIG : 0;
	fclose(file);
	if (!error)
		return bytes;
	free(bytes);
	errno = error;
	return NULL;
}

/*
 * A byte-order mark tells the encoding. Without a mark, the zero bytes of the first character tell
 * it, if that is ASCII. The result is NULL for text that is neither UTF-16 nor UTF-32.
 */
static const char *wide_encoding(const uint8_t *bytes, size_t length)
{
	const bool big_endian = length >= 2 && (bytes[0] == 0xfe || !bytes[0]);

	if (length < 2 || (bytes[0] && bytes[1] && (bytes[0] ^ bytes[1]) != 1) ||
	    (bytes[0] && bytes[1] && bytes[0] < 0xfe))
		return NULL;
	if (length >= 4 && (big_endian ? !bytes[0] && !bytes[1] : !bytes[2] && !bytes[3]))
		return big_endian ? "UTF-32BE" : "UTF-32LE";
	return big_endian ? "UTF-16BE" : "UTF-16LE";
}

/* This converts as much as it can. It returns false if some of the text was left over. */
static bool convert(const char *encoding, char **text, size_t *length)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t left = *length, room = 2 * *length;
	char *result = allocate(1, room + 1), *in = *text, *out = result;

	if ((intptr_t)converter != -1) {
		iconv(converter, &in, &left, &out, &room);
		iconv_close(converter);
	}
	free(*text);
	*text = result;
	*length = (size_t)(out - result);
	return left == 0;
}

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

char *text_decode(const uint8_t *bytes, size_t length, struct config_error *error)
{
	const char *encoding = wide_encoding(bytes, length);
	char *text = memcpy(allocate(1, length + 1), bytes, length);
	const bool whole = !encoding || convert(encoding, &text, &length);
	const char *in = text, *end = text + length;
	char *out = text;

	error->line = 1;
	while (in < end && *in) {
		/* Joined files have marks in the middle. Twice-converted files have \r\r\n. */
		if ((out == text || out[-1] == '\n') && starts_with(in, BYTE_ORDER_MARK)) {
			in += strlen(BYTE_ORDER_MARK);
		} else if (*in == '\r' || *in == '\n') {
			in += starts_with(in, "\r\r\n") ? 3 : starts_with(in, "\r\n") ? 2 : 1;
			*out++ = '\n';
			error->line++;
		} else {
			*out++ = *in++;
		}
	}
	*out = '\0';
	if (whole && in == end)
		return text;
	config_fail(error, "this is not %s; save the file as UTF-8", whole ? "text" : encoding);
	free(text);
	return NULL;
}

char *text_trim(char *text, const char *characters)
{
	size_t length;

	text += strspn(text, characters);
	for (length = strlen(text); length && strchr(characters, text[length - 1]);)
		length--;
	text[length] = '\0';
	return text;
}

char *text_next_item(char **rest)
{
	char *item;

	while ((item = strsep(rest, ","))) {
		item = text_trim(item, " \t\"'");
		if (*item)
			break;
	}
	return item;
}

char *text_duplicate(const char *text)
{
	return memcpy(allocate(1, strlen(text) + 1), text, strlen(text));
}

bool text_is_name(const char *text)
{
	for (const char *c = text; *c; c++)
		if (!isalnum((unsigned char)*c) && *c != '-' && *c != '_')
			return false;
	return *text;
}

static bool is_printable(const char *text)
{
	char *copy = text_duplicate(text);
	bool printable = true;

	text_make_printable(copy);
	for (size_t i = 0; text[i]; i++)
		printable &= text[i] == copy[i] || text[i] == '\t';
	free(copy);
	return printable;
}

/* A quote counts only where a value begins, so that `key = it's` needs none. */
char *text_clean_line(char *line, struct config_error *error)
{
	enum {
		IN_NAME,
		BEFORE_VALUE,
		IN_VALUE
	} place = IN_NAME;
	char *out = line;

	for (const char *in = line; *in;) {
		const char *closing;

		if (starts_with(in, NO_BREAK_SPACE)) {
			in += strlen(NO_BREAK_SPACE);
			*out++ = ' ';
			continue;
		}
		if ((*in == '#' || *in == ';') && (out == line || isblank((unsigned char)out[-1])))
			break;
		closing = place == BEFORE_VALUE && (*in == '"' || *in == '\'') ? strchr(in + 1, *in)
									       : NULL;
		if (place == IN_NAME && (*in == '=' || *in == ':'))
			place = BEFORE_VALUE;
		else if (place == BEFORE_VALUE && !isblank((unsigned char)*in))
			place = IN_VALUE;
		do
			*out++ = *in++;
		while (closing && in <= closing);
	}
	*out = '\0';
	line = text_trim(line, " \t\f");
	if (is_printable(line))
		return line;
	config_fail(error,
		    "a control character, or text that is not UTF-8; save the file as UTF-8");
	return NULL;
}

char *text_unquote(char *value, struct config_error *error)
{
	char *closing;

	/* U+2018 to U+201F would quietly become part of a key. */
	if (starts_with(value, "\xe2\x80") && ((uint8_t)value[2] & 0xf8) == 0x98) {
		config_fail(error, "the value is in typographic quotes; use \" or '");
		return NULL;
	}
	if (*value != '"' && *value != '\'')
		return value;
	closing = strchr(value + 1, *value);
	if (!closing || closing[1]) {
		config_fail(error, closing ? "there is text after the closing quote"
					   : "the opening quote is never closed");
		return NULL;
	}
	*closing = '\0';
	return value + 1;
}

size_t text_distance(const char *a, const char *b)
{
	const size_t width = strnlen(b, WORD_COMPARED_MAX);
	size_t row[WORD_COMPARED_MAX + 1];

	for (size_t j = 0; j <= width; j++)
		row[j] = j;
	for (size_t i = 0; a[i] && i < WORD_COMPARED_MAX; i++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= width; j++) {
			const size_t replaced = diagonal + (tolower((unsigned char)a[i]) !=
							    tolower((unsigned char)b[j - 1]));

			diagonal = row[j];
			row[j] = MIN(replaced, MIN(row[j], row[j - 1]) + 1);
		}
	}
	return row[width];
}
