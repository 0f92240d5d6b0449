#include "ctl/setup_key.h"

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

#include "base/util.h"

#define RANDOM_BYTES 32
/* This leaves room for much white space around the longest key. */
#define INPUT_MAX 4096
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct input {
	char bytes[INPUT_MAX];
	size_t length;
};

bool setup_key_generate(struct setup_key *key)
{
	uint8_t bytes[RANDOM_BYTES];

	if (getentropy(bytes, sizeof(bytes))) {
		warn("cannot make a random key");
		return false;
	}
	for (size_t i = 0; i < sizeof(bytes); i++)
		snprintf(key->line + 2 * i, 3, "%02x", bytes[i]);
	strlcat(key->line, "\n", sizeof(key->line));
	explicit_bzero(bytes, sizeof(bytes));
	return true;
}

/* It returns 0 or a negative errno. */
static int read_input(struct input *input, bool one_line)
{
	while (input->length < sizeof(input->bytes)) {
		const ssize_t got = read(STDIN_FILENO, input->bytes + input->length,
					 sizeof(input->bytes) - input->length);

		if (got <= 0)
			return got ? -errno : 0;
		input->length += (size_t)got;
		if (one_line && input->bytes[input->length - 1] == '\n')
			break;
	}
	return 0;
}

static void interrupt_read(UNUSED int signal_number)
{
}

/* A signal only ends the read, so that the terminal always gets its echo back. */
static int prompt(struct input *input, const struct termios *usual)
{
	static const int signals[] = { SIGINT, SIGQUIT, SIGTSTP, SIGTERM, SIGHUP };
	struct sigaction before[LENGTH_OF(signals)];
	struct termios silent = *usual;
	int result;

	silent.c_lflag &= ~(tcflag_t)ECHO;
	for (size_t i = 0; i < LENGTH_OF(signals); i++)
		sigaction(signals[i], &(struct sigaction){ .sa_handler = interrupt_read },
			  &before[i]);
	result = tcsetattr(STDIN_FILENO, TCSANOW, &silent) ? -errno : 0;
	if (!result) {
		fputs("The server's key (it is not shown): ", stderr);
		result = read_input(input, true);
		/* The rest of a paste must not reach the shell. */
		tcsetattr(STDIN_FILENO, TCSAFLUSH, usual);
		fputc('\n', stderr);
	}
	for (size_t i = 0; i < LENGTH_OF(signals); i++)
		sigaction(signals[i], &before[i], NULL);
	return result;
}

static bool is_one_line_of_text(const char *start, const char *end)
{
	for (; start < end; start++)
		if (iscntrl((unsigned char)*start) && *start != '\t')
			return false;
	return true;
}

static bool extract_key(const struct input *input, struct setup_key *key)
{
	const char *start = input->bytes, *end = start + input->length;

	if (strncmp(start, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
		start += strlen(BYTE_ORDER_MARK);
	while (start < end && isspace((unsigned char)*start))
		start++;
	while (start < end && isspace((unsigned char)end[-1]))
		end--;
	if (input->length == sizeof(input->bytes) || end - start > SETUP_KEY_MAX) {
		warnx("the key on standard input is longer than %d bytes", SETUP_KEY_MAX);
	} else if (start == end) {
		warnx("there is no key on standard input: pipe in the key file that 'setup server' made");
	} else if (!is_one_line_of_text(start, end)) {
		warnx("the key on standard input must be one line of text");
	} else {
		snprintf(key->line, sizeof(key->line), "%.*s\n", (int)(end - start), start);
		return true;
	}
	return false;
}

bool setup_key_read(struct setup_key *key)
{
	struct input input = {};
	struct termios terminal;
	const int result = tcgetattr(STDIN_FILENO, &terminal) ? read_input(&input, false)
							      : prompt(&input, &terminal);
	const bool ok = !result && extract_key(&input, key);

	if (result)
		warnx("cannot read the key from standard input: %s", strerror(-result));
	explicit_bzero(&input, sizeof(input));
	return ok;
}
