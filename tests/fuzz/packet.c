/* The IP, UDP and ICMP headers that reach the daemon's slow path. */
#include "tests/fuzz/fuzz.h"
#include "wire/icmp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct udp_datagram datagram;
	struct too_big report;

	icmp_decode_too_big(reader_of(data, size), FAMILY_IPV4, &report);
	icmp_decode_too_big(reader_of(data, size), FAMILY_IPV6, &report);
	if (udp_decode(reader_of(data, size), &datagram) == WIRE_OK)
		REQUIRE(datagram.payload.next + datagram.payload.left <= data + size);
	return 0;
}
