#include "ctl/setup_files.h"

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "ctl/setup_key.h"

#define CONFIG_SUFFIX ".conf"
#define KEY_SUFFIX ".key"
#define DRAFT_SUFFIX ".XXXXXX"

/* A draft is a file that is complete on the disk, but has yet to get its name. */
struct draft {
	const char *target;
	char path[PATH_MAX + sizeof(DRAFT_SUFFIX)]; /* "" while there is no such file */
};

static bool fail(const char *path, int error)
{
	if (error == EEXIST)
		warnx("%s exists already, so nothing was changed; add --force to replace it", path);
	else
		warnx("cannot write %s: %s%s", path, strerror(error),
		      error == EACCES ? "; run as root, or name another file with -c" : "");
	return false;
}

static bool is_available(const char *path, bool may_replace)
{
	struct stat status;

	if (!stat(path, &status) && !S_ISREG(status.st_mode)) {
		warnx("%s is not a regular file", path);
		return false;
	}
	return may_replace || lstat(path, &status) || fail(path, EEXIST);
}

/* The name goes into the configuration, so it keeps only characters that mean nothing there. */
static void name_key_file(struct setup_files *files)
{
	char *name, *suffix;

	strlcpy(files->key, files->config, sizeof(files->key));
	name = strrchr(files->key, '/') + 1;
	suffix = strrchr(name, '.');
	if (suffix && strcmp(suffix, CONFIG_SUFFIX) == 0)
		*suffix = '\0';
	for (; *name; name++)
		if (!isalnum((unsigned char)*name) && !strchr("-.", *name))
			*name = '_';
	strlcat(files->key, KEY_SUFFIX, sizeof(files->key));
}

bool setup_files_init(struct setup_files *files, const char *config_path, bool may_replace)
{
	*files = (struct setup_files){ .may_replace = may_replace };
	if (!*config_path || config_path[strlen(config_path) - 1] == '/') {
		warnx("-c takes the name of a file, such as " SETUP_DEFAULT_CONFIG);
		return false;
	}
	if (*config_path != '/') {
		if (!getcwd(files->config, sizeof(files->config)))
			return fail(config_path, errno);
		if (files->config[1])
			strlcat(files->config, "/", sizeof(files->config));
	}
	if (strlcat(files->config, config_path, sizeof(files->config)) + strlen(KEY_SUFFIX) >=
	    sizeof(files->config))
		return fail(config_path, ENAMETOOLONG);
	name_key_file(files);
	return is_available(files->config, may_replace);
}

static bool create_folders_for(const char *file)
{
	char folder[PATH_MAX];

	strlcpy(folder, file, sizeof(folder));
	for (char *slash = folder; (slash = strchr(slash + 1, '/')); *slash = '/') {
		*slash = '\0';
		if (mkdir(folder, 0755) && errno != EEXIST)
			return fail(folder, errno);
	}
	return true;
}

static bool holds_key(const char *path, const char *key)
{
	const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct setup_key held;
	bool same;

	if (fd < 0)
		return false;
	same = read(fd, held.line, sizeof(held.line)) == (ssize_t)strlen(key) &&
	       memcmp(held.line, key, strlen(key)) == 0;
	explicit_bzero(&held, sizeof(held));
	close(fd);
	return same;
}

static bool draft_write(struct draft *draft, const char *text, mode_t mode)
{
	int fd, error;

	snprintf(draft->path, sizeof(draft->path), "%s" DRAFT_SUFFIX, draft->target);
	fd = mkostemp(draft->path, O_CLOEXEC);
	if (fd < 0) {
		*draft->path = '\0';
		return fail(draft->target, errno);
	}
	error = fchmod(fd, mode) || dprintf(fd, "%s", text) < 0 || fsync(fd) ? errno : 0;
	close(fd);
	return !error || fail(draft->target, error);
}

/* Unlike a rename, a link fails if somebody else has made the file meanwhile. */
static bool draft_publish(struct draft *draft, bool may_replace)
{
	if (may_replace ? rename(draft->path, draft->target) : link(draft->path, draft->target))
		return fail(draft->target, errno);
	if (may_replace)
		*draft->path = '\0';
	return true;
}

static void draft_discard(const struct draft *draft)
{
	if (*draft->path)
		unlink(draft->path);
}

bool setup_files_write(const struct setup_files *files, const char *config, const char *key)
{
	const bool may_replace_key = files->may_replace || holds_key(files->key, key);
	struct draft key_draft = { .target = files->key },
		     config_draft = { .target = files->config };
	bool ok = is_available(files->key, may_replace_key) && create_folders_for(files->config) &&
		  draft_write(&key_draft, key, 0600) && draft_write(&config_draft, config, 0644) &&
		  draft_publish(&key_draft, may_replace_key);

	if (ok && !draft_publish(&config_draft, files->may_replace)) {
		ok = false;
		if (!may_replace_key)
			unlink(files->key);
	}
	draft_discard(&key_draft);
	draft_discard(&config_draft);
	return ok;
}

bool setup_files_config_is(const struct setup_files *files, const char *path)
{
	struct stat ours, other;

	return !stat(files->config, &ours) && !stat(path, &other) && ours.st_dev == other.st_dev &&
	       ours.st_ino == other.st_ino;
}
