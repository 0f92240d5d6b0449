#include "state/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>

#include "os/files.h"

#define ID_FILE "xtr-id"
#define ID_FILE_DRAFT "xtr-id.new"

/*
 * The file starts with the format's name and version. 32 hexadecimal digits and a newline follow.
 */
#define ID_FILE_HEAD "lispcast-xtr-id 1 "

static int read_id(int folder, struct xtr_id *id)
{
	const int fd = openat(folder, ID_FILE, O_RDONLY | O_CLOEXEC);
	char line[128] = "";
	const char *digits = line + strlen(ID_FILE_HEAD);
	ssize_t length;

	if (fd < 0)
		return -errno;
	length = read(fd, line, sizeof(line) - 1);
	close(fd);
	if (length < 0 || strncmp(line, ID_FILE_HEAD, strlen(ID_FILE_HEAD)) != 0 ||
	    strspn(digits, "0123456789abcdef") != 2 * sizeof(id->bytes))
		return -EBADMSG;
	for (size_t i = 0; i < sizeof(id->bytes); i++)
		id->bytes[i] =
			(uint8_t)strtoul((char[]){ digits[2 * i], digits[2 * i + 1], 0 }, NULL, 16);
	return 0;
}

static int write_id(int folder, const struct xtr_id *id)
{
	const int fd =
		openat(folder, ID_FILE_DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	int result = 0;

	if (fd < 0)
		return -errno;
	if (dprintf(fd, ID_FILE_HEAD "%s\n", xtr_id_text(id).text) < 0 || fsync(fd) ||
	    renameat(folder, ID_FILE_DRAFT, folder, ID_FILE))
		result = -errno;
	close(fd);
	return result;
}

int state_dir_lock(const char *folder)
{
	int result = folder_create(folder, 0700);
	const int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (!result && (fd < 0 || flock(fd, LOCK_EX | LOCK_NB)))
		result = -errno;
	if (!result)
		return fd;
	log_warning(
		"keeping no state in %s (%s): give this daemon a state-dir of its own in [node]",
		folder, result == -EWOULDBLOCK ? "another daemon uses it" : strerror(-result));
	if (fd >= 0)
		close(fd);
	return -1;
}

void state_dir_read_id(int lock, const char *folder, struct world *world, struct xtr_id *id)
{
	const uint64_t fresh[] = { world->random(world), world->random(world) };
	int result;

	memcpy(id->bytes, fresh, sizeof(id->bytes));
	result = lock < 0 ? 0 : read_id(lock, id);
	result = result == -ENOENT ? write_id(lock, id) : result;
	if (result)
		log_warning("this run has an xTR-ID of its own, as %s/" ID_FILE " is of no use: %s",
			    folder,
			    result == -EBADMSG ? "it is damaged or from a later version; remove it"
					       : strerror(-result));
}
