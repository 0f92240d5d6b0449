/*
 * This tool makes up an ICMP "too big" about a LISP packet from the ITR to an RLOC.
 *
 *   itr= rloc= mtu= [length=1400] [port=50000] [source= group=] [count=1]
 */
#include <unistd.h>

#include "tool.h"

#define QUOTE_LENGTH 128

static void write_quoted_packet(struct writer *writer, const struct ip_header *outer, size_t length)
{
	const size_t start = writer->length;

	length -= ip_header_length(outer->source.family);
	ip_encode(writer, outer, length);
	if (outer->source.family == FAMILY_IPV4)
		patch_u16(writer, start + 6, 0x4000);
	write_u16(writer, number_option("port", 50000));
	write_u16(writer, 4341);
	write_u16(writer, length);
	write_u16(writer, 0);
	if (text_option("group", NULL)) {
		const struct ip_header inner = { .source = address_option("source"),
						 .destination = address_option("group"),
						 .protocol = IPPROTO_UDP,
						 .ttl = 15 };

		write_u64(writer, 0);
		ip_encode(writer, &inner, length - 16 - ip_header_length(inner.source.family));
		write_zeros(writer, start + QUOTE_LENGTH - writer->length);
	}
}

int main(UNUSED int argc, char **argv)
{
	uint8_t message[8 + QUOTE_LENGTH];
	struct writer writer = writer_of(message, sizeof(message));

	tool_start(argv);
	const struct ip_header outer = { .source = address_option("itr"),
					 .destination = address_option("rloc"),
					 .protocol = IPPROTO_UDP,
					 .ttl = 63 };
	const bool ipv6 = outer.source.family == FAMILY_IPV6;
	const struct sockaddr_storage itr = socket_address(&outer.source, 0);
	const int fd = must(socket(itr.ss_family, SOCK_RAW, ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP),
			    "socket");

	write_u32(&writer, ipv6 ? 0x02000000 : 0x03040000);
	write_u32(&writer, number_option("mtu", 0));
	write_quoted_packet(&writer, &outer, number_option("length", 1400));
	if (!ipv6)
		patch_u16(&writer, 2, ip_checksum(message, writer.length));
	for (uint32_t i = 0; i < number_option("count", 1); i++, usleep(1000))
		must((int)sendto(fd, message, writer.length, 0, (const struct sockaddr *)&itr,
				 sizeof(itr)),
		     "send");
	return 0;
}
