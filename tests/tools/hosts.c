/*
 * Many transparent hosts in one process. Each runs the daemon's own protocol code, with a socket of
 * its own and no datapath. All start at once, join a group and mDNS, and send to both. The tool
 * prints the milliseconds until each has every host on both lists. Then it prints, per host and
 * second while nothing changes: packets sent, packets received, and the bits of both together.
 *
 *   server= key= rloc= [hosts=500] [idle=60 s]
 */
#include "base/groups.h"
#include "config/config.h"
#include "forwarding/route.h"
#include "tool.h"
#include "wire/extensions.h"
#include "xtr/receive.h"
#include "xtr/xtr.h"

#define SETTLE_TIME_MAX (30 * SECOND)
/* The last repeat of a new registration comes within this time. */
#define REPEATS_TIME (10 * SECOND)
#define HEADERS_LENGTH 28

static const struct address talked_to[] = { { .family = FAMILY_IPV4, .bytes = { 239, 255, 0, 1 } },
					    { .family = FAMILY_IPV4,
					      .bytes = { 224, 0, 0, 251 } } };

struct host {
	struct xtr xtr;
	struct address address;
	struct transport transport;
	struct io socket;
};

static struct loop loop;
static struct {
	uint64_t sent, received, bytes;
} tally;

static void send_message(struct transport *transport, const struct path *path,
			 struct reader message)
{
	tally.sent++;
	tally.bytes += HEADERS_LENGTH + message.left;
	socket_send(container_of(transport, struct host, transport)->socket.fd, path, 0, message);
}

static bool read_message(struct io *io, struct instant now)
{
	static uint8_t buffer[FRAME_LENGTH_MAX];
	struct xtr *xtr = &container_of(io, struct host, socket)->xtr;
	struct received received;
	struct message message;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	tally.received++;
	tally.bytes += HEADERS_LENGTH + received.payload.left;
	if (!message_decode(received.payload, &message) && xtr_takes(xtr, &message, &received.path))
		xtr_receive(xtr, &message, &received.path, now);
	return true;
}

static void ignore_route(UNUSED struct forwarding_observer *observer, UNUSED const struct sg *sg)
{
}

/* Every stream stays in use. */
static uint64_t count_packets(UNUSED struct traffic *traffic, UNUSED const struct sg *sg)
{
	return (uint64_t)clock_now().microseconds;
}

static bool write_route(UNUSED struct traffic *traffic, UNUSED const struct sg *sg)
{
	return true;
}

static void ignore_reach(UNUSED struct traffic *traffic, UNUSED const struct address *rloc)
{
}

/* This registers what a machine with IPv4 and a link-local IPv6 address would. */
static void register_all(struct host *host, struct instant now)
{
	const struct address groups[] = { talked_to[0], talked_to[1], GROUP_ALL_HOSTS_IPV4,
					  GROUP_ALL_HOSTS_IPV6 };
	struct address link_local = { .family = FAMILY_IPV6, .bytes = { 0xfe, 0x80 } };
	struct site_prefix own[] = {
		{ .eid = { .instance = 0, .prefix = prefix_of_host(&host->address) },
		  .vif = 1,
		  .role = PREFIX_OF_REAL_ADDRESS },
		{ .vif = 1 },
	};
	struct eid entries[] = {
		eid_of_sg(&(struct sg){ .group = GROUP_PEERS }),
		{ .instance = 0,
		  .prefix = prefix_of(&host->address, 16),
		  .group = prefix_of_host(&GROUP_SUBNET_BROADCAST) },
	};

	memcpy(link_local.bytes + 12, host->address.bytes, 4);
	own[1].eid.prefix = prefix_of_host(&link_local);
	xtr_set_prefixes(&host->xtr, &(site_prefix_list_t){ .items = own, .count = LENGTH_OF(own) },
			 now);
	xtr_set_host_entries(&host->xtr,
			     &(eid_list_t){ .items = entries, .count = LENGTH_OF(entries) }, now);
	xtr_set_rlocs(&host->xtr, &(address_list_t){ .items = &host->address, .count = 1 }, now);
	for (size_t i = 0; i < LENGTH_OF(groups); i++)
		xtr_set_interest(&host->xtr, &(struct sg){ .group = groups[i] }, 1,
				 ORIGIN_MEMBERSHIP, INTEREST_WANTED, now);
}

static void start_host(struct host *host, const struct config *config, uint32_t number)
{
	static struct forwarding_observer observer = { .route_changed = ignore_route };
	static struct traffic traffic = { .packets = count_packets,
					  .write_route = write_route,
					  .reach_changed = ignore_reach };
	struct identity identity = { .world = &loop.world,
				     .settings = &config->xtr,
				     .transport = &host->transport,
				     .nonce = clock_nonce() };

	host->address = address_plus(address_option("rloc"), number);
	host->transport.send = send_message;
	memcpy(identity.xtr_id.bytes, host->address.bytes, sizeof(identity.xtr_id.bytes));
	io_open(&host->socket, &loop,
		must(udp_open(&(struct endpoint){ .address = host->address,
						  .port = LISP_CONTROL_PORT }),
		     "bind"),
		read_message);
	xtr_init(&host->xtr, &identity, &observer, &traffic);
	register_all(host, clock_now());
	for (size_t i = 0; i < LENGTH_OF(talked_to); i++)
		map_cache_want(&host->xtr.cache,
			       &(struct sg){ .instance = 0,
					     .source = host->address,
					     .group = talked_to[i] },
			       clock_now());
}

static const struct rloc_set *list_of(const struct host *host, const struct address *group)
{
	struct route route = {};

	forwarding_route(&host->xtr.forwarding,
			 &(struct sg){ .instance = 0, .source = host->address, .group = *group },
			 &route);
	return route.rlocs;
}

static bool has_settled(const struct host *host, uint32_t count)
{
	for (size_t i = 0; i < LENGTH_OF(talked_to); i++)
		if (rloc_set_count(list_of(host, &talked_to[i])) != count)
			return false;
	return strcmp(registrar_state(host->xtr.registrars[0], false), "registered") == 0;
}

/* This has the peers probed, as the datapath does for each RLOC that it sends copies to. */
static void watch_peers(struct host *host)
{
	const struct rloc_set *peers = list_of(host, talked_to);

	for (uint32_t i = 0; i < rloc_set_count(peers); i++)
		prober_hold(&host->xtr.prober, &peers->rlocs[i], PROBE_STATUS_ONLY, clock_now());
}

static void serve_for(duration_t span)
{
	const struct instant end = instant_add(clock_now(), span);

	while (instant_before(clock_now(), end) && !tool_stopping)
		loop_turn(&loop);
}

int main(UNUSED int argc, char **argv)
{
	static struct config config;
	static struct host *hosts;
	struct config_error error;
	struct instant began;
	struct text text;

	tool_start(argv);
	const uint32_t count = number_option("hosts", 500), idle = number_option("idle", 60);
	const double host_seconds = (double)count * idle;

	text = text_format("[host]\n[map-server %s]\nkey = %s\n", text_option("server", ""),
			   text_option("key", ""));
	if (!config_parse((const uint8_t *)text.text, strlen(text.text), "", &config, &error) ||
	    !loop_init(&loop))
		errx(2, "%s", error.cause);
	log_set_level(LOG_LEVEL_ERROR);
	hosts = allocate(count, sizeof(*hosts));
	began = clock_now();
	for (uint32_t i = 0; i < count; i++)
		start_host(&hosts[i], &config, i);
	for (uint32_t i = 0; i < count; i++) {
		while (!has_settled(&hosts[i], count)) {
			if (instant_between(began, clock_now()) > SETTLE_TIME_MAX)
				errx(1, "host %u does not settle", i);
			loop_turn(&loop);
		}
	}
	printf("%ld ", (long)(instant_between(began, clock_now()) / MILLISECOND));
	for (uint32_t i = 0; i < count; i++)
		watch_peers(&hosts[i]);
	serve_for(idle ? REPEATS_TIME : 0);
	memset(&tally, 0, sizeof(tally));
	serve_for(idle * SECOND);
	if (idle)
		printf("%.1f %.1f %.0f", (double)tally.sent / host_seconds,
		       (double)tally.received / host_seconds,
		       (double)tally.bytes * 8 / host_seconds);
	puts("");
	return 0;
}
