#include "wire/tunnel.h"

#include "wire/message.h"
#include "wire/pim.h"

#define NONCE_FLAG 0x80000000
#define VERSIONS_FLAG 0x10000000
#define SOURCE_VERSION_BITS 0x00fff000
#define INSTANCE_FLAG 0x08000000
#define KEY_ID_BITS 0x03000000
#define INSTANCE_SHIFT 8
#define JOIN_PRUNE_FIRST_BYTE 0x23

void tunnel_encode(struct writer *writer, uint32_t instance)
{
	write_u32(writer, instance ? INSTANCE_FLAG : 0);
	write_u32(writer, instance << INSTANCE_SHIFT);
}

enum wire_result tunnel_decode(struct reader bytes, struct tunneled *tunneled)
{
	const uint32_t flags = read_u32(&bytes), instance = read_u32(&bytes) >> INSTANCE_SHIFT;

	*tunneled = (struct tunneled){ .instance = flags & INSTANCE_FLAG ? instance : 0,
				       .from_rtr = (flags & (NONCE_FLAG | VERSIONS_FLAG)) ==
							   VERSIONS_FLAG &&
						   flags & SOURCE_VERSION_BITS,
				       .packet = bytes };
	if (bytes.failed || flags & KEY_ID_BITS)
		return reader_result(&bytes, WIRE_UNKNOWN_TYPE);
	return ip_decode(bytes, &tunneled->ip, &tunneled->payload);
}

bool tunnel_decode_ecm_of_pim(struct reader bytes, struct tunneled *tunneled)
{
	struct udp_datagram datagram;

	*tunneled = (struct tunneled){};
	if (read_u32(&bytes) >> 28 != ENCAPSULATED_CONTROL ||
	    ip_decode(bytes, &tunneled->ip, &tunneled->payload))
		return false;
	if (tunneled->ip.protocol == PIM_PROTOCOL)
		return true;
	if (tunneled->payload.left <= UDP_HEADER_LENGTH ||
	    tunneled->payload.next[UDP_HEADER_LENGTH] != JOIN_PRUNE_FIRST_BYTE ||
	    udp_decode(bytes, &datagram))
		return false;
	tunneled->payload = datagram.payload;
	return true;
}
