#pragma once

#include <sys/types.h>

/* All of a file whose size is not known beforehand, as in /proc. NULL on failure; else free it. */
char *file_read_text(const char *path);

/* Like mkdir -p, with `mode` for the last folder only. 0 or a negative errno. */
int folder_create(const char *path, mode_t mode);

/* The same for the folder that a file is to be in. */
int folder_create_for(const char *file, mode_t mode);
