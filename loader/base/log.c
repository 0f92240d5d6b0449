#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>

static enum log_level threshold = LOG_LEVEL_INFO;

static struct log_listener *listener;

void log_set_listener(struct log_listener *new_listener)
{
	listener = new_listener;
}

bool log_wants_events(void)
{
	return listener || threshold >= LOG_LEVEL_DEBUG;
}

void log_set_level(enum log_level level)
{
	threshold = level;
}

bool log_is_enabled(enum log_level level)
{
	return level <= threshold;
}

/* The result is the length of the printable character at `text` (RFC 3629 §4), or else 0. */
static size_t printable_length(const uint8_t *text)
{
	const uint8_t lead = text[0];
	const uint8_t lowest = lead == 0xe0 || lead == 0xc2 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
	const uint8_t highest = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
	const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;

	if (lead < 0x80)
		return lead >= ' ' && lead != 0x7f;
	if (lead < 0xc2 || lead > 0xf4 || text[1] < lowest || text[1] > highest)
		return 0;
	for (size_t i = 2; i < length; i++)
		if (text[i] >> 6 != 2)
			return 0;
	return length;
}

void text_make_printable(char *text)
{
	while (*text) {
		const size_t length = printable_length((const uint8_t *)text);

		if (!length)
			*text = '?';
		text += MAX(length, 1);
	}
}

__attribute__((format(printf, 3, 0))) static void emit(enum log_level level, const char *kind,
						       const char *format, va_list arguments)
{
	static const char *const labels[] = { "error", "warning", "info", "debug" };
	char line[1024];

	vsnprintf(line, sizeof(line), format, arguments);
	text_make_printable(line);
	if (log_is_enabled(level))
		fprintf(stderr, "%s: %s\n", labels[level], line);
	if (listener)
		listener->receive(listener, kind ?: labels[level], line);
}

void log_line(enum log_level level, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(level, NULL, format, arguments);
	va_end(arguments);
}

void log_event_line(const char *kind, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(LOG_LEVEL_DEBUG, kind, format, arguments);
	va_end(arguments);
}
