#include "ctl/setup_service.h"

#include <err.h>
#include <errno.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/util.h"
#include "ctl/client.h"

/* This is the test that sd_booted(3) makes. */
static bool systemd_runs(void)
{
	return access("/run/systemd/system/", F_OK) == 0;
}

static bool systemctl(char *verb)
{
	char *const arguments[] = { (char[]){ "systemctl" }, (char[]){ "--quiet" }, verb,
				    (char[]){ "lispcast.service" }, NULL };
	int status = -1;
	pid_t child;
	const int error = posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ);

	if (error)
		warnx("cannot run systemctl: %s", strerror(error));
	else
		waitpid(child, &status, 0);
	return status == 0;
}

/* A restart starts a stopped service, and makes a running service take up any kind of change. */
static enum service_outcome start_unit(void)
{
	if (!systemctl((char[]){ "enable" }))
		warnx("cannot enable the service: install the package, or run make install, and then run 'systemctl enable --now lispcast'");
	else if (!systemctl((char[]){ "restart" }))
		warnx("the service failed to start: 'journalctl -u lispcast' says why");
	else
		return SERVICE_STARTED;
	return SERVICE_FAILED;
}

static bool daemon_reads(const struct setup_files *files, const char *socket_path)
{
	json_t *row = client_try(socket_path, "locate");
	const char *path = json_string_value(json_object_get(row, "configuration"));
	const bool reads = path && setup_files_config_is(files, path);

	json_decref(row);
	return reads;
}

static enum service_outcome restart_daemon(const char *socket_path)
{
	json_t *request = client_request("restart");
	json_t *rows = client_ask(socket_path, request);
	const bool serves = rows && client_await_successor(socket_path, json_array_get(rows, 0));

	if (!serves)
		warnx("the daemon has not taken up the new configuration: stop it, and start it again");
	json_decref(rows);
	json_decref(request);
	return serves ? SERVICE_RESTARTED : SERVICE_FAILED;
}

enum service_outcome setup_service_start(const struct setup_files *files, const char *socket_path)
{
	if (systemd_runs() && setup_files_config_is(files, SETUP_DEFAULT_CONFIG))
		return start_unit();
	return daemon_reads(files, socket_path) ? restart_daemon(socket_path)
						: SERVICE_LEFT_TO_USER;
}
