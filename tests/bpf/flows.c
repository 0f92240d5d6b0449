#include "tests/bpf/flows.h"

#include <linux/pkt_cls.h>
#include <net/ethernet.h>

#include "wire/ip.h"

#include "maps/eids.h"

void flows_join(uint32_t instance, struct address group)
{
	add_stream((struct sg){ .instance = instance, .group = group },
		   (struct stream_value){ .list = TO_SITE });
}

void flows_init(void)
{
	const struct eid_value local = { .kind = EID_LOCAL, .lists = { TO_SITE } };

	harness_init();
	for (uint32_t instance = 0; instance <= TENANT; instance += TENANT) {
		flows_join(instance, ip(GROUP));
		flows_join(instance, ip(OTHER_GROUP));
		flows_join(instance, ip(GROUP6));
		flows_join(instance, ip("224.0.0.251"));
		flows_join(instance, ip("224.0.0.1"));
		flows_join(instance, ip("ff02::fb"));
		put_prefix(programs.map.eids, instance, HOST, &local);
		put_prefix(programs.map.eids, instance, HOST6, &local);
	}
	programs.settings->unicast = programs.settings->link_local = true;
	programs.settings->restrict_itrs = true;
	programs.settings->sender_generation = 1;
}

struct flow flow(const char *sender, const char *source, const char *destination)
{
	return (struct flow){ .sender = ip(sender),
			      .source = ip(source),
			      .destination = ip(destination) };
}

struct flow in_tenant(struct flow flow)
{
	flow.instance = TENANT;
	return flow;
}

/* The LISP header has the I bit, and an RTR's has the V bit too (RFC 9300 §5.3). */
struct bytes frame_of(struct flow flow)
{
	const bool ipv6 = flow.sender.family == FAMILY_IPV6;
	struct bytes frame = hex(ipv6 ? OUR_MAC NEXT_HOP_MAC "86dd" : OUR_MAC NEXT_HOP_MAC "0800");
	struct udp_datagram datagram = {
		.ip = { .source = flow.source, .destination = flow.destination, .ttl = 16 },
		.source_port = 40000,
		.destination_port = 5001,
		.payload = reader_of_text("abcd"),
	};
	uint8_t lisp[128];
	struct writer inner = writer_of(lisp, sizeof(lisp));
	struct writer outer = writer_of(frame.data + ETH_HLEN, sizeof(frame.data) - ETH_HLEN);

	write_u32(&inner, flow.level ? 0x18000000 | flow.level << 12 : 0x08000000);
	write_u32(&inner, flow.instance << 8);
	udp_encode(&inner, &datagram);
	datagram.ip.source = flow.sender;
	datagram.ip.destination = ip(ipv6 ? "2001:db8::1" : "192.0.2.1");
	datagram.destination_port = LISP_DATA_PORT;
	datagram.payload = reader_of(lisp, inner.length);
	udp_encode(&outer, &datagram);
	frame.length += outer.length;
	return frame;
}

enum fate fate_of_frame(enum hook hook, struct bytes frame)
{
	static const int drops[] = {
		[HOOK_TC] = TC_ACT_SHOT, [HOOK_XDP] = XDP_DROP, [HOOK_RESUME] = TC_ACT_STOLEN
	};
	const uint64_t refused = reason_count(REASON_ITR_NOT_ALLOWED);
	const uint64_t shown = reason_count(REASON_SENDER_MISS);
	const struct outcome outcome = run(hook, frame);

	if (reason_count(REASON_ITR_NOT_ALLOWED) == refused + 1)
		return outcome.verdict == drops[hook] && outcome.frame.length == frame.length
			       ? REFUSED
			       : OTHER_FATE;
	if (outcome.frame.length < frame.length)
		return DELIVERED;
	if (hook == HOOK_XDP)
		return outcome.verdict == XDP_PASS ? SHOWN_TO_DAEMON : OTHER_FATE;
	return reason_count(REASON_SENDER_MISS) == shown + 1 &&
			       outcome.frame.data[0] == META_NEW_SENDER
		       ? SHOWN_TO_DAEMON
		       : OTHER_FATE;
}

enum fate fate_on(enum hook hook, struct flow flow)
{
	return fate_of_frame(hook, frame_of(flow));
}

enum fate fate_of(struct flow flow)
{
	const enum fate by_xdp = fate_on(HOOK_XDP, flow), by_tc = fate_on(HOOK_TC, flow);

	cr_assert_eq(by_xdp, address_is_unicast(&flow.destination) ? SHOWN_TO_DAEMON : by_tc);
	return by_tc;
}

struct address numbered(struct address address, uint32_t number)
{
	const size_t length = family_bytes(address.family);

	address.bytes[length - 2] = (uint8_t)(number >> 8);
	address.bytes[length - 1] = (uint8_t)number;
	return address;
}
