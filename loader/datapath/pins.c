#include "datapath/pins.h"

#include <bpf/bpf.h>
#include <bsd/string.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/log.h"
#include "os/files.h"

#define BPFFS "/sys/fs/bpf"
#define DRAFT "lispcast_draft"

struct pin_path {
	char text[PATH_MAX];
};

static struct pin_path path_of(const struct pins *pins, const char *name)
{
	struct pin_path path;

	snprintf(path.text, sizeof(path.text), "%s/%s", pins->folder, name);
	return path;
}

static bool is_on_bpffs(const char *folder)
{
	char path[PATH_MAX], *slash;
	struct statfs filesystem;

	strlcpy(path, folder, sizeof(path));
	while (statfs(path, &filesystem)) {
		slash = strrchr(path, '/');
		if (!slash)
			return false;
		*slash = '\0';
	}
	return filesystem.f_type == BPF_FS_MAGIC;
}

void pins_open_existing(struct pins *pins, const char *folder)
{
	*pins = (struct pins){ .lock = is_on_bpffs(folder)
					       ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)
					       : -1 };
	if (pins->lock >= 0 && flock(pins->lock, LOCK_EX | LOCK_NB))
		close(pins->lock);
	else if (pins->lock >= 0)
		pins->folder = folder;
}

void pins_open(struct pins *pins, const char *folder)
{
	const char *cause = "it is not on a bpffs";
	int result;

	if (!is_on_bpffs(folder) && strncmp(folder, BPFFS "/", strlen(BPFFS "/")) == 0 &&
	    !mount("bpf", BPFFS, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700"))
		log_info("mounted a bpffs on " BPFFS);
	if (is_on_bpffs(folder)) {
		result = folder_create(folder, 0700);
		cause = result ? strerror(-result) : "another daemon uses it";
	}
	pins_open_existing(pins, folder);
	if (!pins->folder)
		log_warning(
			"nothing is pinned in %s (%s): in a restart or after a crash only TC will forward, and a NIC may drop packets as XDP leaves it",
			folder, cause);
}

void pins_close(struct pins *pins)
{
	if (pins->folder) {
		rmdir(pins->folder);
		close(pins->lock);
	}
	ARRAY_CLEAR(&pins->ours);
	pins->folder = NULL;
}

static struct text *find_ours(const struct pins *pins, const char *name)
{
	FOR_EACH(ours, &pins->ours)
		if (strcmp(ours->text, name) == 0)
			return ours;
	return NULL;
}

void pins_put(struct pins *pins, const char *name, int fd)
{
	if (!pins->folder || find_ours(pins, name))
		return;
	unlinkat(pins->lock, DRAFT, 0);
	if (bpf_obj_pin(fd, path_of(pins, DRAFT).text) ||
	    renameat(pins->lock, DRAFT, pins->lock, name))
		log_warning("cannot pin %s: %s", path_of(pins, name).text, strerror(errno));
	else
		ARRAY_APPEND(&pins->ours, text_format("%s", name));
}

int pins_get(const struct pins *pins, const char *name)
{
	return pins->folder ? bpf_obj_get(path_of(pins, name).text) : -ENOENT;
}

void pins_remove(struct pins *pins, const char *name)
{
	const struct text *ours = find_ours(pins, name);

	if (ours)
		ARRAY_REMOVE(&pins->ours, ours - pins->ours.items);
	if (pins->folder)
		unlinkat(pins->lock, name, 0);
}

/* A pin-dir may hold other tools' pins too. */
static bool is_our_kind_of_name(const char *name)
{
	return !fnmatch(XDP_PIN_PREFIX "[0-9]*", name, 0) || !fnmatch("lispcast_*", name, 0) ||
	       strcmp(name, LOSS_PIN) == 0;
}

void pins_sweep(const struct pins *pins)
{
	DIR *folder = pins->folder ? opendir(pins->folder) : NULL;

	if (!folder)
		return;
	for (const struct dirent *entry; (entry = readdir(folder));) {
		const int fd = is_our_kind_of_name(entry->d_name) && !find_ours(pins, entry->d_name)
				       ? pins_get(pins, entry->d_name)
				       : -1;

		if (fd < 0)
			continue;
		bpf_link_detach(fd); /* this has no effect on a program */
		close(fd);
		unlinkat(pins->lock, entry->d_name, 0);
	}
	closedir(folder);
}
