#include "os/netlink.h"

#include <errno.h>
#include <sys/socket.h>

#define DUMP_BUFFER_SIZE 32768

int netlink_open(struct netlink *netlink, int bus)
{
	netlink->socket = mnl_socket_open2(bus, SOCK_CLOEXEC);
	if (!netlink->socket || mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID))
		return -errno;
	return 0;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink->socket)
		mnl_socket_close(netlink->socket);
	netlink->socket = NULL;
}

void *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
		    size_t header_size)
{
	memset(request, 0, sizeof(*request));
	mnl_nlmsg_put_header(request);
	request->header.nlmsg_type = type;
	request->header.nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	return mnl_nlmsg_put_extra_header(&request->header, header_size);
}

/* This reads to the end whatever happens, since a half-read dump blocks the next dump. */
int netlink_ask(struct netlink *netlink, struct netlink_request *request,
		struct netlink_reader *reader)
{
	_Alignas(struct nlmsghdr) uint8_t buffer[DUMP_BUFFER_SIZE];
	bool interrupted = false;

	request->header.nlmsg_seq = ++netlink->sequence;
	if (mnl_socket_sendto(netlink->socket, request, request->header.nlmsg_len) < 0)
		return -errno;
	for (;;) {
		int left = (int)mnl_socket_recvfrom(netlink->socket, buffer, sizeof(buffer));

		if (left < 0 && errno != EINTR)
			return -errno;
		for (const struct nlmsghdr *message = (const struct nlmsghdr *)buffer;
		     mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
			if (message->nlmsg_seq != netlink->sequence)
				continue;
			interrupted |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
			if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
				return interrupted ? -EINTR
						   : *(const int *)mnl_nlmsg_get_payload(message);
			if (reader)
				reader->read(reader, message);
		}
	}
}

int netlink_ask_filtered(struct netlink *netlink, struct netlink_request *request,
			 struct netlink_reader *reader)
{
	int result;

	if (mnl_socket_setsockopt(netlink->socket, NETLINK_GET_STRICT_CHK, &(int){ 1 },
				  sizeof(int)))
		return -errno;
	result = netlink_ask(netlink, request, reader);
	mnl_socket_setsockopt(netlink->socket, NETLINK_GET_STRICT_CHK, &(int){ 0 }, sizeof(int));
	return result;
}

static int file_attribute(const struct nlattr *attribute, void *owner)
{
	struct attributes *attributes = owner;

	if (mnl_attr_get_type(attribute) < ATTRIBUTES_MAX)
		attributes->of[mnl_attr_get_type(attribute)] = attribute;
	return MNL_CB_OK;
}

void attributes_parse(struct attributes *attributes, const struct nlmsghdr *message,
		      size_t header_size)
{
	*attributes = (struct attributes){};
	mnl_attr_parse(message, (unsigned int)header_size, file_attribute, attributes);
}

void attributes_parse_nested(struct attributes *attributes, const struct nlattr *nest)
{
	*attributes = (struct attributes){};
	if (nest)
		mnl_attr_parse_nested(nest, file_attribute, attributes);
}

void attributes_parse_bytes(struct attributes *attributes, const void *start, size_t length)
{
	*attributes = (struct attributes){};
	mnl_attr_parse_payload(start, length, file_attribute, attributes);
}

static size_t size_of(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_payload_len(attribute) : 0;
}

uint32_t attribute_number(const struct nlattr *attribute)
{
	switch (size_of(attribute)) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(attribute);
	case sizeof(uint16_t):
		return mnl_attr_get_u16(attribute);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(attribute);
	case sizeof(uint64_t):
		return (uint32_t)mnl_attr_get_u64(attribute);
	default:
		return 0;
	}
}

const char *attribute_string(const struct nlattr *attribute)
{
	if (!attribute || mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) < 0)
		return "";
	return mnl_attr_get_str(attribute);
}

struct address attribute_address(const struct nlattr *attribute)
{
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
		if (size_of(attribute) == family_bytes(family))
			return address_from_bytes(family, mnl_attr_get_payload(attribute));
	return (struct address){};
}

bool attribute_mac(const struct nlattr *attribute, uint8_t mac[6])
{
	if (size_of(attribute) != 6)
		return false;
	memcpy(mac, mnl_attr_get_payload(attribute), 6);
	return true;
}

void netlink_put_address(struct netlink_request *request, uint16_t type,
			 const struct address *address)
{
	mnl_attr_put(&request->header, type, family_bytes(address->family), address->bytes);
}
