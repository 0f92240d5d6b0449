#include "os/firewall.h"

#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>

#include "base/log.h"
#include "os/netlink.h"
#include "os/socket.h"

#define NFT_MESSAGE(type) (NFNL_SUBSYS_NFTABLES << 8 | (type))
#define DUMP_ATTEMPTS 3

struct chain_finder {
	struct netlink_reader reader;
	ARRAY(struct text) dormant; /* the tables whose chains see no packets */
	struct text chain;
};

/* The two families of legacy iptables differ only in these. */
struct legacy_family {
	const char *program;
	const char *table_list;
	int domain;
	int level;
	size_t entry_size;
};

_Static_assert(sizeof(struct ipt_getinfo) == sizeof(struct ip6t_getinfo) &&
		       sizeof(struct ipt_get_entries) == sizeof(struct ip6t_get_entries),
	       "both families take the same requests");

static uint32_t big_number(const struct nlattr *attribute)
{
	return ntohl(attribute_number(attribute));
}

/* The result is as nft spells it, or empty for a family that sees no routed packets. */
static struct text table_text(const struct nlmsghdr *message, const struct nlattr *name)
{
	const uint8_t family =
		((const struct nfgenmsg *)mnl_nlmsg_get_payload(message))->nfgen_family;
	const char *word = family == NFPROTO_INET   ? "inet"
			   : family == NFPROTO_IPV4 ? "ip"
			   : family == NFPROTO_IPV6 ? "ip6"
						    : NULL;

	return word ? text_format("%s %s", word, attribute_string(name)) : (struct text){};
}

static void note_table(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct attributes found;

	attributes_parse(&found, message, sizeof(struct nfgenmsg));
	if (big_number(found.of[NFTA_TABLE_FLAGS]) & NFT_TABLE_F_DORMANT)
		ARRAY_APPEND(&container_of(reader, struct chain_finder, reader)->dormant,
			     table_text(message, found.of[NFTA_TABLE_NAME]));
}

/* Nothing can jump to a chain that has a hook, so all its users are its own rules. */
static void note_chain(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct chain_finder *finder = container_of(reader, struct chain_finder, reader);
	struct attributes found, hook;
	struct text table;

	attributes_parse(&found, message, sizeof(struct nfgenmsg));
	attributes_parse_nested(&hook, found.of[NFTA_CHAIN_HOOK]);
	table = table_text(message, found.of[NFTA_CHAIN_TABLE]);
	if (!*table.text || big_number(hook.of[NFTA_HOOK_HOOKNUM]) != NF_INET_FORWARD ||
	    (big_number(found.of[NFTA_CHAIN_POLICY]) == NF_ACCEPT &&
	     !big_number(found.of[NFTA_CHAIN_USE])))
		return;
	FOR_EACH(dormant, &finder->dormant)
		if (strcmp(dormant->text, table.text) == 0)
			return;
	finder->chain = text_format("nftables chain %s %s", table.text,
				    attribute_string(found.of[NFTA_CHAIN_NAME]));
}

static void dump(struct netlink *netlink, uint16_t type, struct netlink_reader *reader)
{
	struct netlink_request request;
	int result = -EINTR;

	for (uint32_t i = 0; i < DUMP_ATTEMPTS && result == -EINTR; i++) {
		NETLINK_BEGIN(&request, type, NLM_F_DUMP, struct nfgenmsg);
		result = netlink_ask(netlink, &request, reader);
	}
}

static struct text nftables_chain(void)
{
	struct chain_finder finder = { .reader.read = note_table };
	struct netlink netlink = {};

	if (!netlink_open(&netlink, NETLINK_NETFILTER)) {
		dump(&netlink, NFT_MESSAGE(NFT_MSG_GETTABLE), &finder.reader);
		finder.reader.read = note_chain;
		dump(&netlink, NFT_MESSAGE(NFT_MSG_GETCHAIN), &finder.reader);
	}
	netlink_close(&netlink);
	ARRAY_CLEAR(&finder.dormant);
	return finder.chain;
}

/* A chain's policy is its last entry, which has no matches and a standard target. */
static bool legacy_policy_drops(int fd, const struct legacy_family *family,
				const struct ipt_getinfo *info)
{
	const size_t place = info->underflow[NF_INET_FORWARD] + family->entry_size;
	socklen_t length = (socklen_t)(sizeof(struct ipt_get_entries) + info->size);
	struct ipt_get_entries *entries = allocate(1, length);
	struct xt_standard_target target = { .verdict = -NF_ACCEPT - 1 };

	memcpy(entries->name, info->name, sizeof(entries->name));
	entries->size = info->size;
	if (place + sizeof(target) <= info->size &&
	    !getsockopt(fd, family->level, IPT_SO_GET_ENTRIES, entries, &length))
		memcpy(&target, (const uint8_t *)entries->entrytable + place, sizeof(target));
	free(entries);
	return target.verdict != -NF_ACCEPT - 1;
}

static bool legacy_table_filters(const struct legacy_family *family, const char *table)
{
	const int fd = socket_open(family->domain, SOCK_DGRAM, 0);
	struct ipt_getinfo info = {};
	bool filters;

	if (fd < 0)
		return false;
	strlcpy(info.name, table, sizeof(info.name));
	filters = !getsockopt(fd, family->level, IPT_SO_GET_INFO, &info,
			      &(socklen_t){ sizeof(info) }) &&
		  info.valid_hooks & 1U << NF_INET_FORWARD &&
		  (info.hook_entry[NF_INET_FORWARD] != info.underflow[NF_INET_FORWARD] ||
		   legacy_policy_drops(fd, family, &info));
	close(fd);
	return filters;
}

/* We ask only about the tables that are listed, since asking about another would create it. */
static struct text legacy_chain(const struct legacy_family *family)
{
	FILE *list = fopen(family->table_list, "re");
	char table[XT_TABLE_MAXNAMELEN + 1];
	struct text chain = {};

	if (!list)
		return chain;
	while (!*chain.text && fgets(table, sizeof(table), list)) {
		table[strcspn(table, "\n")] = '\0';
		if (legacy_table_filters(family, table))
			chain = text_format("%s chain FORWARD of table %s", family->program, table);
	}
	fclose(list);
	return chain;
}

struct text firewall_forward_chain(void)
{
	static const struct legacy_family families[] = {
		{ "iptables-legacy", "/proc/net/ip_tables_names", AF_INET, IPPROTO_IP,
		  sizeof(struct ipt_entry) },
		{ "ip6tables-legacy", "/proc/net/ip6_tables_names", AF_INET6, IPPROTO_IPV6,
		  sizeof(struct ip6t_entry) },
	};
	struct text chain = nftables_chain();

	for (size_t i = 0; i < LENGTH_OF(families) && !*chain.text; i++)
		chain = legacy_chain(&families[i]);
	text_make_printable(chain.text);
	return chain;
}
