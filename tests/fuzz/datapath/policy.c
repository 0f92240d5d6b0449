#include <netinet/in.h>

#include "tests/fuzz/datapath/datapath.h"

#include "maps/allowed_itrs.h"

#define LISP_CONTROL_PORT 4342

/* The addresses lie close together, so that one changed bit makes one sender into another. */
static const struct {
	const char *rloc;
	enum sender_right right;
	uint32_t instance;
	const char *addresses;
} rights[] = {
	{ "192.0.2.2", SENDS_FOR_SOURCES, 0, "10.9.0.0/24" },
	{ "192.0.2.2", SENDS_FOR_SOURCES, 0, "fd00:9::/64" },
	{ "192.0.2.2", SENDS_FOR_SOURCES, 0, "192.0.2.2" },
	{ "2001:db8::2", SENDS_FOR_SOURCES, 0, "10.9.0.0/24" },
	{ "2001:db8::2", SENDS_FOR_SOURCES, 0, "fd00:9::/64" },
	{ "192.0.2.3", SENDS_FOR_SOURCES, TENANT, "10.9.0.0/24" },
	{ "192.0.2.3", SENDS_FOR_SOURCES, TENANT, "::/0" },
	{ "192.0.2.4", RELAYS_SOURCES, 0, "10.9.0.0/23" },
	{ "192.0.2.4", RELAYS_SOURCES, 0, "fd00:9::/64" },
	{ "192.0.2.4", RELAYS_GROUPS, 0, "232.1.1.0/24" },
	{ "192.0.2.4", RELAYS_GROUPS, 0, "224.0.0.0/8" },
	{ "192.0.2.4", RELAYS_GROUPS, 0, "::/0" },
};

static const struct {
	const char *rlocs;
	uint32_t where;
} allowed[] = {
	{ "192.0.2.5", ALLOWED_IN_INSTANCE(TENANT) },
	{ "192.0.2.6", ALLOWED_AS_BORDER },
	{ "192.0.2.8/31", ALLOWED_EVERYWHERE },
	{ "2001:db8::8/127", ALLOWED_EVERYWHERE },
};

void policy_install(void)
{
	for (size_t i = 0; i < LENGTH_OF(rights); i++)
		add_right(rights[i].rloc, rights[i].right, rights[i].instance, rights[i].addresses);
	for (size_t i = 0; i < LENGTH_OF(allowed); i++)
		put_prefix(programs.map.allowed_itrs, allowed[i].where, allowed[i].rlocs,
			   &(bool){ true });
	programs.settings->restrict_itrs = true;
	programs.settings->sender_generation = 1;
}

static bool is_in(const struct address *address, const char *text)
{
	const struct prefix prefix = fixture_prefix(text);

	return prefix_contains(&prefix, address);
}

static bool is_in_any(const struct address *address, const char *const *prefixes)
{
	for (; *prefixes; prefixes++)
		if (is_in(address, *prefixes))
			return true;
	return false;
}

#define IS_IN_ANY(address, ...) is_in_any(address, (const char *const[]){ __VA_ARGS__, NULL })

bool policy_is_own_rloc(const struct address *address)
{
	return IS_IN_ANY(address, OWN_RLOCS);
}

bool policy_is_own_source(const struct address *address)
{
	return IS_IN_ANY(address, SITE_PREFIXES, OWN_RLOCS);
}

static bool has_right(const struct reading *reading, enum sender_right right,
		      const struct address *address)
{
	for (size_t i = 0; i < LENGTH_OF(rights); i++)
		if (rights[i].right == right && rights[i].instance == reading->instance &&
		    is_in(&reading->outer.source, rights[i].rloc) &&
		    is_in(address, rights[i].addresses))
			return true;
	return false;
}

static bool is_allowed(const struct reading *reading, uint32_t where)
{
	for (size_t i = 0; i < LENGTH_OF(allowed); i++)
		if (allowed[i].where == where && is_in(&reading->outer.source, allowed[i].rlocs))
			return true;
	return false;
}

bool policy_accepts_sender(const struct reading *reading)
{
	const struct ip_header *inner = &reading->packet.ip;

	if (has_right(reading, SENDS_FOR_SOURCES, &inner->source) ||
	    is_allowed(reading, ALLOWED_EVERYWHERE) ||
	    is_allowed(reading, ALLOWED_IN_INSTANCE(reading->instance)))
		return true;
	return address_is_routable_group(&inner->destination) &&
	       (is_allowed(reading, ALLOWED_AS_BORDER) ||
		(has_right(reading, RELAYS_SOURCES, &inner->source) &&
		 has_right(reading, RELAYS_GROUPS, &inner->destination)));
}

/* The types are those of RFC 3810 §5, RFC 2710 §3.1, RFC 4861 §4, RFC 7761 §4.9 and RFC 5059 §4. */
bool policy_is_link_signalling(const struct packet *packet)
{
	enum {
		MLD_QUERY = 130,
		REDIRECT = 137,
		MLD2_REPORT = 143,
		REGISTER = 1,
		REGISTER_STOP = 2,
		CANDIDATE_RP_ADVERTISEMENT = 8,
	};
	const bool ipv6 = packet->ip.source.family == FAMILY_IPV6;
	uint8_t type;

	if (!packet->transport.left)
		return false;
	type = packet->transport.next[0];
	if (packet->protocol == IPPROTO_PIM)
		return address_is_multicast(&packet->ip.destination) ||
		       ((type & 0xf) != REGISTER && (type & 0xf) != REGISTER_STOP &&
			(type & 0xf) != CANDIDATE_RP_ADVERTISEMENT);
	if (ipv6 && packet->protocol == IPPROTO_ICMPV6)
		return (type >= MLD_QUERY && type <= REDIRECT) || type == MLD2_REPORT;
	return !ipv6 && packet->protocol == IPPROTO_IGMP;
}

/* The kernel gives no socket a whole datagram that ends inside its UDP header. */
static uint16_t udp_port_of(const struct packet *packet)
{
	struct reader udp = packet->transport;
	const bool is_cut_short = udp.left < UDP_HEADER_LENGTH && !packet->ip.fragment;

	return packet->protocol == IPPROTO_UDP && !is_cut_short ? (uint16_t)read_u32(&udp) : 0;
}

bool policy_is_for_daemon(const struct packet *packet, enum test_list list)
{
	return packet->transport.left &&
	       (list == TO_TRANSPARENT_HOST ||
		IS_IN_ANY(&packet->ip.destination, GATEWAY_ADDRESSES)) &&
	       (packet->protocol == IPPROTO_PIM || udp_port_of(packet) == LISP_DATA_PORT ||
		udp_port_of(packet) == LISP_CONTROL_PORT);
}

bool policy_must_deliver(const struct reading *reading)
{
	enum {
		LISP_KEY_ID_BITS = 0x03,
		ECN_CE = 3,
		PORT_OF_SEEDS = 5001,
	};
	const struct packet *packet = &reading->packet;
	struct udp_datagram datagram;

	return reading->tunnelled && !(reading->lisp_flags & LISP_KEY_ID_BITS) &&
	       (!reading->instance || reading->instance == TENANT) &&
	       (reading->outer.tos & ECN_CE) != ECN_CE &&
	       MIN(reading->outer.ttl, packet->ip.ttl) > 1 &&
	       !udp_decode(packet->bytes, &datagram) && !packet->extension_headers &&
	       datagram.destination_port == PORT_OF_SEEDS &&
	       IS_IN_ANY(&packet->ip.destination, "232.1.1.1", "ff3e::8000:1", "10.1.0.2",
			 "fd00:1::2") &&
	       IS_IN_ANY(&packet->ip.source, "10.9.0.0/16", "fd00:9::/32") &&
	       policy_accepts_sender(reading);
}
