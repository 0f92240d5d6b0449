#include "ctl/command.h"

#include "base/log.h"
#include "control/protocol.h"

/* clang-format off */
#define COLUMNS(...) (const struct column[]){ __VA_ARGS__, {} }
#define INSTANCE { "instance", "INSTANCE", STYLE_COUNT, .optional = true }
#define RATES { "packets_per_second", "PKT/S", STYLE_COUNT }, { "bits_per_second", "RATE", STYLE_BIT_RATE }
#define SHOW_FIELDS(table, key, text) \
	.name = "show " table, .arguments = "[GROUP] [SOURCE]", .summary = text, .addresses_max = 2, \
	.layout = LAYOUT_TABLE, .json_key = key
#define SHOW(table, key, text, ...) \
	{ SHOW_FIELDS(table, key, text), .columns = COLUMNS(__VA_ARGS__) }
/* clang-format on */

static const struct command commands[] = {
	{ .name = "setup server",
	  .arguments = "[ADDRESS]",
	  .summary = "make this machine the Map-Server and a host, with a new key",
	  .addresses_max = 1,
	  .layout = LAYOUT_SETUP },
	{ .name = "setup host",
	  .arguments = "SERVER",
	  .summary = "make this machine a host, with the key on standard input",
	  .addresses_min = 1,
	  .addresses_max = 1,
	  .layout = LAYOUT_SETUP },
	{ .name = "show status",
	  .arguments = "",
	  .summary = "the daemon; exits 0 only if it is serving",
	  .layout = LAYOUT_RECORD,
	  .columns = COLUMNS({ "name", "Name" }, { "version", "Version" }, { "roles", "Roles" },
			     { "state", "State" }, { "uptime_seconds", "Uptime", STYLE_SECONDS },
			     { "xtr_id", "xTR-ID", .optional = true },
			     { "rlocs", "RLOCs", .optional = true },
			     { "map_servers", "Map-Servers", .optional = true },
			     { "unresolved_names", "Unresolved names", .optional = true },
			     { "missing_links", "Missing links", .optional = true },
			     { "map_cache_entries", "Map-cache entries", .optional = true },
			     { "streams", "Streams", .optional = true },
			     { "lists", "Lists", .optional = true },
			     { "registrations_held", "Registrations held", .optional = true }) },
	{ .name = "show peers",
	  .arguments = "[dev LINK]",
	  .summary = "the other hosts, their addresses, and whether they answer",
	  .takes_link = true,
	  .layout = LAYOUT_TABLE,
	  .json_key = "peers",
	  .columns = COLUMNS(INSTANCE, { "rloc", "RLOC" }, { "state", "STATE" },
			     { "round_trip_microseconds", "RTT-US", STYLE_COUNT },
			     { "addresses", "ADDRESSES" }) },
	SHOW("interfaces", "interfaces", "the links, and which path each uses and why",
	     { "name", "INTERFACE" }, { "side", "SIDE" }, { "state", "STATE" }, INSTANCE,
	     { "mtu", "MTU", STYLE_COUNT }, { "eid_prefixes", "EID-PREFIXES" },
	     { "igmp_querier", "QUERIER" }, { "deferring", "DEFERRING", .optional = true },
	     { "path", "PATH" }, { "reason", "WHY" }),
	SHOW("groups", "groups", "what this site's receivers have joined",
	     { "interface", "INTERFACE" }, INSTANCE, { "source", "SOURCE" }, { "group", "GROUP" },
	     { "state", "STATE" }, { "origin", "BY" }, { "reporter", "REPORTER" },
	     { "age_seconds", "AGE", STYLE_SECONDS },
	     { "expires_seconds", "EXPIRES", STYLE_SECONDS }, { "packets", "PACKETS", STYLE_COUNT },
	     RATES),
	SHOW("map-cache", "map_cache", "where this site's streams are sent", INSTANCE,
	     { "source", "SOURCE" }, { "group", "GROUP" }, { "state", "STATE" }, { "path", "PATH" },
	     { "age_seconds", "AGE", STYLE_SECONDS },
	     { "expires_seconds", "EXPIRES", STYLE_SECONDS }, { "packets", "PACKETS", STYLE_COUNT },
	     { "bytes", "BYTES", STYLE_BYTES }, RATES, { "rlocs", "RLOCS" }),
	SHOW("eids", "eids", "the unicast prefixes in use, here and at other sites", INSTANCE,
	     { "prefix", "PREFIX" }, { "state", "STATE" }, { "age_seconds", "AGE", STYLE_SECONDS },
	     { "packets", "PACKETS", STYLE_COUNT }, { "bytes", "BYTES", STYLE_BYTES }, RATES,
	     { "rlocs", "RLOCS (PRIORITY, WEIGHT)" }),
	SHOW("registrations", "registrations", "what this xTR registers, or this Map-Server holds",
	     INSTANCE, { "source", "SOURCE" }, { "group", "GROUP" }, { "rloc", "RLOC" },
	     { "level", "LEVEL", STYLE_COUNT, .optional = true }, { "state", "STATE" },
	     { "map_server", "MAP-SERVER", .optional = true }, { "site", "SITE", .optional = true },
	     { "expires_seconds", "EXPIRES", STYLE_SECONDS, .optional = true }),
	SHOW("rlocs", "rlocs", "the sites that get copies, and the way to each", { "rloc", "RLOC" },
	     { "state", "STATE" }, { "probe", "PROBE" },
	     { "round_trip_microseconds", "RTT-US", STYLE_COUNT }, { "interface", "INTERFACE" },
	     { "next_hop", "NEXT-HOP" }, { "inner_mtu", "INNER-MTU", STYLE_COUNT },
	     { "copies", "COPIES", STYLE_COUNT }, { "bytes", "BYTES", STYLE_BYTES }, RATES,
	     { "lost", "LOST", STYLE_COUNT }),
	SHOW("pim", "pim", "PIM neighbours, joins and asserts, and this site's other xTRs",
	     { "interface", "INTERFACE" }, { "kind", "KIND" }, INSTANCE, { "source", "SOURCE" },
	     { "group", "GROUP" }, { "address", "ADDRESS" }, { "state", "STATE" },
	     { "age_seconds", "AGE", STYLE_SECONDS },
	     { "expires_seconds", "EXPIRES", STYLE_SECONDS }),
	SHOW("referrals", "referrals", "the delegations that this DDT resolver has learned",
	     INSTANCE, { "prefix", "PREFIX" }, { "entries", "ENTRIES" }, { "action", "ACTION" },
	     { "keys", "KEYS", STYLE_COUNT }, { "expires_seconds", "EXPIRES", STYLE_SECONDS },
	     { "nodes", "NODES" }),
	{ SHOW_FIELDS("counters", "counters", "the drops and events counted so far; see --all"),
	  .hidden_if_zero = "value",
	  .columns = COLUMNS({ "scope", "SCOPE" }, { "name", "COUNTER" },
			     { "value", "VALUE", STYLE_COUNT }, { "meaning", "MEANING" }) },
	{ .name = "join",
	  .arguments = "GROUP [SOURCE] [dev LINK]",
	  .summary = "add a static receiver, on every site link by default",
	  .addresses_min = 1,
	  .addresses_max = 2,
	  .takes_link = true },
	{ .name = "leave",
	  .arguments = "GROUP [SOURCE] [dev LINK]",
	  .summary = "remove a static receiver",
	  .addresses_min = 1,
	  .addresses_max = 2,
	  .takes_link = true },
	{ .name = "lookup",
	  .arguments = "SOURCE GROUP [dev LINK]",
	  .summary = "ask the mapping system for a replication list",
	  .addresses_min = 2,
	  .addresses_max = 2,
	  .takes_link = true,
	  .layout = LAYOUT_RECORD,
	  .columns = COLUMNS({ "instance", "Instance", .optional = true }, { "source", "Source" },
			     { "group", "Group" }, { "ttl_seconds", "Valid for", STYLE_SECONDS },
			     { "rlocs", "RLOCs, by level" },
			     { "referrals", "Referral path", .optional = true }) },
	{ .name = "why",
	  .arguments = "SOURCE GROUP [dev LINK]",
	  .summary = "find the first broken link of a stream on this node",
	  .addresses_min = 2,
	  .addresses_max = 2,
	  .takes_link = true,
	  .layout = LAYOUT_CHAIN,
	  .json_key = "steps" },
	{ .name = "tree",
	  .arguments = "GROUP [SOURCE] [dev LINK]",
	  .summary = "draw a group's replication tree; see --dot",
	  .addresses_min = 1,
	  .addresses_max = 2,
	  .takes_link = true,
	  .layout = LAYOUT_TREE,
	  .json_key = "trees" },
	{ .name = "monitor",
	  .arguments = "",
	  .summary = "print events as they happen",
	  .layout = LAYOUT_EVENTS },
	{ .name = "reload",
	  .arguments = "",
	  .summary = "apply the changes in the configuration file" },
	{ .name = "restart",
	  .arguments = "",
	  .summary = "run the installed binary in the daemon's place",
	  .layout = LAYOUT_RESTART },
};

void command_print_help(FILE *out)
{
	for (size_t i = 0; i < LENGTH_OF(commands); i++)
		fprintf(out, "  %-36s %s\n",
			text_format("%s %s", commands[i].name, commands[i].arguments).text,
			commands[i].summary);
}

static const struct command *find(const char *name)
{
	struct text shown = text_format("%s", name);

	for (size_t i = 0; i < LENGTH_OF(commands); i++)
		if (strcmp(name, commands[i].name) == 0)
			return &commands[i];
	text_make_printable(shown.text);
	fprintf(stderr, "lispcastctl: there is no command '%s'. There are:\n", shown.text);
	command_print_help(stderr);
	return NULL;
}

static json_t *printable_string(const char *word)
{
	struct text text = text_format("%s", word);

	text_make_printable(text.text);
	return json_string(text.text);
}

json_t *command_parse(int count, char *const *words, const struct command **command)
{
	const bool has_two_words = strcmp(words[0], "show") == 0 || strcmp(words[0], "setup") == 0;
	int next = count > 1 && has_two_words ? 2 : 1;
	json_t *request, *addresses;

	*command = find(next == 2 ? text_format("%s %s", words[0], words[1]).text : words[0]);
	if (!*command)
		return NULL;
	addresses = json_array();
	request = json_pack("{si ss so}", "version", CONTROL_VERSION, "command", (*command)->name,
			    "addresses", addresses);
	for (; next < count &&
	       ((*command)->layout == LAYOUT_SETUP || strcmp(words[next], "dev") != 0);
	     next++)
		json_array_append_new(addresses, printable_string(words[next]));
	if ((*command)->takes_link && next + 2 == count) {
		json_object_set_new(request, "dev", printable_string(words[next + 1]));
		next = count;
	}
	if (next == count && json_array_size(addresses) >= (*command)->addresses_min &&
	    json_array_size(addresses) <= (*command)->addresses_max)
		return request;
	fprintf(stderr, "Usage: lispcastctl %s %s\n", (*command)->name, (*command)->arguments);
	json_decref(request);
	return NULL;
}
