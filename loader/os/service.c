#include "os/service.h"

#include <bsd/string.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/close_range.h>
#include <signal.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/number.h"

#define TRIAL_SECONDS 10

void service_notify(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd;

	if (!path ||
	    strlcpy(address.sun_path, path, sizeof(address.sun_path)) >= sizeof(address.sun_path))
		return;
	if (*path == '@')
		*address.sun_path = '\0';
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, state, strlen(state), MSG_DONTWAIT, (const struct sockaddr *)&address,
	       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
	close(fd);
}

duration_t service_watchdog_interval(void)
{
	uint32_t microseconds;

	return number_parse(getenv("WATCHDOG_USEC") ?: "", UINT32_MAX, &microseconds)
		       ? microseconds / 3
		       : 0;
}

const char *service_binary(void)
{
	return (const char *)getauxval(AT_EXECFN); /* NOLINT(performance-no-int-to-ptr) */
}

void service_exec(char *const *arguments)
{
	close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
	execv(service_binary(), arguments);
}

static void read_last_line(int fd, char *line, size_t size)
{
	const off_t end = lseek(fd, 0, SEEK_END);
	const ssize_t length = pread(fd, line, size - 1, MAX(end - (off_t)size + 1, 0));
	const char *start;

	line[MAX(length - 1, 0)] = '\0';
	start = strrchr(line, '\n');
	if (start)
		memmove(line, start + 1, strlen(start));
}

bool service_try(char *const *arguments, char *complaint, size_t size)
{
	const int errors = memfd_create("errors", MFD_CLOEXEC);
	const pid_t child = errors < 0 ? -1 : fork();
	int status = -1;

	if (child == 0) {
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
		dup2(errors, STDERR_FILENO);
		alarm(TRIAL_SECONDS);
		service_exec(arguments);
		dprintf(STDERR_FILENO, "cannot run %s: %s\n", service_binary(), strerror(errno));
		_exit(EXIT_FAILURE);
	}
	strlcpy(complaint, strerror(errno), size);
	if (child > 0 && waitpid(child, &status, 0) == child)
		read_last_line(errors, complaint, size);
	if (WIFSIGNALED(status))
		snprintf(complaint, size, "%s --check ends with: %s", service_binary(),
			 strsignal(WTERMSIG(status)));
	if (errors >= 0)
		close(errors);
	return status == 0;
}
