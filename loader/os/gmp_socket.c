#include "os/gmp_socket.h"

#include <errno.h>
#include <linux/filter.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <netpacket/packet.h>

#define LOAD_METADATA(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + (field)))
#define LOAD_BYTE(offset) BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offset)
#define IF_EQUAL(value, then, otherwise) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, then, otherwise)
#define ACCEPT BPF_STMT(BPF_RET | BPF_K, UINT32_MAX)
#define REJECT BPF_STMT(BPF_RET | BPF_K, 0)
#define VLAN_ID_BITS 0x0fff

static int attach_filter(int fd, struct sock_filter *code, size_t length)
{
	const struct sock_fprog program = { .len = (uint16_t)length, .filter = code };

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program));
}

int gmp_listener_open(uint32_t ifindex)
{
	/* Offsets are from the IP header. Jumps count the instructions that they skip. */
	struct sock_filter untagged_gmp[] = {
		LOAD_METADATA(SKF_AD_VLAN_TAG_PRESENT),
		IF_EQUAL(0, 2, 0),
		LOAD_METADATA(SKF_AD_VLAN_TAG),
		BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, VLAN_ID_BITS, 16, 0),
		LOAD_METADATA(SKF_AD_PROTOCOL),
		IF_EQUAL(ETH_P_IP, 0, 2),
		LOAD_BYTE(9),
		IF_EQUAL(IPPROTO_IGMP, 11, 12),
		IF_EQUAL(ETH_P_IPV6, 0, 11),
		LOAD_BYTE(6),
		IF_EQUAL(IPPROTO_HOPOPTS, 0, 2),
		LOAD_BYTE(40),
		IF_EQUAL(IPPROTO_ICMPV6, 6, 7),
		IF_EQUAL(IPPROTO_ICMPV6, 0, 6), /* MLD without Router Alert */
		LOAD_BYTE(40),
		IF_EQUAL(130, 3, 0),
		IF_EQUAL(131, 2, 0),
		IF_EQUAL(132, 1, 0),
		IF_EQUAL(143, 0, 1),
		ACCEPT,
		REJECT,
	};
	const struct sockaddr_ll link = { .sll_family = AF_PACKET,
					  .sll_protocol = htons(ETH_P_ALL),
					  .sll_ifindex = (int)ifindex };
	const int fd = socket_open(AF_PACKET, SOCK_DGRAM, 0);

	if (fd < 0)
		return fd;
	if (attach_filter(fd, untagged_gmp, LENGTH_OF(untagged_gmp)) ||
	    bind(fd, (const struct sockaddr *)&link, sizeof(link)))
		return socket_abandon(fd);
	return fd;
}

bool gmp_listener_receive(int fd, uint8_t *buffer, size_t capacity, struct reader *packet,
			  bool *from_host)
{
	struct sockaddr_ll sender = {};
	socklen_t size = sizeof(sender);
	const ssize_t length = recvfrom(fd, buffer, capacity, 0, (struct sockaddr *)&sender, &size);

	if (length < 0)
		return false;
	*packet = reader_of(buffer, sender.sll_pkttype == PACKET_OTHERHOST ? 0 : (size_t)length);
	*from_host = sender.sll_pkttype == PACKET_OUTGOING;
	return true;
}

int gmp_sender_open(enum family family)
{
	static const uint8_t ipv4_router_alert[] = { 0x94, 4, 0, 0 };
	static const uint8_t ipv6_router_alert[] = { 0, 0, 5, 2, 0, 0, 1, 0 };
	struct sock_filter nothing[] = { REJECT };
	const bool mld = family == FAMILY_IPV6;
	const int fd =
		socket_open(family_domain(family), SOCK_RAW, mld ? IPPROTO_ICMPV6 : IPPROTO_IGMP);

	if (fd < 0)
		return fd;
	if (attach_filter(fd, nothing, LENGTH_OF(nothing)) ||
	    (mld ? setsockopt(fd, IPPROTO_IPV6, IPV6_HOPOPTS, ipv6_router_alert,
			      sizeof(ipv6_router_alert))
		 : setsockopt(fd, IPPROTO_IP, IP_OPTIONS, ipv4_router_alert,
			      sizeof(ipv4_router_alert)) ||
			     socket_set(fd, IPPROTO_IP, IP_TOS, TOS_NETWORK_CONTROL)))
		return socket_abandon(fd);
	return fd;
}

int gmp_send_query(int fd, uint32_t ifindex, const struct address *source,
		   const struct gmp_query *query)
{
	const struct path path = { .remote.address = gmp_query_destination(query),
				   .local = *source };
	uint8_t buffer[GMP_QUERY_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	gmp_encode_query(&writer, query);
	if (writer.failed)
		return -EMSGSIZE;
	return socket_send(fd, &path, ifindex, reader_of(buffer, writer.length));
}
