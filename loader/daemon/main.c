#include <getopt.h>

#include "daemon/daemon.h"

#define EXIT_USAGE 2

static const char usage[] =
	"Usage: lispcastd [-c FILE] [--check] [--cleanup] [--version] [--help]\n"
	"Carries IP multicast over a network that forwards only unicast.\n"
	"It stays in the foreground, logs to stderr, reloads on SIGHUP, and stops on SIGTERM or SIGINT.\n"
	"\n"
	"  -c, --config FILE  the configuration (default " CONFIG_DEFAULT_PATH ")\n"
	"      --check        print the effective configuration, keys hidden, and exit\n"
	"      --cleanup      remove what a killed daemon left in the kernel, and exit\n"
	"      --version      print the version and exit\n"
	"  -h, --help         print this and exit\n";

enum task {
	TASK_SERVE,
	TASK_CHECK,
	TASK_CLEAN_UP,
};

static int run(const char *path, enum task task, char *const *arguments)
{
	struct config_error error;
	struct config config;
	bool ok = config_load(path, &config, &error);

	if (!ok) {
		fprintf(stderr, "%s\n", config_error_text(path, &error).text);
	} else if (task == TASK_CHECK) {
		config_print(&config, stdout);
		ok = fflush(stdout) == 0;
	} else {
		log_set_level(config.log_level);
		ok = task == TASK_CLEAN_UP ? daemon_clean_up(&config)
					   : daemon_run(&config, path, arguments);
	}
	config_clear(&config);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' }, { "check", no_argument, NULL, 'k' },
		{ "cleanup", no_argument, NULL, 'u' },	    { "version", no_argument, NULL, 'v' },
		{ "help", no_argument, NULL, 'h' },	    {},
	};
	const char *path = CONFIG_DEFAULT_PATH;
	enum task task = TASK_SERVE;
	int option;

	while ((option = getopt_long(argc, argv, "c:h", options, NULL)) != -1) {
		switch (option) {
		case 'c':
			path = optarg;
			break;
		case 'k':
			task = TASK_CHECK;
			break;
		case 'u':
			task = task ?: TASK_CLEAN_UP;
			break;
		case 'v':
			puts("lispcastd " LISPCAST_VERSION);
			return EXIT_SUCCESS;
		case 'h':
			fputs(usage, stdout);
			return EXIT_SUCCESS;
		default:
			fputs("Try 'lispcastd --help'.\n", stderr);
			return EXIT_USAGE;
		}
	}
	if (optind < argc) {
		fprintf(stderr,
			"lispcastd: unexpected argument; name the configuration with -c FILE\n");
		return EXIT_USAGE;
	}
	return run(path, task, argv);
}
