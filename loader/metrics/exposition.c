#include "metrics/exposition.h"

#include <event2/buffer.h>

#include "datapath/reasons.h"

#include "maps/shapes.h"

struct page {
	struct evbuffer *buffer;
	const char *family;
};

static void begin_family(struct page *page, const char *name, const char *help)
{
	page->family = name;
	evbuffer_add_printf(page->buffer, "# HELP lispcast_%s %s\n# TYPE lispcast_%s %s\n", name,
			    help, name, strstr(name, "_total") ? "counter" : "gauge");
}

/* In `labels`, names alternate with their values, up to a NULL. */
static void add_sample(const struct page *page, uint64_t value, const char *const *labels)
{
	evbuffer_add_printf(page->buffer, "lispcast_%s", page->family);
	for (const char *const *label = labels; *label; label += 2) {
		struct text text = text_format("%s", label[1]);

		text_make_printable(text.text);
		evbuffer_add_printf(page->buffer, "%s%s=\"", label == labels ? "{" : ",", *label);
		for (const char *c = text.text; *c; c++)
			evbuffer_add_printf(page->buffer, "%s%c",
					    *c == '"' || *c == '\\' ? "\\" : "", *c);
		evbuffer_add_printf(page->buffer, "\"%s", label[2] ? "" : "}");
	}
	evbuffer_add_printf(page->buffer, " %lu\n", value);
}

#define SAMPLE(page, value, ...) add_sample(page, value, (const char *const[]){ __VA_ARGS__, NULL })

static void write_counters(const struct page *page, const struct metrics_sources *sources,
			   bool drops)
{
	const char *label = drops ? "reason" : "event";

	for (enum reason reason = 0; sources->datapath && reason < REASON_COUNT; reason++)
		if (reason_infos[reason].name && reason_infos[reason].dropped == drops)
			SAMPLE(page, datapath_reason_count(sources->datapath, reason), "scope",
			       "datapath", label, reason_infos[reason].name);
	for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
		if (counter_infos[counter].dropped == drops)
			SAMPLE(page, sources->world->counters[counter], "scope", "daemon", label,
			       counter_infos[counter].name);
}

static void write_fill(const struct page *page, const struct metrics_sources *sources, bool limits)
{
	const struct datapath *datapath = sources->datapath;
	const struct datapath_settings *most = &sources->config->datapath;
	const struct server *server = sources->server;

	if (datapath) {
		SAMPLE(page, limits ? most->max_streams : datapath->streams.installed, "map",
		       "streams");
		SAMPLE(page, limits ? most->max_lists : HASH_COUNT(datapath->lists.table), "map",
		       "lists");
		SAMPLE(page, limits ? most->max_copies : datapath->lists.copies.used, "map",
		       "copies");
		SAMPLE(page, limits ? most->max_rlocs : datapath->adjacencies.rloc_count, "map",
		       "rlocs");
		SAMPLE(page, limits ? most->max_eids : HASH_COUNT(datapath->xtr->eids.entries),
		       "map", "eids");
		SAMPLE(page, limits ? DEVMAPS_MAX : HASH_COUNT(datapath->lists.devmaps.table),
		       "map", "shapes");
	}
	if (server) {
		SAMPLE(page,
		       limits ? server->settings->max_registrations : server->registry.member_count,
		       "map", "registrations");
		SAMPLE(page, limits ? server->settings->max_watches : server->watches.unregistered,
		       "map", "watches");
	}
}

static void write_servers(struct page *page, const struct metrics_sources *sources)
{
	static const char *const states[] = { "registered", "incomplete", "pending", "no answer",
					      STATE_UNRESOLVED };
	const struct xtr *xtr = sources->datapath->xtr;

	begin_family(page, "map_server_state",
		     "1 for the state of our registration with a Map-Server.");
	for (uint32_t i = 0; i < xtr->registrar_count; i++) {
		const struct registrar *registrar = xtr->registrars[i];
		const struct text server =
			config_peer_text(sources->config, &registrar->server->address);
		const char *state = registrar_state(
			registrar, config_name_failure(sources->config, sources->names,
						       &registrar->server->address));

		for (size_t s = 0; s < LENGTH_OF(states); s++)
			SAMPLE(page, strcmp(state, states[s]) == 0, "server", server.text, "state",
			       states[s]);
	}
}

static void write_ifaces_and_rlocs(struct page *page, const struct datapath *datapath)
{
	begin_family(page, "interface_up", "Whether a link is up and served.");
	FOR_EACH_IFACE(iface, &datapath->ifaces)
		if (iface->settings || iface->link.ifindex)
			SAMPLE(page, iface->attached && iface->link.running, "interface",
			       iface_name(iface), "path", iface->xdp.receives ? "xdp" : "tc");

	for (uint32_t lost = 0; lost < 2; lost++) {
		begin_family(page, lost ? "rloc_lost_copies_total" : "rloc_copies_total",
			     lost ? "Copies for an RLOC that a link refused."
				  : "Copies for an RLOC.");
		TABLE_FOR_EACH(adjacency, datapath->adjacencies.table) {
			const struct adjacency_counters_value counted =
				adjacency_counters(&datapath->adjacencies, adjacency);

			if (!adjacency->key.vif)
				SAMPLE(page, lost ? counted.lost : counted.copies, "rloc",
				       address_text(&adjacency->key.rloc).text);
		}
	}
}

static void write_groups(struct page *page, const struct streams *streams, uint32_t limit,
			 bool bytes)
{
	begin_family(page, bytes ? "group_bytes_total" : "group_packets_total",
		     bytes ? "Bytes that matched an entry." : "Packets that matched an entry.");
	for (const struct stream *stream = streams->table; stream && limit--;
	     stream = stream->hh.next) {
		const struct stream_counters_value counted =
			streams_counters(streams, &stream->key);

		SAMPLE(page, bytes ? counted.bytes : counted.packets, "instance_id",
		       text_format("%u", stream->key.instance).text, "source",
		       address_text(&stream->key.source).text, "group",
		       address_text(&stream->key.group).text);
	}
}

void exposition_write(const struct metrics_sources *sources, struct evbuffer *buffer)
{
	const uint32_t max_groups = sources->config->metrics.max_groups;
	struct page page = { .buffer = buffer };

	begin_family(&page, "build_info", "The version that runs.");
	SAMPLE(&page, 1, "version", LISPCAST_VERSION);
	begin_family(&page, "drops_total",
		     "Packets, copies and messages that were refused or lost.");
	write_counters(&page, sources, true);
	begin_family(&page, "events_total",
		     "Control messages, and packets that took a slower way.");
	write_counters(&page, sources, false);
	begin_family(&page, "map_entries", "What a table holds.");
	write_fill(&page, sources, false);
	begin_family(&page, "map_max_entries", "What it can hold.");
	write_fill(&page, sources, true);
	if (!sources->datapath)
		return;
	write_servers(&page, sources);
	write_ifaces_and_rlocs(&page, sources->datapath);
	if (max_groups) {
		write_groups(&page, &sources->datapath->streams, max_groups, false);
		write_groups(&page, &sources->datapath->streams, max_groups, true);
	}
}
