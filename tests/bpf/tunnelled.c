#include "tests/bpf/tunnelled.h"

#include <linux/pkt_cls.h>

enum {
	IP = 14
};

struct bytes append_packet(struct bytes frame, struct bytes packet)
{
	const size_t offset = frame.length;

	memcpy(frame.data + offset, packet.data, packet.length);
	frame.length += packet.length;
	if (packet.data[0] >> 4 == 4)
		mend_ipv4(&frame, offset);
	return frame;
}

struct bytes in_tunnel(const char *packet)
{
	struct bytes frame = append_packet(
		hex(OUR_MAC NEXT_HOP_MAC
		    "0800 45000000 00004000 4011 0000 c0000202 c0000201 c001 10f5 0000 0000 00000000 00000000"),
		hex(packet));

	frame.data[IP + 3] = (uint8_t)(frame.length - IP);
	frame.data[IP + 25] = (uint8_t)(frame.length - IP - 20);
	mend_ipv4(&frame, IP);
	return frame;
}

void assert_kept_in_the_tunnel(const char *packet)
{
	const uint64_t before = reason_count(REASON_NOT_ROUTABLE);

	cr_assert_eq(run(HOOK_TC, in_tunnel(packet)).verdict, TC_ACT_SHOT, "%s", packet);
	cr_assert_eq(reason_count(REASON_NOT_ROUTABLE), before + 1, "%s", packet);
}
