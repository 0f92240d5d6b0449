/* The log, with one line per event on stderr. Text from outside cannot start a line of its own. */
#pragma once

#include "base/rate.h"
#include "base/util.h"

enum log_level {
	LOG_LEVEL_ERROR,
	LOG_LEVEL_WARNING,
	LOG_LEVEL_INFO,
	LOG_LEVEL_DEBUG,
	LOG_LEVEL_SILENT = -1,
};

/*
 * The listener gets every event and every line but libbpf's, whatever the log level. The text is
 * printable.
 */
struct log_listener {
	void (*receive)(struct log_listener *listener, const char *kind, const char *text);
};

void log_set_listener(struct log_listener *listener);
bool log_wants_events(void);
PRINTF_LIKE(2) void log_event_line(const char *kind, const char *format, ...);
void log_set_level(enum log_level level);
bool log_is_enabled(enum log_level level);
PRINTF_LIKE(2) void log_line(enum log_level level, const char *format, ...);

/* This replaces control characters, and bytes that are not UTF-8, with '?'. */
void text_make_printable(char *text);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
/*
 * An event is a change of state, which is logged at the debug level. The arguments are not
 * evaluated if nobody listens.
 */
#define log_event(kind, ...) (log_wants_events() ? log_event_line(kind, __VA_ARGS__) : (void)0)
