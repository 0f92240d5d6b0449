#include "ctl/setup_wait.h"

#include <err.h>
#include <unistd.h>

#include "base/address.h"
#include "ctl/client.h"

#define POLLS_PER_SECOND 20
#define USUAL_SECONDS 2
/* This is longer than the default of register-retry-max, so a right key has had its turn. */
#define RETRY_SECONDS 5

static const char *text_of(const json_t *object, const char *field)
{
	return json_string_value(json_object_get(object, field)) ?: "";
}

static const json_t *server_in(const json_t *status)
{
	return json_array_get(json_object_get(status, "map_servers"), 0);
}

static bool is_registered(const json_t *status)
{
	return json_is_true(json_object_get(status, "serving")) &&
	       strcmp(text_of(server_in(status), "state"), "registered") == 0;
}

/* The result is the last status, or NULL if the daemon does not answer. */
static json_t *watch(const char *socket_path, uint32_t seconds)
{
	json_t *status = client_try(socket_path, "show status");

	for (uint32_t polls = 0; !is_registered(status) && polls < seconds * POLLS_PER_SECOND;
	     polls++) {
		json_decref(status);
		usleep(1000000 / POLLS_PER_SECOND);
		status = client_try(socket_path, "show status");
	}
	return status;
}

/*
 * A Map-Server ignores a registration with the wrong key, but answers anybody's lookup request if
 * the reply is short.
 */
static bool server_answers(const char *socket_path)
{
	json_t *request = client_request("lookup");
	json_t *row;
	bool answers;

	/* Nobody can have joined this stream, whose source is reserved (RFC 5737). */
	json_object_set_new(request, "addresses", json_pack("[ss]", "203.0.113.254", "232.0.0.1"));
	row = client_try_request(socket_path, request);
	answers = row;
	json_decref(row);
	json_decref(request);
	return answers;
}

static void explain(const json_t *status, const char *server, bool answers)
{
	struct address address;

	if (!status) {
		warnx("the daemon has stopped: its log says why, as in 'journalctl -u lispcast'");
		return;
	}
	if (!address_parse(text_of(server_in(status), "address"), &address))
		warnx("not registered: the name %s does not resolve", server);
	else if (!json_array_size(json_object_get(status, "rlocs")))
		warnx("not registered: this machine has no address with a route to %s", server);
	else if (!json_is_true(json_object_get(status, "serving")))
		warnx("the daemon does not serve: %s", text_of(status, "state"));
	else if (strcmp(text_of(server_in(status), "state"), "incomplete") == 0)
		warnx("not registered: %s accepts the key, but not all addresses of this machine; add them to eid-prefix in its [site]",
		      server);
	else if (answers)
		warnx("not registered: %s answers, but does not accept this key", server);
	else
		warnx("not registered: no answer from %s; check that lispcast runs there, and that UDP port 4342 is open",
		      server);
	fputs("The daemon keeps trying, and 'lispcastctl show status' says how it fares.\n"
	      "To give another server or key, run setup again with --force.\n",
	      stderr);
}

bool setup_wait_until_registered(const char *socket_path, const char *server)
{
	json_t *status = watch(socket_path, USUAL_SECONDS);
	bool answers = false, registered;

	if (!is_registered(status)) {
		answers = server_answers(socket_path);
		json_decref(status);
		status = watch(socket_path, answers ? RETRY_SECONDS : USUAL_SECONDS);
	}
	registered = is_registered(status);
	if (!registered)
		explain(status, server, answers);
	json_decref(status);
	return registered;
}
