/* A layer-3 tunnel: a tun link whose packets go over UDP to the far end.  dev= to= */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "tool.h"

#define PORT 7000

int main(UNUSED int argc, char **argv)
{
	static uint8_t packet[FRAME_LENGTH_MAX];
	const struct instant end = instant_add(clock_now(), 5 * MINUTE);
	/*
	 * With packet information, the far end takes the protocol that our kernel claims, right or
	 * wrong.
	 */
	struct ifreq request = { .ifr_flags = IFF_TUN };
	struct received received;
	ssize_t length;

	tool_start(argv);
	const struct path twin = { .remote = { .address = address_option("to"), .port = PORT } };
	const int tun = must(open("/dev/net/tun", O_RDWR | O_NONBLOCK), "tun");
	const int udp = must(
		udp_open(&(struct endpoint){ .address = { .family = FAMILY_IPV4 }, .port = PORT }),
		"socket");
	struct pollfd both[] = { { .fd = tun, .events = POLLIN }, { .fd = udp, .events = POLLIN } };

	strlcpy(request.ifr_name, text_option("dev", ""), sizeof(request.ifr_name));
	must(ioctl(tun, TUNSETIFF, &request), "tun");
	while (!tool_stopping && instant_before(clock_now(), end)) {
		poll(both, LENGTH_OF(both), 200);
		while ((length = read(tun, packet, sizeof(packet))) > 0)
			socket_send(udp, &twin, 0, reader_of(packet, (size_t)length));
		while (socket_receive(udp, packet, sizeof(packet), &received))
			if (write(tun, packet, received.payload.left) < 0)
				warn("write");
	}
	return 0;
}
