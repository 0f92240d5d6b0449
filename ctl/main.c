#include <getopt.h>
#include <glob.h>

#include "control/protocol.h"
#include "ctl/client.h"
#include "ctl/pictures.h"
#include "ctl/render.h"
#include "ctl/setup.h"
#include "ctl/setup_files.h"

static void print_usage(FILE *out)
{
	fputs("Usage: lispcastctl [-s SOCKET] [--json] COMMAND\n\n", out);
	command_print_help(out);
	fputs("\n"
	      "  -s, --socket SOCKET  the daemon's control-socket (default " CONTROL_DEFAULT_SOCKET
	      ")\n"
	      "  -j, --json           print JSON, with raw numbers\n"
	      "      --all            let show counters print those that are zero too\n"
	      "      --dot            print a tree for Graphviz\n"
	      "  -c, --config FILE    where setup writes (default " SETUP_DEFAULT_CONFIG ")\n"
	      "      --force          let setup replace a configuration and its key\n"
	      "      --version        print the version and exit\n"
	      "  -h, --help           print this and exit\n",
	      out);
}

enum format {
	FORMAT_TEXT,
	FORMAT_JSON,
	FORMAT_GRAPHVIZ,
};

struct presentation {
	enum format format;
	bool all_rows;
};

static void drop_zero_rows(json_t *rows, const char *field)
{
	for (size_t i = json_array_size(rows); i--;)
		if (!json_integer_value(json_object_get(json_array_get(rows, i), field)))
			json_array_remove(rows, i);
}

static bool show_event(const json_t *row)
{
	picture_event(row, stdout);
	return fflush(stdout) == 0;
}

static bool show_event_as_json(const json_t *row)
{
	return !json_dumpf(row, stdout, JSON_COMPACT) && puts("") >= 0 && fflush(stdout) == 0;
}

static int ask_daemon(const char *socket_path, struct presentation presentation,
		      const struct command *command, const json_t *request)
{
	const enum format format = presentation.format;
	json_t *rows = NULL;
	bool ok;

	if (command->layout == LAYOUT_EVENTS)
		client_follow(socket_path, request,
			      format == FORMAT_JSON ? show_event_as_json : show_event);
	else
		rows = client_ask(socket_path, request);
	ok = rows && (command->layout != LAYOUT_RESTART ||
		      client_await_successor(socket_path, json_array_get(rows, 0)));

	/* Whoever names a stream wants to see that it has no packets, too. */
	if (ok && format == FORMAT_TEXT && command->hidden_if_zero && !presentation.all_rows &&
	    !json_array_size(json_object_get(request, "addresses")))
		drop_zero_rows(rows, command->hidden_if_zero);
	if (ok && format == FORMAT_JSON)
		render_json(command, rows, stdout);
	else if (ok && format == FORMAT_GRAPHVIZ)
		picture_graphviz(rows, stdout);
	else if (ok)
		render_text(command, rows, stdout);
	if (command->layout == LAYOUT_RECORD &&
	    json_is_false(json_object_get(json_array_get(rows, 0), "serving")))
		ok = false;
	json_decref(rows);
	return fflush(stdout) == 0 && ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* The result describes the mistake, or is NULL if all the options suit the command. */
static const char *misplaced_option(const struct command *command, struct presentation presentation,
				    const struct setup_options *options)
{
	if (presentation.all_rows && !command->hidden_if_zero)
		return "--all is for show counters";
	if (presentation.format == FORMAT_GRAPHVIZ && command->layout != LAYOUT_TREE)
		return "--dot is for tree";
	if (command->layout == LAYOUT_SETUP)
		return presentation.format == FORMAT_JSON ? "setup has no --json" : NULL;
	return options->config_path || options->force ? "-c and --force are for setup" : NULL;
}

static int run(const struct setup_options *options, struct presentation presentation, int count,
	       char *const *words)
{
	const struct command *command;
	json_t *request = command_parse(count, words, &command);
	const char *mistake;
	int status = EXIT_USAGE;

	if (!request)
		return EXIT_USAGE;
	mistake = misplaced_option(command, presentation, options);
	if (mistake)
		fprintf(stderr, "lispcastctl: %s\n", mistake);
	else if (command->layout != LAYOUT_SETUP)
		status = ask_daemon(options->socket_path, presentation, command, request);
	else if (strcmp(command->name, "setup host") == 0)
		status = setup_host(options, words[count - 1]);
	else
		status =
			setup_server(options, json_array_size(json_object_get(request, "addresses"))
						      ? words[count - 1]
						      : NULL);
	json_decref(request);
	return status;
}

/* A daemon with another name than the default is found too, if no other daemon has a socket. */
static const char *usual_socket(void)
{
	static glob_t found;

	return !glob(CONTROL_SOCKET_PATTERN, 0, NULL, &found) && found.gl_pathc == 1
		       ? found.gl_pathv[0]
		       : CONTROL_DEFAULT_SOCKET;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "socket", required_argument, NULL, 's' },
		{ "json", no_argument, NULL, 'j' },
		{ "dot", no_argument, NULL, 'd' },
		{ "version", no_argument, NULL, 'v' },
		{ "config", required_argument, NULL, 'c' },
		{ "force", no_argument, NULL, 'f' },
		{ "all", no_argument, NULL, 'a' },
		{ "help", no_argument, NULL, 'h' },
		{},
	};
	struct setup_options chosen = {};
	struct presentation presentation = { .format = FORMAT_TEXT };
	int option;

	while ((option = getopt_long(argc, argv, "s:c:jh", options, NULL)) != -1) {
		switch (option) {
		case 's':
			chosen.socket_path = optarg;
			break;
		case 'c':
			chosen.config_path = optarg;
			break;
		case 'f':
			chosen.force = true;
			break;
		case 'a':
			presentation.all_rows = true;
			break;
		case 'j':
			presentation.format = FORMAT_JSON;
			break;
		case 'd':
			presentation.format = FORMAT_GRAPHVIZ;
			break;
		case 'v':
			puts("lispcastctl " LISPCAST_VERSION);
			return EXIT_SUCCESS;
		case 'h':
			print_usage(stdout);
			return EXIT_SUCCESS;
		default:
			fputs("Try 'lispcastctl --help'.\n", stderr);
			return EXIT_USAGE;
		}
	}
	chosen.socket_path = chosen.socket_path ?: usual_socket();
	if (optind < argc)
		return run(&chosen, presentation, argc - optind, argv + optind);
	print_usage(stderr);
	return EXIT_USAGE;
}
