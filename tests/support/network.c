#include "tests/support/network.h"

#include "forwarding/route.h"
#include "xtr/receive.h"

struct flight {
	LIST_ENTRY(flight) link;
	struct timer timer;
	struct address from, to;
	bool to_data_port;
	size_t length;
	uint8_t bytes[];
};

struct network network;

void network_init(void)
{
	memset(&network, 0, sizeof(network));
	fake_world_init(&network.fake, 1);
}

static void discard(struct flight *flight)
{
	timer_stop(&network.fake.world.schedule, &flight->timer);
	LIST_REMOVE(flight, link);
	free(flight);
}

void network_clear(void)
{
	struct flight *flight, *next;

	for (size_t i = 0; i < NODES_MAX; i++)
		kill_node(&network.nodes[i]);
	LIST_FOREACH_SAFE(flight, &network.flights, link, next)
		discard(flight);
	cr_assert_eq(schedule_deadline(&network.fake.world.schedule).microseconds,
		     NEVER.microseconds, "a timer has outlived its owner");
}

void deliver(struct node *node, const char *sender, struct reader bytes)
{
	const struct path path = { .remote = { .address = ip(sender), .port = LISP_CONTROL_PORT },
				   .local = node->address };
	struct message message;

	cr_assert_eq(message_decode(bytes, &message), WIRE_OK);
	if (node->server &&
	    federation_takes_answer(&node->federation, &message, &path, network.fake.now))
		return;
	if (node->xtr && xtr_takes(node->xtr, &message, &path))
		xtr_receive(node->xtr, &message, &path, network.fake.now);
	else if (node->server && server_takes(&message))
		federation_receive(&node->federation, &message, &path, network.fake.now);
}

void deliver_to_data_port(struct node *node, const char *sender, struct reader bytes)
{
	const struct address from = ip(sender);
	struct tunneled packet;

	cr_assert_eq(tunnel_decode(bytes, &packet), WIRE_OK);
	if (node->xtr)
		overlay_pim_receive(&node->overlay_pim, &from, &packet, network.fake.now);
}

static void land(struct timer *timer, UNUSED struct instant now)
{
	struct flight *flight = container_of(timer, struct flight, timer);

	for (struct node *node = network.nodes; node < network.nodes + NODES_MAX; node++)
		if (address_equal(&node->address, &flight->to) && !node->deaf && !node->stalled)
			(flight->to_data_port ? deliver_to_data_port
					      : deliver)(node, address_text(&flight->from).text,
							 reader_of(flight->bytes, flight->length));
	discard(flight);
}

static void take_off(struct transport *transport, const struct path *path, struct reader message)
{
	struct node *node = container_of(transport, struct node, transport);
	const bool to_data_port = path->remote.port == TUNNEL_PORT;
	struct bytes *last =
		to_data_port ? &node->last_join : &node->last_sent[message.next[0] >> 4];
	struct flight *flight;

	++*(to_data_port ? &node->joins_sent : &node->sent[message.next[0] >> 4]);
	node->early_acks += last == &node->last_sent[MAP_NOTIFY_ACK] && node->has_unwritten_route;
	last->length = MIN(message.left, sizeof(last->data));
	memcpy(last->data, message.next, last->length);
	if (fake_world_below(&network.fake, 100) < network.loss_percent)
		return;
	flight = allocate(1, sizeof(*flight) + message.left);
	flight->timer.fire = land;
	flight->from = node->address;
	flight->to = path->remote.address;
	flight->to_data_port = to_data_port;
	flight->length = message.left;
	memcpy(flight->bytes, message.next, message.left);
	LIST_INSERT_HEAD(&network.flights, flight, link);
	timer_start(&network.fake.world.schedule, &flight->timer,
		    instant_add(network.fake.now,
				MILLISECOND + fake_world_below(&network.fake,
							       (uint32_t)network.delay_max + 1)));
}

static struct address own_address(struct transport *transport,
				  UNUSED const struct address *destination)
{
	return container_of(transport, struct node, transport)->address;
}

static void note_route(struct forwarding_observer *observer, UNUSED const struct sg *sg)
{
	container_of(observer, struct node, observer)->has_unwritten_route = true;
}

static bool write_route(struct traffic *traffic, UNUSED const struct sg *sg)
{
	struct node *node = container_of(traffic, struct node, traffic);

	node->has_unwritten_route = false;
	return !node->on_standby;
}

static uint64_t count_packets(struct traffic *traffic, UNUSED const struct sg *sg)
{
	return container_of(traffic, struct node, traffic)->packets;
}

static void note_release(struct traffic *traffic, const struct sg *sg, struct reader packet)
{
	struct node *node = container_of(traffic, struct node, traffic);
	struct route route;

	cr_assert(!sg || forwarding_route(&node->xtr->forwarding, sg, &route),
		  "released before its route");
	node->released = text_format("%s%.*s", node->released.text, (int)packet.left,
				     (const char *)packet.next);
}

static void ignore_eid(UNUSED struct traffic *traffic, UNUSED const struct eid *prefix)
{
}

static uint64_t count_eid_packets(struct traffic *traffic, UNUSED const struct eid *prefix)
{
	return container_of(traffic, struct node, traffic)->packets;
}

static void ignore_reach(UNUSED struct traffic *traffic, UNUSED const struct address *rloc)
{
}

/* The first nonce grows with the simulated time, as the real one does with the clock. */
static uint64_t first_nonce(void)
{
	return (uint64_t)instant_between((struct instant){ HOUR }, network.fake.now) * 1000 + 100;
}

static void become_xtr(struct node *node, uint8_t number)
{
	const struct interface_settings *link =
		node->config.datapath.interfaces.items ?: &(struct interface_settings){};
	const struct identity identity = { .world = &network.fake.world,
					   .settings = &node->config.xtr,
					   .transport = &node->transport,
					   .xtr_id = { { number } },
					   .nonce = first_nonce() };
	struct site_prefix prefix = {
		.eid = { .instance = link->instance,
			 .prefix = { .address = { .family = FAMILY_IPV4, .bytes = { 10, number } },
				     .length = 24 } },
		.vif = 1
	};

	if (link->prefixes.count)
		prefix.eid.prefix = link->prefixes.items[0];
	if (link->dynamic_sources.count)
		prefix = (struct site_prefix){ .eid = { .instance = link->instance,
							.prefix = link->dynamic_sources.items[0] },
					       .vif = 1,
					       .role = PREFIX_OF_DYNAMIC_RANGE };
	node->xtr = NEW(struct xtr);
	xtr_init(node->xtr, &identity, &node->observer, &node->traffic);
	overlay_pim_init(&node->overlay_pim, node->xtr, &node->config.overlay_pim,
			 &node->config.pim);
	xtr_set_prefixes(
		node->xtr,
		&(site_prefix_list_t){ .items = &prefix, .count = node->config.roles & ROLE_XTR },
		network.fake.now);
	xtr_set_rlocs(node->xtr, &(address_list_t){ .items = &node->address, .count = 1 },
		      network.fake.now);
	xtr_offer_as_rtr(node->xtr, network.fake.now);
}

struct node *start_node(uint32_t number, const char *format, ...)
{
	struct node *node = &network.nodes[number];
	struct config_error error;
	va_list arguments;
	char *text;

	*node = (struct node){
		.address = { .family = FAMILY_IPV4,
			     .bytes = { 192, 0, 2, (uint8_t)(number ?: 100) } },
		.transport = { .send = take_off, .source_toward = own_address },
		.observer = { .route_changed = note_route },
		.traffic = { .packets = count_packets,
			     .write_route = write_route,
			     .release = note_release,
			     .write_eid = ignore_eid,
			     .eid_packets = count_eid_packets,
			     .reach_changed = ignore_reach },
	};
	va_start(arguments, format);
	cr_assert(vasprintf(&text, format, arguments) > 0);
	va_end(arguments);
	cr_assert(config_parse((const uint8_t *)text, strlen(text), "test.conf", &node->config,
			       &error),
		  "line %u: %s", error.line, error.cause);
	free(text);

	if (node->config.roles & ROLES_THAT_FORWARD) {
		become_xtr(node, (uint8_t)number);
	} else {
		node->server = NEW(struct server);
		server_init(node->server, &network.fake.world, &node->config.mapping,
			    &node->transport, first_nonce());
		federation_init(&node->federation, node->server, &node->config.ddt);
	}
	return node;
}

struct node *start_server(uint32_t number, const char *more)
{
	return start_node(
		number,
		"[node]\nroles = map-server\n[site all]\nkey = secret\neid-prefix = 10.0.0.0/8\n%s",
		more);
}

struct node *start_xtr(uint32_t number, const char *more)
{
	return start_node(number, "[interface site0]\n[map-server 192.0.2.100]\nkey = secret\n%s",
			  more);
}

void kill_node(struct node *node)
{
	if (node->xtr) {
		overlay_pim_clear(&node->overlay_pim);
		xtr_clear(node->xtr);
	}
	if (node->server) {
		federation_clear(&node->federation);
		server_clear(node->server);
	}
	free(node->xtr);
	free(node->server);
	config_clear(&node->config);
	memset(node, 0, sizeof(*node));
}

void run_for(duration_t span)
{
	fake_world_run(&network.fake, span);
}

static struct sg sg_at(const struct node *node, const char *source, const char *group)
{
	const struct interface_settings *link = node->config.datapath.interfaces.items;

	return (struct sg){ .instance = link ? link->instance : 0,
			    .source = ip(source),
			    .group = ip(group) };
}

static void set_interest(struct node *node, struct sg sg, enum interest interest)
{
	xtr_set_interest(node->xtr, &sg, 1, ORIGIN_MEMBERSHIP, interest, network.fake.now);
}

void join(struct node *node, const char *source, const char *group)
{
	set_interest(node, sg_at(node, source, group), INTEREST_WANTED);
}

void leave(struct node *node, const char *source, const char *group)
{
	set_interest(node, sg_at(node, source, group), INTEREST_NONE);
}

void miss(struct node *node, const char *source, const char *group, const char *packet)
{
	const struct sg sg = sg_at(node, source, group);

	dynamic_eids_discover(
		&node->xtr->dynamic_eids, 1,
		&(struct eid){ .instance = sg.instance, .prefix = prefix_of_host(&sg.source) },
		network.fake.now);
	map_cache_miss(&node->xtr->cache, &sg, reader_of((const uint8_t *)packet, strlen(packet)),
		       network.fake.now);
}

struct text list_at(const struct node *node, const char *source, const char *group)
{
	const struct sg sg = sg_at(node, source, group);
	struct text list = { "" };
	struct route route;

	if (!forwarding_route(&node->xtr->forwarding, &sg, &route))
		return text_format("no route");
	for (uint32_t i = 0; i < rloc_set_count(route.rlocs); i++)
		list = text_format("%s%s%u", list.text, i ? " " : "",
				   route.rlocs->rlocs[i].bytes[3]);
	return list;
}

struct lookup_command {
	struct lookup lookup;
	struct text answer;
};

static void note_answer(struct lookup *lookup, const struct record *answer,
			UNUSED struct instant now)
{
	struct text *text = &container_of(lookup, struct lookup_command, lookup)->answer;

	*text = prefix_text(&answer->eid.prefix);
	for (uint32_t i = 0; i < answer->rloc_count; i++)
		*text = text_format("%s %u", text->text, answer->rlocs[i].address.bytes[3]);
}

struct text resolve(struct node *node, const char *address)
{
	const struct eid eid = entry_of(address, NULL);
	struct lookup_command command = { .answer = { "no answer" } };

	lookup_start(&node->xtr->resolver, &command.lookup, &eid, NULL, note_answer,
		     network.fake.now);
	run_for(MOMENT);
	lookup_cancel(&command.lookup);
	return command.answer;
}
