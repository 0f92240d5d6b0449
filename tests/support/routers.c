#include "tests/support/routers.h"

#include "forwarding/route.h"

struct routers routers;

static uint32_t link_of(const struct address *address)
{
	return address->bytes[0] == 10 && address->bytes[1] == 1 && address->bytes[2] < 2
		       ? address->bytes[2] + 1U
		       : 0;
}

static struct text entries_text(struct pim_message *message)
{
	struct text text = address_text(&message->upstream);
	struct pim_entry entry;

	while (pim_next_entry(&message->entries, &entry))
		text = text_format("%s %c%s%s%s", text.text, entry.join ? '+' : '-',
				   entry.kind == PIM_ANY_SOURCE ? "*" : "",
				   address_text(&entry.address).text,
				   entry.kind == PIM_SOURCE_ON_SHARED_TREE ? "'" : "");
	return text;
}

static struct text message_text(struct pim_message *message)
{
	const struct reader *packet = &message->registered;

	if (message->type == PIM_JOIN_PRUNE)
		return entries_text(message);
	if (message->type == PIM_ASSERT)
		return message->metric.shared_tree
			       ? text_format("cancel")
			       : text_format("assert %u", message->metric.preference);
	if (message->type == PIM_REGISTER)
		return packet->left ? text_format("register %c", packet->next[packet->left - 1])
				    : text_format("null");
	return text_format("stop");
}

static void note_message(UNUSED struct pim *pim, UNUSED const struct pim_link *link,
			 const struct path *path, struct reader bytes)
{
	struct pim_message message;

	cr_assert_eq(pim_decode(&(struct ip_header){ .source = path->local,
						     .destination = path->remote.address },
				bytes, &message),
		     WIRE_OK);
	if (message.type == PIM_HELLO) {
		routers.hello = message.hello;
		routers.hellos++;
	} else {
		routers.said =
			text_format("%s%s%s", routers.said.text, *routers.said.text ? ", " : "",
				    message_text(&message).text);
	}
}

static struct pim_route find_route(UNUSED struct pim *pim, const struct address *to)
{
	if (link_of(to))
		return to->bytes[3] == 5 ? (struct pim_route){ .local = true }
					 : (struct pim_route){ .vif = link_of(to),
							       .next_hop = *to,
							       .connected = true };
	return to->bytes[1] == 1 ? (struct pim_route){ .vif = link_of(&routers.next_hop),
						       .next_hop = routers.next_hop }
				 : (struct pim_route){};
}

static void note_forwarded(struct pim *pim, const struct sg *sg, UNUSED uint32_t vif,
			   struct reader packet, struct instant now)
{
	routers.forwarded =
		text_format("%s%c", routers.forwarded.text, packet.next[packet.left - 1]);
	map_cache_want(&pim->xtr->cache, sg, now);
}

void routers_set_address(uint32_t link, const char *address)
{
	routers.lan.links.by_vif[link - 1].pim[0] =
		(struct pim_interface){ .name = "site", .priority = 1, .address = ip(address) };
	lan_update(&routers.lan, network.fake.now);
}

void routers_start(const char *more)
{
	network_init();
	start_server(SERVER_NODE, "");
	start_xtr(2, "");
	routers_boot(more);
}

void routers_boot(const char *more)
{
	static const struct pim_ops ops = { .send = note_message,
					    .route = find_route,
					    .forward = note_forwarded };

	routers = (struct routers){ .next_hop = ip("10.1.0.2") };
	routers.node = start_node(
		1,
		"[map-server 192.0.2.100]\nkey = secret\n[interface a]\npim = yes\neid-prefix = 10.1.0.0/16\n%s",
		more);
	xtr_set_prefixes(
		routers.node->xtr,
		&(site_prefix_list_t){
			.items = &(struct site_prefix){ .eid = entry_of("10.1.0.0/16", NULL),
							.vif = 1,
							.routed = true },
			.count = 1 },
		network.fake.now);
	pim_init(&routers.pim, routers.node->xtr, &routers.node->config.pim, &ops);
	lan_init(&routers.lan, routers.node->xtr, &routers.pim, &fake_lan_ops);
	routers_set_address(1, "10.1.0.5");
	routers_set_address(2, "10.1.1.5");
	run_for(MOMENT);
}

void routers_clear(void)
{
	lan_clear(&routers.lan, network.fake.now);
	cr_assert(!routers.pim.trees);
	cr_assert(!routers.pim.routes);
	network_clear();
}

static struct writer begin(void)
{
	static uint8_t buffer[1024];

	return writer_of(buffer, sizeof(buffer));
}

static void receive(const char *from, const char *to, struct writer *message)
{
	const struct ip_header header = { .source = ip(from), .destination = ip(to) };

	pim_write_checksum(message, &header.source, &header.destination);
	pim_receive(&routers.pim, link_of(&header.source) ?: link_of(&routers.next_hop), &header,
		    reader_of(message->start, message->length), network.fake.now);
	run_for(MOMENT);
}

void hello_from(const char *router, struct pim_hello hello)
{
	struct writer message = begin();

	pim_encode_hello(&message, &hello, &(address_list_t){});
	receive(router, "224.0.0.13", &message);
}

void join_prune_from(const char *router, const char *upstream, const char *group,
		     const char *entries)
{
	const struct address neighbor = ip(upstream);
	struct text copy = text_format("%s", entries);
	struct writer message = begin();
	struct pim_entry parsed[8];
	size_t count = 0;

	for (char *rest = copy.text, *word; (word = strsep(&rest, " "));) {
		const enum pim_entry_kind kind = word[1] == '*'	      ? PIM_ANY_SOURCE
						 : strchr(word, '\'') ? PIM_SOURCE_ON_SHARED_TREE
								      : PIM_SOURCE;

		word[strcspn(word, "'")] = '\0';
		parsed[count++] =
			(struct pim_entry){ .group = ip(group),
					    .address = ip(word + 1 + (kind == PIM_ANY_SOURCE)),
					    .kind = kind,
					    .join = *word == '+' };
	}
	pim_encode_join_prune(&message, &neighbor, 210, parsed, count);
	receive(router, "224.0.0.13", &message);
}

void assert_from(const char *router, const char *source, const char *group,
		 struct pim_metric metric)
{
	const struct sg sg = sg_of(source, group);
	struct writer message = begin();

	pim_encode_assert(&message, &sg, &metric);
	receive(router, "224.0.0.13", &message);
}

static struct bytes packet_of(const struct sg *sg, char mark)
{
	struct bytes packet = {};
	struct writer writer = writer_of(packet.data, sizeof(packet.data));

	udp_encode(&writer,
		   &(struct udp_datagram){
			   .ip = { .source = sg->source, .destination = sg->group, .ttl = 9 },
			   .source_port = 1,
			   .destination_port = 2,
			   .payload = reader_of((const uint8_t *)&mark, 1) });
	packet.length = mark ? writer.length : 0;
	return packet;
}

void register_from(const char *router, const char *rp, const char *source, const char *group,
		   char mark)
{
	const struct sg sg = sg_of(source, group);
	const struct bytes packet = packet_of(&sg, mark);
	struct writer message = begin();

	pim_encode_register(&message, &sg, reader_over(&packet));
	receive(router, rp, &message);
}

void register_stop_from(const char *rp, const char *source, const char *group)
{
	const struct sg sg = sg_of(source, group);
	struct writer message = begin();

	pim_encode_register_stop(&message, &sg);
	receive(rp, "10.1.0.5", &message);
}

bool data_on(uint32_t link, const char *source, const char *group, char mark)
{
	const struct sg sg = sg_of(source, group);
	const struct bytes packet = packet_of(&sg, mark);
	const bool admitted =
		pim_admit(&routers.pim, &sg, link, reader_over(&packet), network.fake.now);

	if (admitted)
		note_forwarded(&routers.pim, &sg, link, reader_over(&packet), network.fake.now);
	run_for(MOMENT);
	return admitted;
}

void assert_said(const char *wanted)
{
	cr_assert_str_eq(routers.said.text, wanted, "we said '%s', not '%s'", routers.said.text,
			 wanted);
	routers.said = (struct text){};
}

void assert_route(const char *source, const char *group, const char *wanted)
{
	const struct sg sg = sg_of(source, group);
	struct text text = { "none" };
	struct route route;

	if (forwarding_route(&routers.node->xtr->forwarding, &sg, &route))
		text = text_format("%u>%s%s%s", route.incoming_vif, route.rlocs ? "0" : "",
				   route.links & 1 ? "1" : "", route.links & 2 ? "2" : "");
	cr_assert_str_eq(text.text, wanted, "the route is '%s', not '%s'", text.text, wanted);
}
