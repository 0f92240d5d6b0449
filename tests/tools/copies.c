/*
 * This tool stands in for many ETRs. It counts the tunnel packets that reach each local address,
 * until SIGTERM. At each pause, and at the end, it prints: all copies, the addresses that got any,
 * the fewest that one address got, and how many came out of order.
 *
 *   [port=4341] [size=100]   the size is that of the datagram at the end of each packet
 */
#include <poll.h>

#include "base/table.h"
#include "tool.h"

struct destination {
	struct address key;
	UT_hash_handle hh;
	uint32_t copies;
	uint32_t next_sequence;
};

static struct destination *destinations;
static uint32_t total, reordered;

/* VXLAN floods its LAN's other chatter too. */
static bool ends_with_datagram(struct reader packet, size_t size, uint32_t *sequence)
{
	static uint8_t expected[FRAME_LENGTH_MAX];

	if (packet.left < size)
		return false;
	read_skip(&packet, packet.left - size);
	memcpy(sequence, packet.next, sizeof(*sequence));
	fill_datagram(expected, size, *sequence);
	return memcmp(expected, packet.next, size) == 0;
}

static void count(const struct received *received, size_t size)
{
	struct destination *destination = TABLE_FIND(destinations, &received->path.local);
	uint32_t sequence;

	if (!ends_with_datagram(received->payload, size, &sequence))
		return;
	if (!destination) {
		destination = NEW(struct destination);
		destination->key = received->path.local;
		TABLE_ADD(destinations, destination);
	}
	reordered += sequence < destination->next_sequence;
	destination->next_sequence = MAX(destination->next_sequence, sequence + 1);
	destination->copies++;
	total++;
}

static void report(void)
{
	uint32_t fewest = UINT32_MAX;

	TABLE_FOR_EACH(destination, destinations)
		fewest = MIN(fewest, destination->copies);
	printf("%u %u %u %u\n", total, HASH_COUNT(destinations), total ? fewest : 0, reordered);
	fflush(stdout);
}

int main(UNUSED int argc, char **argv)
{
	static uint8_t buffer[FRAME_LENGTH_MAX];
	const struct instant end = instant_add(clock_now(), 5 * MINUTE);
	struct pollfd socket = { .events = POLLIN };
	struct received received;

	tool_start(argv);
	socket.fd =
		must(udp_open(&(struct endpoint){ .address = { .family = FAMILY_IPV4 },
						  .port = (uint16_t)number_option("port", 4341) }),
		     "bind");
	socket_set(socket.fd, SOL_SOCKET, SO_RCVBUFFORCE, 1 << 30);
	fputs("listening\n", stderr);
	for (bool last_round = false; !last_round;) {
		last_round = tool_stopping || instant_before(end, clock_now());
		if (poll(&socket, 1, 100) == 0 && total)
			report();
		while (socket_receive(socket.fd, buffer, sizeof(buffer), &received))
			count(&received, MAX(number_option("size", 100), sizeof(uint32_t)));
	}
	report();
	return 0;
}
