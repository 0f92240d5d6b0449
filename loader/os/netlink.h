/* Requests to the kernel, answered before the call returns. Results are 0 or a negative errno. */
#pragma once

#include <libmnl/libmnl.h>

#include "base/address.h"

#define ATTRIBUTES_MAX 64

struct netlink {
	struct mnl_socket *socket;
	uint32_t sequence;
};

struct netlink_request {
	struct nlmsghdr header;
	uint8_t room[1024];
};

/* The attributes are indexed by type, and an absent attribute is NULL. */
struct attributes {
	const struct nlattr *of[ATTRIBUTES_MAX];
};

/* A reader is embedded in the structure that collects the answer. */
struct netlink_reader {
	void (*read)(struct netlink_reader *reader, const struct nlmsghdr *message);
};

int netlink_open(struct netlink *netlink, int bus);
void netlink_close(struct netlink *netlink);

/* This starts a request, and returns the zeroed header that is particular to its type. */
#define NETLINK_BEGIN(request, type, flags, header_type) \
	((header_type *)netlink_begin(request, type, flags, sizeof(header_type)))
void *netlink_begin(struct netlink_request *request, uint16_t type, uint16_t flags,
		    size_t header_size);

/* `reader` may be NULL. -EINTR says that a dump was overtaken by a change. */
int netlink_ask(struct netlink *netlink, struct netlink_request *request,
		struct netlink_reader *reader);

/* With this, the kernel takes the fields and attributes of a request for a dump as a filter. */
int netlink_ask_filtered(struct netlink *netlink, struct netlink_request *request,
			 struct netlink_reader *reader);

void attributes_parse(struct attributes *attributes, const struct nlmsghdr *message,
		      size_t header_size);
void attributes_parse_nested(struct attributes *attributes, const struct nlattr *nest);
void attributes_parse_bytes(struct attributes *attributes, const void *start, size_t length);

/* Each getter gives zero, "" or false for an attribute that is absent or of the wrong size. */
uint32_t attribute_number(const struct nlattr *attribute);
const char *attribute_string(const struct nlattr *attribute);
struct address attribute_address(const struct nlattr *attribute);
bool attribute_mac(const struct nlattr *attribute, uint8_t mac[6]);

void netlink_put_address(struct netlink_request *request, uint16_t type,
			 const struct address *address);
