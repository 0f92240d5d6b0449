#pragma once

#include <sys/types.h>

/* Like mkdir -p, with `mode` for the last folder only. 0 or a negative errno. */
int folder_create(const char *path, mode_t mode);

/* The same for the folder that a file is to be in. */
int folder_create_for(const char *file, mode_t mode);
