/*
 * The configuration file, which is read whole into plain structures before anything acts on it.
 *
 * A struct config embeds the settings of each module, whose types are in the modules' own folders,
 * and owns their arrays. The schema (schema.h) has a struct section for each kind of section, which
 * lists a struct key for each of its keys: the type, default and limits, and the offset of the
 * value in the structure that section_base.c finds. Peers that are given by host name are listed
 * beside the settings (names.h).
 *
 * text.c turns the file into clean lines. parse.c reads the lines with a struct parser (parser.h),
 * value.c converts each value, and key_files.c reads the keys that have files of their own. Then
 * complete.c checks what no single line can show and fills in the defaults that depend on other
 * keys, with complete_host.c, complete_overlay_pim.c and complete_federation.c. error_line.c finds
 * the line to blame. sections.c adds, prints and frees sections, and compare.c works out whether a
 * reload is enough for a change.
 */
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

/* A change to a key takes a reload, a restart, or a full stop and start of the daemon. */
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

/* The cause never holds a secret. Line 0 stands for the file as a whole. */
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

/*
 * The result is the greatest effort that any difference needs. If that is more than a reload,
 * `key_name` names the key that needs it.
 */
enum effort config_effort(const struct config *running, const struct config *fresh,
			  struct text *key_name);
/* A complaint reads "FILE:LINE: cause". */
struct config_complaint {
	char text[CONFIG_PATH_MAX + sizeof(struct config_error) + 16];
};

struct config_complaint config_error_text(const char *path, const struct config_error *error);

/* This prints the effective configuration in canonical form, with its secrets hidden. */
void config_print(const struct config *config, FILE *out);

/* This sets the cause. It always returns false, for use in `return config_fail(...)`. */
PRINTF_LIKE(2) bool config_fail(struct config_error *error, const char *format, ...);
