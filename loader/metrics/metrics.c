#include "metrics/metrics.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <sys/socket.h>

#include "os/socket.h"

#define TIMEOUT_SECONDS 10
#define HEADERS_MAX 8192

static void serve(struct evhttp_request *request, void *owner)
{
	const struct metrics *metrics = owner;

	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
			  "text/plain; version=0.0.4; charset=utf-8");
	/*
	 * We close the connection, so that no client can pile up pages by asking without reading.
	 */
	evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
	exposition_write(metrics->sources, evhttp_request_get_output_buffer(request));
	evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

static void end_connection(struct bufferevent **connection)
{
	if (*connection) {
		shutdown(bufferevent_getfd(*connection), SHUT_RDWR);
		bufferevent_decref(*connection);
	}
	*connection = NULL;
}

/* libevent has no limit on connections, so we hold on to the latest and end the others. */
static struct bufferevent *open_connection(struct event_base *events, void *owner)
{
	struct metrics *metrics = owner;
	struct bufferevent **place =
		&metrics->connections[metrics->accepted++ % METRICS_CONNECTIONS_MAX];

	end_connection(place);
	*place = bufferevent_socket_new(events, -1, BEV_OPT_CLOSE_ON_FREE);
	if (*place)
		bufferevent_incref(*place);
	return *place;
}

static int open_endpoint(struct metrics *metrics, const struct endpoint *endpoint)
{
	const int fd = endpoint->port ? tcp_listen(endpoint) : 0;

	if (fd <= 0)
		return fd;
	metrics->endpoint = *endpoint;
	metrics->http = evhttp_new(metrics->loop->events);
	if (!metrics->http || evhttp_accept_socket(metrics->http, fd) ||
	    evhttp_set_cb(metrics->http, "/metrics", serve, metrics))
		out_of_memory();
	evhttp_set_bevcb(metrics->http, open_connection, metrics);
	evhttp_set_allowed_methods(metrics->http, EVHTTP_REQ_GET);
	evhttp_set_max_headers_size(metrics->http, HEADERS_MAX);
	evhttp_set_max_body_size(metrics->http, 0);
	evhttp_set_timeout(metrics->http, TIMEOUT_SECONDS);
	return 0;
}

void metrics_init(struct metrics *metrics, const struct metrics_sources *sources, struct loop *loop)
{
	*metrics = (struct metrics){ .sources = sources, .loop = loop };
}

void metrics_close(struct metrics *metrics)
{
	if (metrics->http)
		evhttp_free(metrics->http);
	for (size_t i = 0; i < METRICS_CONNECTIONS_MAX; i++)
		end_connection(&metrics->connections[i]);
	metrics->http = NULL;
	metrics->endpoint = (struct endpoint){};
}

bool metrics_listen(struct metrics *metrics, const struct endpoint *endpoint,
		    struct config_error *error)
{
	const struct endpoint before = metrics->endpoint;
	int result;

	if (before.port == endpoint->port && address_equal(&before.address, &endpoint->address))
		return true;
	metrics_close(metrics);
	result = open_endpoint(metrics, endpoint);
	if (!result)
		return true;
	open_endpoint(metrics, &before);
	error->line = 0;
	return config_fail(error, "cannot listen on %s (%s): change listen in [metrics]",
			   endpoint_text(endpoint).text, strerror(-result));
}
