#pragma once

#include <sys/types.h>

/*
 * This reads all of a file whose size is not known beforehand, as in /proc. The result is NULL on
 * failure, and otherwise the caller frees it.
 */
char *file_read_text(const char *path);

/* This is mkdir -p, with `mode` for the last folder only. It returns 0 or a negative errno. */
int folder_create(const char *path, mode_t mode);

/* This is folder_create() for the folder that the file is to be in. */
int folder_create_for(const char *file, mode_t mode);
