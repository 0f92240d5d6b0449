#include "tests/support/shared_lan.h"

#include <netinet/in.h>

#define GATEWAYS_MAX 4

struct lan_frame {
	struct timer timer;
	LIST_ENTRY(lan_frame) siblings;
	struct ip_header ip;
	struct bytes payload;
};

static struct lan_gateway gateways[GATEWAYS_MAX];
static LIST_HEAD(, lan_frame) frames;

static void discard(struct lan_frame *frame)
{
	timer_stop(&network.fake.world.schedule, &frame->timer);
	LIST_REMOVE(frame, siblings);
	free(frame);
}

static void receive(struct lan_gateway *gateway, const struct lan_frame *frame, struct instant now)
{
	struct bytes packet;
	struct writer writer = writer_of(packet.data, sizeof(packet.data));

	if (frame->ip.protocol == PIM_PROTOCOL) {
		pim_receive(&gateway->pim, 1, &frame->ip, reader_over(&frame->payload), now);
		return;
	}
	ip_encode(&writer, &frame->ip, frame->payload.length);
	write_bytes(&writer, frame->payload.data, frame->payload.length);
	router_receive(&gateway->queriers[0], reader_of(packet.data, writer.length), false, now);
}

static void arrive(struct timer *timer, struct instant now)
{
	struct lan_frame *frame = container_of(timer, struct lan_frame, timer);
	const struct prefix lan = prefix_of(&frame->ip.source, 24);

	for (struct lan_gateway *gateway = gateways; gateway < gateways + GATEWAYS_MAX; gateway++)
		if (gateway->node && gateway->lan.links.by_vif[0].is_running &&
		    prefix_contains(&lan, &gateway->address) &&
		    !address_equal(&gateway->address, &frame->ip.source))
			receive(gateway, frame, now);
	discard(frame);
}

static void transmit(const struct lan_gateway *gateway, uint8_t protocol,
		     const struct address *destination, struct reader payload)
{
	struct lan_frame *frame;

	if (gateway->is_muted || !gateway->lan.links.by_vif[0].is_running)
		return;
	frame = NEW(struct lan_frame);
	frame->timer.fire = arrive;
	frame->ip = (struct ip_header){ .source = gateway->address,
					.destination = *destination,
					.protocol = protocol,
					.ttl = 1 };
	frame->payload.length = payload.left;
	read_bytes(&payload, frame->payload.data, payload.left);
	LIST_INSERT_HEAD(&frames, frame, siblings);
	timer_start(&network.fake.world.schedule, &frame->timer,
		    instant_add(network.fake.now, MILLISECOND));
}

static void send_pim(struct pim *pim, UNUSED const struct pim_link *link, const struct path *path,
		     struct reader message)
{
	transmit(container_of(pim, struct lan_gateway, pim), PIM_PROTOCOL, &path->remote.address,
		 message);
}

static struct pim_route find_route(UNUSED struct pim *pim, const struct address *destination)
{
	return (struct pim_route){ .vif = 1, .next_hop = *destination, .connected = true };
}

static void send_query(struct router *querier, const struct gmp_query *query)
{
	const struct address all_hosts = ip("224.0.0.1");
	uint8_t buffer[256];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	gmp_encode_query(&writer, query);
	transmit(container_of(querier, struct lan_gateway, queriers[0]), IPPROTO_IGMP, &all_hosts,
		 reader_of(buffer, writer.length));
}

static void set_lease(struct lan *lan, duration_t lease)
{
	container_of(lan, struct lan_gateway, lan)->lease = lease;
}

static void forward_for(struct lan *lan, duration_t span, struct instant from)
{
	container_of(lan, struct lan_gateway, lan)->forwards_until = instant_add(from, span);
}

static void poll_lan(struct timer *timer, struct instant now)
{
	lan_poll(&container_of(timer, struct lan_gateway, poll_timer)->lan, now);
	timer_start(&network.fake.world.schedule, timer, instant_add(now, SECOND));
}

static void send_control(struct transport *transport, const struct path *path, struct reader bytes)
{
	struct lan_gateway *gateway = container_of(transport, struct lan_gateway, transport);
	struct message message;

	if (gateway->loses_server &&
	    address_equal(&path->remote.address, &network.nodes[SERVER_NODE].address))
		return;
	if (!message_decode(bytes, &message) && heartbeat_decode(&message, &(struct heartbeat){})) {
		bytes.left -= gateway->is_released ? message.trailer.left : 0;
		gateway->last_heartbeat.length = bytes.left;
		memcpy(gateway->last_heartbeat.data, bytes.next, bytes.left);
	}
	gateway->node->transport.send(&gateway->node->transport, path, bytes);
}

static void answer_release_probe(struct lan_gateway *gateway, const struct message *probe,
				 const struct address *sender)
{
	struct builder builder;
	struct record record;

	record_init(&record, &EID_OF_RELEASE_PROBE, 1);
	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY,
							.flags = REPLY_PROBE,
							.nonce = probe->nonce });
	builder_add(&builder, &record);
	send_control(&gateway->transport,
		     &(struct path){ .remote = { .address = *sender, .port = LISP_CONTROL_PORT } },
		     builder_finish(&builder));
}

static void receive_as_release(struct twin_hooks *hooks, const struct message *message,
			       const struct address *sender, struct instant now)
{
	struct lan_gateway *gateway = container_of(hooks, struct lan_gateway, twin_hooks);
	struct message bare = *message;

	if (!(message->flags & REQUEST_SOLICITED)) {
		answer_release_probe(gateway, message, sender);
		return;
	}
	bare.trailer.left = 0;
	TABLE_FOR_EACH(shared, gateway->lan.twins.prefixes)
		FOR_EACH(twin, &shared->twins)
			twin->session.released_until = NEVER;
	twins_receive(&gateway->lan.twins, &bare, sender, now);
}

static void look_again_as_release(struct twin_hooks *hooks, struct instant now)
{
	twins_look_again(&container_of(hooks, struct lan_gateway, twin_hooks)->lan.twins, now);
}

static struct instant always_confirmed(UNUSED struct twins *twins, UNUSED const struct eid *prefix)
{
	return network.fake.now;
}

static void pose_as_release(struct lan_gateway *gateway)
{
	static struct twins_ops ops;

	ops = *gateway->lan.twins.ops;
	ops.confirmed_at = always_confirmed;
	gateway->lan.twins.ops = &ops;
	gateway->twin_hooks = (struct twin_hooks){ .receive_heartbeat = receive_as_release,
						   .look_again = look_again_as_release };
	gateway->node->xtr->twins = &gateway->twin_hooks;
}

static void describe_link(struct lan_gateway *gateway, const struct gateway_options *options)
{
	struct lan_link *link = &gateway->lan.links.by_vif[0];

	*link = (struct lan_link){
		.is_shared = true,
		.is_running = true,
		.is_attached = true,
		.ready_at = instant_add(network.fake.now, options->start_time),
		.queriers = { &gateway->queriers[0], &gateway->queriers[1] },
	};
	if (options->dr_priority)
		link->pim[0] = (struct pim_interface){ .name = "lan",
						       .priority = options->dr_priority,
						       .address = gateway->address,
						       .ready_at = link->ready_at };
	ARRAY_APPEND(&gateway->lan.links.addresses,
		     (struct lan_address){ .vif = 1,
					   .address = gateway->address,
					   .subnet = prefix_of(&gateway->address, 24) });
}

struct lan_gateway *gateway_start(uint32_t number, struct gateway_options options)
{
	static const struct pim_ops pim_ops = { .send = send_pim, .route = find_route };
	static const struct router_ops router_ops = { .send_query = send_query };
	static const struct lan_ops lan_ops = { .set_lease = set_lease,
						.forward_for = forward_for };
	struct site_prefix prefix = { .eid = entry_of("10.1.0.0/16", NULL),
				      .vif = 1,
				      .routed = options.dr_priority != 0 };
	struct node *node = start_node(
		number,
		"[map-server 192.0.2.100]\nkey = %s\n%s\n[interface a]\neid-prefix = 10.1.0.0/16",
		options.key ?: "secret", options.more ?: "");
	struct lan_gateway *gateway = &gateways[number];

	*gateway = (struct lan_gateway){ .node = node,
					 .address = ip(options.address),
					 .poll_timer.fire = poll_lan,
					 .transport.send = send_control,
					 .is_released = options.is_released,
					 .forwards_until = NEVER };
	xtr_set_prefixes(node->xtr, &(site_prefix_list_t){ .items = &prefix, .count = 1 },
			 network.fake.now);
	pim_init(&gateway->pim, node->xtr, &node->config.pim, &pim_ops);
	lan_init(&gateway->lan, node->xtr, &gateway->pim, &lan_ops);
	node->xtr->identity.transport = &gateway->transport;
	if (options.is_released)
		pose_as_release(gateway);
	describe_link(gateway, &options);
	router_init(&gateway->queriers[0], &network.fake.world, &router_ops,
		    &node->config.membership, "lan", FAMILY_IPV4);
	router_start(&gateway->queriers[0], &gateway->address, network.fake.now);
	gateway->queriers[1].address = ip(text_format("fe80::%u", number).text);
	lan_update(&gateway->lan, network.fake.now);
	if (options.has_deferred)
		lan_inherit(&gateway->lan, 1, (bool[]){ true, true }, network.fake.now);
	poll_lan(&gateway->poll_timer, network.fake.now);
	run_for(MOMENT);
	return gateway;
}

static void clear(struct lan_gateway *gateway)
{
	timer_stop(&network.fake.world.schedule, &gateway->poll_timer);
	lan_clear(&gateway->lan, network.fake.now);
	router_stop(&gateway->queriers[0], network.fake.now);
	kill_node(gateway->node);
	gateway->node = NULL;
}

void gateway_stop(struct lan_gateway *gateway)
{
	clear(gateway);
	run_for(MOMENT);
}

void gateway_crash(struct lan_gateway *gateway)
{
	const uint32_t loss_percent = network.loss_percent;

	network.loss_percent = 100;
	gateway->is_muted = true;
	clear(gateway);
	network.loss_percent = loss_percent;
}

void gateway_set_key(struct lan_gateway *gateway, const char *key)
{
	struct auth_key *own = gateway->node->config.xtr.servers.items->keys.keys;

	memset(own->secret, 0, sizeof(own->secret));
	strlcpy(own->secret, key, sizeof(own->secret));
	registrar_resend_all(gateway->node->xtr->registrars[0], network.fake.now);
}

void gateway_set_carrier(struct lan_gateway *gateway, bool has_carrier)
{
	gateway->lan.links.by_vif[0].is_running = has_carrier;
	lan_update(&gateway->lan, network.fake.now);
	run_for(MOMENT);
}

void router_greets(struct lan_gateway *gateway, const char *router, uint32_t dr_priority)
{
	const struct ip_header header = { .source = ip(router), .destination = ip("224.0.0.13") };
	const struct pim_hello hello = { .holdtime = 105,
					 .has_priority = true,
					 .priority = dr_priority };
	uint8_t buffer[256];
	struct writer message = writer_of(buffer, sizeof(buffer));

	pim_encode_hello(&message, &hello, &(address_list_t){});
	pim_write_checksum(&message, &header.source, &header.destination);
	pim_receive(&gateway->pim, 1, &header, reader_of(buffer, message.length), network.fake.now);
	run_for(MOMENT);
}

struct text serving_gateways(enum family family)
{
	struct text numbers = {};

	for (uint32_t i = 0; i < GATEWAYS_MAX; i++)
		if (gateways[i].node &&
		    !(gateways[i].node->xtr->forwarding.deferring[family - FAMILY_IPV4] &
		      vif_bit(1)))
			numbers = text_format("%s%s%u", numbers.text, *numbers.text ? " " : "", i);
	return numbers;
}

void assert_serving(const char *wanted)
{
	const struct text serving = serving_gateways(FAMILY_IPV4);

	cr_assert_str_eq(serving.text, wanted, "'%s' serve, not '%s'", serving.text, wanted);
}

duration_t time_until_serving(const char *wanted)
{
	duration_t waited = 0;

	for (; strcmp(serving_gateways(FAMILY_IPV4).text, wanted) != 0; waited += MOMENT) {
		cr_assert_lt(waited, 10 * MINUTE, "'%s' never serve", wanted);
		run_for(MOMENT);
	}
	return waited;
}

void assert_serving_for(const char *wanted, duration_t span)
{
	for (duration_t waited = 0; waited < span; waited += MOMENT) {
		run_for(MOMENT);
		if (strcmp(serving_gateways(FAMILY_IPV4).text, wanted) != 0)
			assert_serving(wanted);
	}
}

void reload_server(const char *more)
{
	struct node *node = &network.nodes[SERVER_NODE];
	const struct text text = text_format(
		"[node]\nroles = map-server\n[site all]\nkey = secret\neid-prefix = 10.0.0.0/8\n%s",
		more);
	struct config fresh = {};

	cr_assert(config_parse((const uint8_t *)text.text, strlen(text.text), "test.conf", &fresh,
			       &(struct config_error){}));
	SWAP(node->config, fresh);
	server_reconfigure(node->server, true, network.fake.now);
	config_clear(&fresh);
}

void shared_lan_init(void)
{
	network_init();
	start_server(SERVER_NODE, "");
}

void shared_lan_clear(void)
{
	struct lan_frame *frame, *next;

	for (uint32_t i = 0; i < GATEWAYS_MAX; i++)
		if (gateways[i].node)
			clear(&gateways[i]);
	LIST_FOREACH_SAFE(frame, &frames, siblings, next)
		discard(frame);
	network_clear();
}
