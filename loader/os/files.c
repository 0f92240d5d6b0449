#include "os/files.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/util.h"

static int create_up_to(const char *path, size_t length, mode_t mode)
{
	char folder[PATH_MAX] = "";

	if (length >= sizeof(folder))
		return -ENAMETOOLONG;
	for (size_t end = 1; end <= length; end++) {
		folder[end - 1] = path[end - 1];
		if ((end == length || path[end] == '/') &&
		    mkdir(folder, end == length ? mode : 0755) && errno != EEXIST)
			return -errno;
	}
	return 0;
}

int folder_create(const char *path, mode_t mode)
{
	return create_up_to(path, strlen(path), mode);
}

int folder_create_for(const char *file, mode_t mode)
{
	const char *slash = strrchr(file, '/');

	return slash ? create_up_to(file, (size_t)(slash - file), mode) : 0;
}

char *file_read_text(const char *path)
{
	FILE *file = fopen(path, "re");
	size_t capacity = 0;
	char *text = NULL;

	if (!file)
		return NULL;
	if (getdelim(&text, &capacity, '\0', file) < 0) {
		free(text);
		text = feof(file) ? allocate(1, 1) : NULL;
	}
	fclose(file);
	return text;
}
