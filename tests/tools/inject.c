/* This tool puts one frame on a link, as often as asked:  dev= hex= [count=1] */
#include <netpacket/packet.h>

#include "tool.h"

int main(UNUSED int argc, char **argv)
{
	uint8_t frame[2048];
	size_t length = 0;

	tool_start(argv);
	const struct sockaddr_ll link = { .sll_family = AF_PACKET,
					  .sll_protocol = 0,
					  .sll_ifindex = (int)link_option("dev", "eth0") };
	const int fd = must(socket(AF_PACKET, SOCK_RAW, 0), "socket");

	for (const char *hex = text_option("hex", ""); hex[0] && hex[1] && length < sizeof(frame);
	     hex += 2)
		frame[length++] = (uint8_t)strtoul((char[]){ hex[0], hex[1], 0 }, NULL, 16);
	for (uint32_t i = 0; i < number_option("count", 1); i++)
		must((int)sendto(fd, frame, length, 0, (const struct sockaddr *)&link,
				 sizeof(link)),
		     "send");
	return 0;
}
