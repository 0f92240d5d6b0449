/*
 * This tool sends one frame as fast as it can, and prints how many packets a second reached the
 * sinks. The kernel does all the forwarding, and the counting, on the sender's own CPU.
 *
 *   dev= sinks=LINK,... source= group= [size=64] [ms=200] [cpus=1]
 *   [flows=1] [step=1]        goes round so many groups, each so much after the last
 *   [vary=source]             or round so many sources
 *   [tunnel=lisp|vxlan to=]   encapsulated, as an ETR would get it
 *   [application=NAMESPACE]   in place of dev: from a UDP socket in the namespace at that path
 */
#include <fcntl.h>
#include <net/ethernet.h>
#include <netpacket/packet.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include "datapath/programs.h"
#include "tool.h"

#define BATCH 64
#define FRAME_MAX 1600
#define HEADERS_MAX 48
#define TUNNELLED_HEADERS_MAX 96

/* Every link of a contender has the MAC address 02:00:00:00:00:01. */
static void write_ethernet(struct writer *writer, const struct address *to)
{
	const bool multicast = address_is_multicast(to);

	write_bytes(writer,
		    multicast ? (uint8_t[]){ 1, 0, 0x5e, to->bytes[1] & 0x7f, to->bytes[2],
					     to->bytes[3] }
			      : (uint8_t[]){ 2, 0, 0, 0, 0, 1 },
		    ETH_ALEN);
	write_bytes(writer, (uint8_t[]){ 2, 0, 0, 0, 0, 2 }, ETH_ALEN);
	write_u16(writer, ETH_P_IP);
}

static size_t build_frame(uint8_t *frame, uint32_t flow, uint16_t port)
{
	static const uint8_t payload[FRAME_MAX];
	const char *tunnel = text_option("tunnel", "");
	const bool vxlan = strcmp(tunnel, "vxlan") == 0;
	const bool varies_source = strcmp(text_option("vary", ""), "source") == 0;
	struct udp_datagram datagram = {
		.ip = { .source = address_plus(address_option("source"), varies_source ? flow : 0),
			.destination =
				address_plus(address_option("group"), varies_source ? 0 : flow),
			.ttl = 16 },
		.source_port = port,
		.destination_port = 5001,
		.payload = reader_of(payload, MIN(number_option("size", 64), 1400)),
	};
	uint8_t inner[FRAME_MAX];
	struct writer writer = writer_of(*tunnel ? inner : frame, FRAME_MAX);

	if (*tunnel)
		write_u64(&writer, vxlan ? 0x0800000000000100 : 0);
	if (!*tunnel || vxlan)
		write_ethernet(&writer, &datagram.ip.destination);
	udp_encode(&writer, &datagram);
	if (!*tunnel)
		return writer.length;

	datagram.ip.destination = address_option("to");
	datagram.ip.source = address_plus(datagram.ip.destination, 1);
	datagram.destination_port = vxlan ? 4789 : 4341;
	datagram.payload = reader_of(inner, writer.length);
	writer = writer_of(frame, FRAME_MAX);
	write_ethernet(&writer, &datagram.ip.destination);
	udp_encode(&writer, &datagram);
	patch_u16(&writer, ETH_HLEN + ip_header_length(FAMILY_IPV4) + 6, 0);
	return writer.length;
}

static uint64_t read_sink(const char *link)
{
	const struct bpf_tc_hook hook = { .sz = OPTIONS_UP_TO(struct bpf_tc_hook, parent),
					  .ifindex = (int)if_nametoindex(link),
					  .attach_point = BPF_TC_INGRESS };
	struct bpf_tc_opts filter = { .sz = OPTIONS_UP_TO(struct bpf_tc_opts, priority),
				      .handle = 1,
				      .priority = 1 };
	uint32_t program_id = 0, map_id = 0;
	struct bpf_prog_info info = { .nr_map_ids = 1, .map_ids = (uintptr_t)&map_id };
	uint64_t per_cpu[CPU_SETSIZE] = {}, sum = 0;

	if (bpf_tc_query(&hook, &filter) == 0)
		program_id = filter.prog_id;
	else
		bpf_xdp_query_id(hook.ifindex, 0, &program_id);
	must(bpf_obj_get_info_by_fd(bpf_prog_get_fd_by_id(program_id), &info,
				    &(uint32_t){ sizeof(info) }),
	     link);
	must(bpf_map_lookup_elem(bpf_map_get_fd_by_id(map_id), &(uint32_t){ 0 }, per_cpu), link);
	for (size_t i = 0; i < LENGTH_OF(per_cpu); i++)
		sum += per_cpu[i];
	return sum;
}

static uint64_t read_sinks(void)
{
	struct text links = text_format("%s", text_option("sinks", ""));
	char *rest = links.text;
	uint64_t sum = 0;

	while (rest)
		sum += read_sink(strsep(&rest, ","));
	return sum;
}

static void pin_to_nth_cpu(uint32_t index)
{
	cpu_set_t allowed, one;

	must(sched_getaffinity(0, sizeof(allowed), &allowed), "affinity");
	CPU_ZERO(&one);
	for (size_t cpu = CPU_SETSIZE; cpu--;)
		if (CPU_ISSET(cpu, &allowed) && !index--)
			CPU_SET(cpu, &one);
	must(sched_setaffinity(0, sizeof(one), &one), "affinity");
}

/* Every sender keeps to the same span of time, so that its set-up does not count. */
static void blast(uint32_t index, struct instant start, struct instant end)
{
	const struct sockaddr_ll link = { .sll_family = AF_PACKET,
					  .sll_protocol = 0,
					  .sll_ifindex = (int)link_option("dev", "") };
	const uint32_t flows = number_option("flows", 1) ?: 1;
	const int fd = must(socket(AF_PACKET, SOCK_RAW, 0), "socket");
	/* Many flows share one payload, or the sender's own cache misses would be the measure. */
	const size_t headers = *text_option("tunnel", "") ? TUNNELLED_HEADERS_MAX : HEADERS_MAX;
	const size_t stride = flows > 1 ? headers : FRAME_MAX;
	uint8_t *frames = allocate(flows, stride), frame[FRAME_MAX];
	struct mmsghdr messages[BATCH];
	struct iovec vectors[BATCH][2];
	size_t length = 0;

	pin_to_nth_cpu(index);
	must(bind(fd, (const struct sockaddr *)&link, sizeof(link)), "bind");
	must(socket_set(fd, SOL_PACKET, PACKET_QDISC_BYPASS, 1), "bypass");
	for (uint32_t flow = 0; flow < flows; flow++) {
		length = build_frame(frame, index + flow * number_option("step", 1),
				     (uint16_t)(40000 + index));
		memcpy(frames + flow * stride, frame, MIN(length, stride));
	}
	if (instant_before(start, clock_now()))
		errx(1, "the set-up took too long; give a longer lead");
	while (instant_before(clock_now(), start))
		;
	for (uint32_t flow = 0; instant_before(clock_now(), end);) {
		for (size_t i = 0; i < BATCH; i++, flow = (flow + 1) % flows) {
			vectors[i][0] = (struct iovec){ .iov_base = frames + flow * stride,
							.iov_len = MIN(length, stride) };
			vectors[i][1] = (struct iovec){ .iov_base = frame + headers,
							.iov_len = length - headers };
			messages[i] =
				(struct mmsghdr){ .msg_hdr = { .msg_iov = vectors[i],
							       .msg_iovlen =
								       length > stride ? 2 : 1 } };
		}
		sendmmsg(fd, messages, BATCH, 0);
	}
	_exit(0);
}

/*
 * The sinks do not count this UDP port, so an original that goes on to the wire is not taken for a
 * copy.
 */
static void blast_as_application(uint32_t index, struct instant start, struct instant end)
{
	static uint8_t payload[FRAME_MAX];
	const struct address source = address_option("source"), group = address_option("group");
	const struct sockaddr_storage from = socket_address(&source, 0),
				      to = socket_address(&group, 5002);
	struct iovec vector = { .iov_base = payload,
				.iov_len = MIN(number_option("size", 64), 1400) };
	struct mmsghdr messages[BATCH];
	int fd;

	pin_to_nth_cpu(index);
	must(setns(must(open(text_option("application", ""), O_RDONLY), "application"),
		   CLONE_NEWNET),
	     "setns");
	fd = must(socket(AF_INET, SOCK_DGRAM, 0), "socket");
	must(bind(fd, (const struct sockaddr *)&from, sizeof(from)), "bind");
	must(connect(fd, (const struct sockaddr *)&to, sizeof(to)), "connect");
	for (size_t i = 0; i < BATCH; i++)
		messages[i] =
			(struct mmsghdr){ .msg_hdr = { .msg_iov = &vector, .msg_iovlen = 1 } };
	while (instant_before(clock_now(), start))
		;
	while (instant_before(clock_now(), end))
		sendmmsg(fd, messages, BATCH, 0);
	_exit(0);
}

int main(UNUSED int argc, char **argv)
{
	int status;

	tool_start(argv);
	libbpf_set_print(NULL);
	const uint64_t before = read_sinks();
	const duration_t span = MIN(number_option("ms", 200), 10000) * MILLISECOND;
	const struct instant start =
		instant_add(clock_now(), number_option("lead", 30) * MILLISECOND);

	for (uint32_t i = 0; i < number_option("cpus", 1); i++)
		if (!must(fork(), "fork"))
			(text_option("application", NULL) ? blast_as_application : blast)(
				i, start, instant_add(start, span));
	while (wait(&status) > 0)
		if (status)
			return 1;
	printf("%.0f\n", (double)(read_sinks() - before) * SECOND / (double)span);
	return 0;
}
