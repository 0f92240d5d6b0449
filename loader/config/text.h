/* The conversion of a file, however people saved it, into clean lines of UTF-8. */
#pragma once

#include "config/config.h"

/*
 * The caller frees the result. On failure it is NULL and errno is set, to EFBIG if the file is
 * longer than `limit`.
 */
uint8_t *file_read(const char *path, size_t limit, size_t *length);

/*
 * This converts UTF-16 and UTF-32 to UTF-8, drops byte-order marks, and ends each line with \n
 * alone. The result is NULL on error.
 */
char *text_decode(const uint8_t *bytes, size_t length, struct config_error *error);

/* This cuts off the comment, and the white space around the rest. The result is NULL on error. */
char *text_clean_line(char *line, struct config_error *error);

/* This takes one pair of quotes off the value. The result is NULL on error. */
char *text_unquote(char *value, struct config_error *error);

/* This cuts the next non-empty item off a comma-separated list. It returns NULL after the last. */
char *text_next_item(char **rest);

char *text_trim(char *text, const char *characters);
char *text_duplicate(const char *text);
bool text_is_name(const char *text);

/* The result is the edit distance between the words, with letter case ignored. */
size_t text_distance(const char *a, const char *b);
