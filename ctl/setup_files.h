/* The two files that set-up writes. Whatever returns false has put the cause on stderr. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#define SETUP_DEFAULT_CONFIG "/etc/lispcast/lispcast.conf"

/* Both paths are absolute. The key of NAME.conf is NAME.key, in the same folder. */
struct setup_files {
	char config[PATH_MAX];
	char key[PATH_MAX];
	bool may_replace;
};

/* This fails if a configuration is in the way, so that nobody types a key in vain. */
bool setup_files_init(struct setup_files *files, const char *config_path, bool may_replace);

/* Each file appears whole or not at all. A key file that has this very key is not in the way. */
bool setup_files_write(const struct setup_files *files, const char *config, const char *key);

/* This is true if the path leads to the configuration file. Call it once that file is written. */
bool setup_files_config_is(const struct setup_files *files, const char *path);
