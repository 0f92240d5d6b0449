/* The configuration file, read whole into plain structures before anything acts on it. */
#pragma once

#include <stdio.h>

#include "base/log.h"
#include "datapath/settings.h"
#include "federation/settings.h"
#include "mapping/settings.h"
#include "membership/router.h"
#include "overlay_pim/settings.h"
#include "pim/settings.h"
#include "xtr_common/settings.h"

#define CONFIG_DEFAULT_PATH "/etc/lispcast/lispcast.conf"
#define CONFIG_SIZE_MAX (4 << 20)
#define CONFIG_PATH_MAX 1024

enum role {
	ROLE_XTR = 1 << 0,
	ROLE_MAP_SERVER = 1 << 1,
	ROLE_RTR = 1 << 2,
	ROLES_THAT_FORWARD = ROLE_XTR | ROLE_RTR,
};

struct metrics_settings {
	struct endpoint listen; /* no family without [metrics] */
	uint32_t max_groups;
};

/* What it takes to change a key. */
enum effort {
	EFFORT_RELOAD,
	EFFORT_RESTART,
	EFFORT_STOP,
};

struct config {
	char name[64];
	uint32_t roles;
	enum log_level log_level;
	address_list_t rlocs;
	char control_socket[108];
	char state_dir[CONFIG_PATH_MAX];
	char pin_dir[CONFIG_PATH_MAX];
	bool control_socket_is_default;
	struct membership_settings membership;
	struct pim_settings pim;
	struct overlay_pim_settings overlay_pim;
	struct xtr_settings xtr;
	struct datapath_settings datapath;
	struct mapping_settings mapping;
	struct ddt_settings ddt;
	struct metrics_settings metrics;
	ARRAY(struct named_peer) named_peers; /* see config/names.h */
};

/* The cause never holds a secret. Line 0 is the file as a whole. */
struct config_error {
	uint32_t line;
	char cause[512];
};

/* Whatever the result, the caller ends with config_clear(). */
bool config_load(const char *path, struct config *config, struct config_error *error);

/* Key files are relative to the folder of `path`, which is not itself opened. */
bool config_parse(const uint8_t *bytes, size_t length, const char *path, struct config *config,
		  struct config_error *error);

void config_clear(struct config *config);

/* The most that any difference takes, and the key for which it does. */
enum effort config_effort(const struct config *running, const struct config *fresh,
			  struct text *key_name);
/* "FILE:LINE: cause". */
struct config_complaint {
	char text[CONFIG_PATH_MAX + sizeof(struct config_error) + 16];
};

struct config_complaint config_error_text(const char *path, const struct config_error *error);

/* The effective configuration in canonical form, keys hidden. */
void config_print(const struct config *config, FILE *out);

/* Always false, for `return config_fail(...)`. */
PRINTF_LIKE(2) bool config_fail(struct config_error *error, const char *format, ...);
