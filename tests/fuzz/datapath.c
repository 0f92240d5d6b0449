/* The properties that the BPF programs must have for any frame. See datapath/datapath.h. */
#include "tests/fuzz/datapath/datapath.h"

#include <linux/pkt_cls.h>
#include <netinet/in.h>

#include "tests/fuzz/fuzz.h"

#define LIST_MTU 1464
#define MISSES \
	(REASON_BIT(MISS) | REASON_BIT(EID_MISS) | REASON_BIT(SENDER_MISS) | REASON_BIT(BEHIND))

/* libFuzzer keeps an input that sets one of these for the first time, as it does for new coverage.
 */
__attribute__((section("__libfuzzer_extra_counters"))) static volatile uint8_t outcomes[1 << 14];

static struct ethernet_frame frame;

static void print_frame(const char *title, const struct ethernet_frame *shown)
{
	fprintf(stderr, "%s ", title);
	for (size_t i = 0; i < shown->length; i++)
		fprintf(stderr, "%02x", shown->data[i]);
	fputc('\n', stderr);
}

/* libFuzzer shows only the input, whose frame has not yet been mended. */
static void expect(bool holds, const char *property, const struct passage *passage)
{
	if (holds)
		return;
	fprintf(stderr, "It is not true that %s.\nverdict %d, list %d, reasons", property,
		passage->verdict, passage->list);
#define X(constant, name, dropped, meaning)          \
	if (passage->reasons & REASON_BIT(constant)) \
		fputs(" " name, stderr);
	REASONS(X)
#undef X
	print_frame("\nin ", &frame);
	print_frame("out", &passage->frame);
	abort();
}

static void note_outcome(enum hook hook, const struct reading *reading,
			 const struct passage *passage)
{
	const struct packet *packet = &reading->packet;
	const uint64_t facts[] = { hook,
				   (uint64_t)passage->verdict,
				   passage->reasons,
				   passage->list,
				   passage->detoured,
				   reading->outer.source.family,
				   packet->ip.source.family,
				   packet->ip.fragment,
				   packet->result,
				   packet->extension_headers > 0,
				   policy_is_link_signalling(packet) };

	outcomes[hash_bytes(facts, sizeof(facts)) % LENGTH_OF(outcomes)] = 1;
}

static size_t overhead_of(enum test_list list)
{
	return list == TO_IPV4_RLOC   ? ENCAP_OVERHEAD_IPV4
	       : list == TO_IPV6_RLOC ? ENCAP_OVERHEAD_IPV6
				      : 0;
}

/* This checks the outer headers of a copy, if it has any, and returns the packet in it. */
static struct packet packet_of_copy(const struct reading *reading, const struct passage *passage)
{
	struct reader bytes = reader_of(passage->frame.data, passage->frame.length);
	struct udp_datagram outer;
	struct packet packet;

	read_skip(&bytes, ETH_HLEN);
	if (overhead_of(passage->list)) {
		expect(!udp_decode(bytes, &outer) && outer.destination_port == LISP_DATA_PORT &&
			       policy_is_own_rloc(&outer.ip.source),
		       "a tunnel packet has valid outer headers", passage);
		read_skip(&outer.payload, sizeof(uint32_t));
		expect(read_u32(&outer.payload) >> 8 == reading->instance,
		       "a packet stays in its instance", passage);
		read_skip(&bytes, overhead_of(passage->list));
	}
	packet = packet_read(bytes);
	expect(packet.bytes.left && packet.bytes.left == bytes.left && bytes.left <= LIST_MTU,
	       "a copy holds one whole packet that fits the MTU", passage);
	return packet;
}

/* A local sender leaves the sum of the pseudo-header in this field, for a NIC to finish. */
static bool has_unfinished_checksum(const struct packet *packet)
{
	struct reader udp = packet->transport;
	uint8_t rest[2 * 16 + 6] = { [33] = IPPROTO_UDP };

	memcpy(rest, packet->ip.source.bytes, 16);
	memcpy(rest + 16, packet->ip.destination.bytes, 16);
	read_skip(&udp, 4);
	read_bytes(&udp, rest + 34, 4);
	rest[36] ^= 0xff;
	rest[37] ^= 0xff;
	return packet->protocol == IPPROTO_UDP && !ip_checksum(rest, sizeof(rest));
}

static void clear_field(uint8_t *bytes, const struct packet *packet, size_t offset)
{
	if (packet->transport.left > offset)
		memset(bytes + (packet->transport.next - packet->bytes.next) + offset, 0,
		       MIN(2, packet->transport.left - offset));
}

/* This copies a packet without the fields that a tunnel router may change in `original`. */
static void copy_constant_fields(uint8_t *bytes, struct reader from, const struct packet *original)
{
	enum {
		UDP_CHECKSUM = 6,
		TCP_FLAGS = 13,
		TCP_SYN = 0x02,
		TCP_CHECKSUM = 16,
		TCP_FIRST_MSS = 22,
	};

	memcpy(bytes, from.next, from.left);
	if (original->ip.source.family == FAMILY_IPV4) {
		bytes[1] = bytes[8] = bytes[10] = bytes[11] = 0;
	} else {
		bytes[0] &= 0xf0;
		bytes[1] &= 0x0f;
		bytes[7] = 0;
	}
	/* In a header that is cut short, the link's padding may look like such a checksum. */
	if (has_unfinished_checksum(original) ||
	    (original->protocol == IPPROTO_UDP && original->transport.left < UDP_HEADER_LENGTH))
		clear_field(bytes, original, UDP_CHECKSUM);
	if (original->protocol == IPPROTO_TCP && original->transport.left > TCP_FLAGS &&
	    original->transport.next[TCP_FLAGS] & TCP_SYN) {
		clear_field(bytes, original, TCP_CHECKSUM);
		clear_field(bytes, original, TCP_FIRST_MSS);
	}
}

static void check_whole_copy(const struct packet *in, const struct packet *out,
			     const struct passage *passage)
{
	uint8_t before[FRAME_LENGTH_MAX] = {}, after[FRAME_LENGTH_MAX] = {};

	expect(out->bytes.left == in->bytes.left, "a copy is as long as the packet", passage);
	copy_constant_fields(before, in->bytes, in);
	copy_constant_fields(after, out->bytes, in);
	expect(!memcmp(before, after, in->bytes.left), "a copy has the packet's bytes", passage);
	expect(out->result == in->result, "a copy is as valid as the packet", passage);
}

static void check_last_fragment(const struct packet *in, const struct packet *out,
				const struct passage *passage)
{
	enum {
		COMPARED = 8
	};

	expect(!out->result, "a fragment is valid", passage);
	expect(address_equal(&out->ip.source, &in->ip.source) &&
		       address_equal(&out->ip.destination, &in->ip.destination),
	       "a fragment has the packet's addresses", passage);
	/* The end of a transparent host's fragment may wait for the next one. */
	expect(in->ip.fragment || !memcmp(in->bytes.next + in->bytes.left - COMPARED,
					  out->bytes.next + out->bytes.left - COMPARED, COMPARED),
	       "the last fragment ends as the packet does", passage);
}

static void check_copy(const struct reading *reading, const struct passage *passage)
{
	const struct packet *in = &reading->packet;
	const struct packet out = packet_of_copy(reading, passage);
	/* The programs leave the checksum of a header with options, and any IPv6 options, alone. */
	const bool is_valid = !in->result || (in->bytes.left && in->bytes.next[0] != 0x45);

	expect(in->bytes.left && is_valid, "only a valid packet is forwarded", passage);
	if (passage->fragmented)
		check_last_fragment(in, &out, passage);
	else
		check_whole_copy(in, &out, passage);
	expect(out.ip.ttl && out.ip.ttl <= in->ip.ttl, "the TTL neither rises nor runs out",
	       passage);
	expect(out.ip.tos >> 2 == (reading->tunnelled ? reading->outer.tos : in->ip.tos) >> 2,
	       "the DSCP is that of the outermost header", passage);
}

static void check_admission(const struct reading *reading, const struct passage *passage)
{
	if (!reading->tunnelled) {
		/* A host may send unicast from any address that it has. */
		expect(policy_is_own_source(&reading->packet.ip.source) ||
			       (reading->from_stack &&
				!address_is_multicast(&reading->packet.ip.destination)),
		       "only our own sources are forwarded from the site", passage);
		return;
	}
	expect(policy_accepts_sender(reading), "only an accepted sender's packet is delivered",
	       passage);
	expect(!policy_is_link_signalling(&reading->packet),
	       "no link signalling comes out of the tunnel", passage);
	expect(!policy_is_for_daemon(&reading->packet, passage->list),
	       "nothing for the daemon's sockets comes out of the tunnel", passage);
}

static void check_passage(enum hook hook, const struct reading *reading,
			  const struct passage *passage)
{
	note_outcome(hook, reading, passage);
	if (passage->verdict == (hook == HOOK_XDP ? XDP_PASS : TC_ACT_UNSPEC))
		expect(passage->frame.length == frame.length &&
			       !memcmp(passage->frame.data, frame.data, frame.length),
		       "a frame that we leave alone is unchanged", passage);
	if (passage->list) {
		check_admission(reading, passage);
		check_copy(reading, passage);
	}
}

/*
 * The program that finishes XDP's clones cannot be run here, so a clone is compared only from the
 * end of the headers that it would fill in.
 */
static void check_agreement(const struct reading *reading, const struct passage *xdp,
			    const struct passage *tc)
{
	const size_t overhead = overhead_of(tc->list);
	const size_t start =
		ETH_HLEN + (overhead ? overhead - UDP_HEADER_LENGTH - LISP_HEADER_LENGTH : 0);

	if (xdp->verdict == XDP_PASS) {
		expect(!xdp->reasons, "XDP counts nothing that it leaves to TC", xdp);
		expect(!tc->list || !address_is_multicast(&reading->packet.ip.destination),
		       "XDP forwards the multicast that TC would", tc);
		return;
	}
	expect(xdp->reasons == tc->reasons, "XDP and TC count the same reasons", xdp);
	if (xdp->verdict == XDP_DROP || xdp->detoured)
		expect(xdp->list == tc->list, "XDP and TC send the same copies", xdp);
	else
		expect(tc->list, "XDP forwards only what TC would", xdp);
	/* IPv6 fragments differ in their identification. */
	if (tc->list && !tc->fragmented)
		expect(xdp->frame.length == tc->frame.length &&
			       !memcmp(xdp->frame.data + start, tc->frame.data + start,
				       tc->frame.length - start),
		       "XDP and TC send the same bytes", xdp);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct passage tc, xdp, released;
	struct reader input = reader_of(data, size);
	const uint8_t flags = read_u8(&input);
	const bool from_stack = flags & INPUT_TRANSPARENT && flags & INPUT_FROM_STACK;
	const enum hook hook = from_stack ? HOOK_OUT : HOOK_TC;
	struct reading reading;

	if (!programs.skeleton)
		node_init();
	node_configure(flags);
	frame_from_input(&frame, flags, input);
	reading = frame_read(&frame, from_stack);
	if (!node_run(hook, &frame, &tc))
		return 0;
	check_passage(hook, &reading, &tc);
	if (!from_stack && node_run(HOOK_XDP, &frame, &xdp)) {
		check_passage(HOOK_XDP, &reading, &xdp);
		check_agreement(&reading, &xdp, &tc);
	}
	/* A released frame has no MAC addresses, so the IP packet alone decides its fate. */
	if (node_release(&frame, from_stack, &released)) {
		check_passage(HOOK_RESUME, &reading, &released);
		expect(!(released.reasons & MISSES), "a released packet is not held again",
		       &released);
		expect(released.list || !policy_must_deliver(&reading),
		       "an accepted sender's plain packet is delivered", &released);
	}
	return 0;
}
