#include "ctl/setup.h"

#include <ctype.h>
#include <err.h>
#include <unistd.h>

#include "base/log.h"
#include "control/protocol.h"
#include "ctl/command.h"
#include "ctl/setup_address.h"
#include "ctl/setup_key.h"
#include "ctl/setup_service.h"
#include "ctl/setup_wait.h"

#define CONFIG_TEXT_MAX 2048

#define SERVER_SECTIONS                                                                   \
	"# This machine is the Map-Server, and a host like the others.\n"                 \
	"\n"                                                                              \
	"[node]\n"                                                                        \
	"roles = xtr, map-server\n"                                                       \
	"\n"                                                                              \
	"# Any machine that has the key may register its addresses and join any group.\n" \
	"[site hosts]\n"                                                                  \
	"key-file = %s\n"                                                                 \
	"eid-prefix = 0.0.0.0/0, ::/0\n"                                                  \
	"\n"

#define HOST_SECTIONS                                                                       \
	"# Applications send and join on this machine's own link and addresses.\n"          \
	"[host]\n"                                                                          \
	"\n"                                                                                \
	"# If the server's address changes, change it here and run 'lispcastctl reload'.\n" \
	"[map-server %s]\n"                                                                 \
	"key-file = %s\n"

static bool write_files(const struct setup_files *files, bool is_server, const char *server)
{
	const char *key_name = strrchr(files->key, '/') + 1;
	char config[CONFIG_TEXT_MAX];
	struct setup_key key;
	bool ok;

	if (is_server)
		snprintf(config, sizeof(config), SERVER_SECTIONS HOST_SECTIONS, key_name, server,
			 key_name);
	else
		snprintf(config, sizeof(config), HOST_SECTIONS, server, key_name);
	ok = (is_server ? setup_key_generate(&key) : setup_key_read(&key)) &&
	     setup_files_write(files, config, key.line);
	explicit_bzero(&key, sizeof(key));
	if (ok)
		printf("Wrote %s and %s.\n", files->config, files->key);
	return ok;
}

/* A command that is printed for pasting must mean the same to any shell. */
static const char *shell_word_or(const char *path, const char *placeholder)
{
	for (const char *c = path; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("/._-+@:,", *c))
			return placeholder;
	return path;
}

static bool bring_up(const struct setup_files *files, const char *socket_path, const char *server)
{
	puts("Open UDP ports 4341 and 4342 among all the machines, in their firewalls and the cloud's.");
	fflush(stdout);
	switch (setup_service_start(files, socket_path)) {
	case SERVICE_FAILED:
		return false;
	case SERVICE_LEFT_TO_USER:
		printf("Nothing was started. Start the daemon with:\n\n    sudo lispcastd -c %s\n",
		       shell_word_or(files->config, "FILE"));
		return true;
	case SERVICE_STARTED:
		puts("Started the service lispcast, which also starts at boot.");
		socket_path = CONTROL_DEFAULT_SOCKET;
		break;
	case SERVICE_RESTARTED:
		puts("The running daemon has taken up the new configuration.");
		break;
	}
	fflush(stdout);
	if (!setup_wait_until_registered(socket_path, server))
		return false;
	printf("Registered with the Map-Server %s. 'lispcastctl show peers' lists the other hosts.\n",
	       server);
	return true;
}

static int refuse(const char *word, const char *complaint)
{
	struct text shown = text_format("%.80s", word);

	text_make_printable(shown.text);
	warnx("'%s' %s", shown.text, complaint);
	return EXIT_USAGE;
}

static void print_advice(const struct setup_files *files, const struct address_choice *choice,
			 bool had_key)
{
	const struct text server =
		choice->address.family ? address_text(&choice->address) : text_format("SERVER");

	printf("\nOn each other machine, install lispcast and run:\n\n"
	       "    ssh %s sudo cat %s | sudo lispcastctl setup host %s\n\n",
	       server.text, shell_word_or(files->key, "KEY-FILE"), server.text);
	puts("Any other way to get the key file to its standard input will do.");
	if (choice->address.family)
		puts("If this machine's address may change, give the hosts its DNS name instead.");
	else
		puts("This machine has no address yet. SERVER stands for the one that it gets.");
	if (choice->is_a_guess)
		printf("This machine has several links and no default route. If the others cannot reach\n"
		       "%s, run 'lispcastctl setup server ADDRESS --force' with one that they can.\n",
		       server.text);
	if (had_key)
		puts("The key is new, so hosts that have the old one must be set up again, with --force.");
}

int setup_server(const struct setup_options *options, const char *address)
{
	struct address_choice choice = {};
	struct setup_files files;
	struct text server;
	bool had_key, ok;

	if (!address)
		choice = setup_address_choose();
	else if (!address_parse(address, &choice.address) ||
		 !setup_address_is_ours(&choice.address))
		return refuse(address, "is not an address at which others can reach this machine");
	/* With a server on loopback, the daemon waits for an address and takes that as its RLOC. */
	server = choice.address.family ? address_text(&choice.address) : text_format("127.0.0.1");
	if (!setup_files_init(&files, options->config_path ?: SETUP_DEFAULT_CONFIG, options->force))
		return EXIT_FAILURE;
	had_key = access(files.key, F_OK) == 0;
	if (!write_files(&files, true, server.text))
		return EXIT_FAILURE;
	ok = bring_up(&files, options->socket_path, server.text);
	print_advice(&files, &choice, had_key);
	return fflush(stdout) == 0 && ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int setup_host(const struct setup_options *options, const char *server)
{
	struct setup_files files;
	bool ok;

	if (!setup_address_names_a_server(server))
		return refuse(
			server,
			"cannot be the server: give a host name, or a unicast address that is not link-local, with no port");
	ok = setup_files_init(&files, options->config_path ?: SETUP_DEFAULT_CONFIG,
			      options->force) &&
	     write_files(&files, false, server) && bring_up(&files, options->socket_path, server);
	return fflush(stdout) == 0 && ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
