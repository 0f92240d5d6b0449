/* From a file as people save it to clean lines of UTF-8. */
#pragma once

#include "config/config.h"

/* The caller frees the result; NULL with errno set, EFBIG past `limit`. */
uint8_t *file_read(const char *path, size_t limit, size_t *length);

/* Undoes UTF-16, UTF-32 and byte-order marks, and ends each line with \n alone. NULL on error. */
char *text_decode(const uint8_t *bytes, size_t length, struct config_error *error);

/* Cuts off the comment and the white space around what is left. NULL on error. */
char *text_clean_line(char *line, struct config_error *error);

/* Takes one pair of quotes off. NULL on error. */
char *text_unquote(char *value, struct config_error *error);

/* Cuts the next item that is not empty off a comma-separated list. NULL after the last. */
char *text_next_item(char **rest);

char *text_trim(char *text, const char *characters);
char *text_duplicate(const char *text);
bool text_is_name(const char *text);

/* Edits from one word to the other, letter case aside. */
size_t text_distance(const char *a, const char *b);
