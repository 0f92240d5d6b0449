#include "datapath/lists.h"

#include "forwarding/route.h"

static const struct programs *programs_of(const struct lists *lists)
{
	return lists->adjacencies->ifaces->programs;
}

static void free_version(struct lists *lists, const struct list_version *version)
{
	struct copy_value *copies = programs_of(lists)->copies + version->first_copy;

	/*
	 * The list is deleted only now, since a packet may have read a stream's old value and been
	 * about to look the list up.
	 */
	if (version->deleted_id)
		bpf_map_delete_elem(programs_of(lists)->map.lists, &version->deleted_id);
	for (uint32_t i = 0; i < version->copies && copies[i].ifindex; i++)
		slot_release(lists->adjacencies, copies[i].adjacency);
	memset(copies, 0, version->copies * sizeof(*copies));
	spans_give_back(&lists->copies, version->first_copy, version->copies);
	devmap_release(&lists->devmaps, version->devmap);
}

static void free_versions(struct lists *lists, version_list_t *versions)
{
	FOR_EACH(version, versions)
		free_version(lists, version);
	ARRAY_CLEAR(versions);
}

static bool begin_grace(struct devmaps *devmaps)
{
	struct lists *lists = container_of(devmaps, struct lists, devmaps);

	lists->in_grace = lists->retiring;
	lists->retiring = (version_list_t){};
	return lists->in_grace.count;
}

static void end_grace(struct devmaps *devmaps)
{
	struct lists *lists = container_of(devmaps, struct lists, devmaps);

	free_versions(lists, &lists->in_grace);
}

int lists_open(struct lists *lists, struct loop *loop)
{
	spans_init(&lists->copies, lists->adjacencies->ifaces->settings->max_copies + SPARE_COPIES);
	devmaps_init(&lists->devmaps, begin_grace, end_grace);
	return devmaps_open(&lists->devmaps, loop, programs_of(lists));
}

void lists_init(struct lists *lists, struct adjacencies *adjacencies, struct prober *prober)
{
	*lists = (struct lists){ .adjacencies = adjacencies, .prober = prober };
}

void lists_close(struct lists *lists)
{
	devmaps_stop(&lists->devmaps);
	free_versions(lists, &lists->in_grace);
	free_versions(lists, &lists->retiring);
	devmaps_clear(&lists->devmaps);
	spans_clear(&lists->copies);
}

/*
 * Adjacencies that take copies come first. They are sorted by link, for XDP's runs, and then by
 * family, so that TC resizes the packet less often.
 */
static int compare_adjacencies(const void *first, const void *second)
{
	const struct adjacency *a = *(struct adjacency *const *)first,
			       *b = *(struct adjacency *const *)second;
	const struct adjacency_value *x = &a->egress.headers, *y = &b->egress.headers;

	if (adjacency_takes_copies(a) != adjacency_takes_copies(b))
		return adjacency_takes_copies(a) ? -1 : 1;
	if (x->ifindex != y->ifindex)
		return x->ifindex < y->ifindex ? -1 : 1;
	return address_compare(&a->key.rloc, &b->key.rloc);
}

static struct list_value summarize(const struct list *list)
{
	struct list_value value = { .mtu = UINT16_MAX, .xdp_burst = UINT16_MAX };
	uint32_t unqueued = 0;

	FOR_EACH(adjacency, &list->adjacencies) {
		const struct egress *egress = &(*adjacency)->egress;

		if (!adjacency_takes_copies(*adjacency)) {
			if (egress->state == ADJACENCY_NO_ROUTE ||
			    egress->state == ADJACENCY_NO_NEIGHBOUR)
				value.unreachable++;
			continue;
		}
		value.copies++;
		unqueued += egress->has_no_queue;
		value.to_host |= egress->is_for_host;
		if (egress->mtu < value.mtu)
			value.mtu = (uint16_t)egress->mtu;
		if (egress->xdp_burst < value.xdp_burst)
			value.xdp_burst = egress->xdp_burst;
		if (!value.outer_family) {
			value.outer_family = egress->headers.outer_family;
			value.room = egress->headers.overhead;
		}
	}
	value.paced = unqueued > 1;
	value.xdp_mtu = value.mtu;
	FOR_EACH(adjacency, &list->adjacencies) {
		const uint32_t link_mtu =
			(*adjacency)->egress.mtu + (*adjacency)->egress.headers.overhead;

		if (adjacency_takes_copies(*adjacency) && link_mtu - value.room < value.xdp_mtu)
			value.xdp_mtu = (uint16_t)(link_mtu - value.room);
	}
	return value;
}

static uint32_t run_length(struct adjacency *const *adjacencies, uint32_t count)
{
	uint32_t length = 1;

	while (length < count && adjacencies[length]->egress.headers.ifindex ==
					 adjacencies[0]->egress.headers.ifindex)
		length++;
	return length;
}

/* This fills the version's span, and gives the version a devmap if XDP can send every copy. */
static bool write_copies(struct lists *lists, const struct list *list, struct list_version *version)
{
	struct copy_value *copies = programs_of(lists)->copies + version->first_copy;
	struct adjacency *const *adjacencies = list->adjacencies.items;
	struct devmap_run runs[LINKS_MAX];
	uint32_t run_count = 0, index;
	bool by_xdp = version->copies;

	for (uint32_t start = 0, length; start < version->copies; start += length) {
		const struct egress *first = &adjacencies[start]->egress;

		length = run_length(adjacencies + start, version->copies - start);
		for (uint32_t i = start; i < start + length; i++) {
			if (!slot_hold(lists->adjacencies, adjacencies[i], &index))
				return false;
			copies[i] = (struct copy_value){ .ifindex = first->headers.ifindex,
							 .adjacency = (uint16_t)index,
							 .run_length = (uint16_t)length };
			by_xdp &= length <= adjacencies[i]->egress.xdp_width;
		}
		if (by_xdp)
			runs[run_count++] =
				(struct devmap_run){ .ifindex = first->headers.ifindex,
						     .iface_generation = first->iface_generation,
						     .copies = length };
	}
	if (by_xdp)
		version->devmap = devmap_hold(&lists->devmaps, runs, run_count);
	return true;
}

static void add_to_counts(struct lists *lists, const struct list *list, int sign)
{
	if (list->superseded)
		return;
	lists->list_count += (uint32_t)sign;
	lists->copy_count += (uint32_t)sign * list->version.copies;
}

static void set_superseded(struct lists *lists, struct list *list, bool superseded)
{
	add_to_counts(lists, list, -1);
	list->superseded = superseded;
	add_to_counts(lists, list, 1);
}

static bool publish(struct lists *lists, struct list *list)
{
	struct list_version version = {};
	struct list_value value;

	ARRAY_SORT(&list->adjacencies, compare_adjacencies);
	value = summarize(list);
	version.copies = value.copies;
	lists->limit_reached = LIMIT_COPIES;
	if (!spans_take(&lists->copies, version.copies, &version.first_copy))
		return false;
	lists->limit_reached = LIMIT_RLOCS;
	if (write_copies(lists, list, &version)) {
		lists->limit_reached = LIMIT_LISTS;
		value.first_copy = version.first_copy;
		value.devmap = version.devmap ? version.devmap->id : 0;
		if (!bpf_map_update_elem(programs_of(lists)->map.lists, &list->id, &value,
					 BPF_ANY)) {
			if (list->version.copies)
				ARRAY_APPEND(&lists->retiring, list->version);
			add_to_counts(lists, list, -1);
			list->version = version;
			add_to_counts(lists, list, 1);
			return true;
		}
		if (errno != E2BIG)
			world_complain(lists->adjacencies->world, COUNTER_KERNEL_FAILED,
				       clock_now(), "cannot update the lists map: %s",
				       strerror(errno));
	}
	free_version(lists, &version);
	return false;
}

static bool add_adjacency(struct lists *lists, struct list *list, struct adjacency_key key,
			  enum probe_need need)
{
	struct adjacency *adjacency = adjacency_hold(lists->adjacencies, &key);

	if (!adjacency)
		return false;
	ARRAY_APPEND(&list->held, (struct held_adjacency){ .adjacency = adjacency, .need = need });
	list->has_choices |= need == PROBE_URGENT;
	prober_hold(lists->prober, &key.rloc, need, clock_now());
	return true;
}

static void choose_adjacencies(struct lists *lists, struct list *list)
{
	address_list_t chosen = choice_make(lists->prober, list->key.rlocs);

	list->adjacencies.count = 0;
	FOR_EACH(held, &list->held)
		if (held->adjacency->key.vif)
			ARRAY_APPEND(&list->adjacencies, held->adjacency);
	FOR_EACH(rloc, &chosen)
		ARRAY_APPEND(&list->adjacencies,
			     TABLE_FIND(lists->adjacencies->table,
					&(struct adjacency_key){ .rloc = *rloc }));
	ARRAY_CLEAR(&chosen);
}

static bool gather_adjacencies(struct lists *lists, struct list *list)
{
	candidate_list_t candidates = choice_candidates(list->key.rlocs);
	bool ok = true;

	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++) {
		if (list->key.links & vif_bit(vif))
			ok &= add_adjacency(lists, list, (struct adjacency_key){ .vif = vif },
					    PROBE_STATUS_ONLY);
		if (list->key.hosts & vif_bit(vif))
			ok &= add_adjacency(
				lists, list,
				(struct adjacency_key){ .vif = vif, .delivery = DELIVER_TO_STACK },
				PROBE_STATUS_ONLY);
		if (list->key.neighbours & vif_bit(vif))
			ok &= add_adjacency(lists, list,
					    (struct adjacency_key){
						    .vif = vif, .delivery = DELIVER_TO_NEIGHBOUR },
					    PROBE_STATUS_ONLY);
	}
	FOR_EACH(candidate, &candidates)
		ok = ok &&
		     add_adjacency(lists, list, (struct adjacency_key){ .rloc = candidate->rloc },
				   candidate->need);
	ARRAY_CLEAR(&candidates);
	if (ok)
		choose_adjacencies(lists, list);
	else
		lists->limit_reached = LIMIT_RLOCS;
	return ok;
}

static void discard(struct lists *lists, struct list *list)
{
	FOR_EACH(held, &list->held) {
		prober_release(lists->prober, &held->adjacency->key.rloc, held->need);
		adjacency_release(lists->adjacencies, held->adjacency);
	}
	add_to_counts(lists, list, -1);
	ARRAY_CLEAR(&list->held);
	ARRAY_CLEAR(&list->adjacencies);
	rloc_set_release(list->key.rlocs);
	TABLE_REMOVE(lists->table, list);
	free(list);
}

/* The new list is in list_count already, but has no copies yet. */
static bool publish_first(struct lists *lists, struct list *list, struct list *old)
{
	const struct datapath_settings *settings = lists->adjacencies->ifaces->settings;
	const uint32_t copies = summarize(list).copies;
	const bool too_many = lists->list_count > settings->max_lists;

	if (!too_many && lists->copy_count + copies <= settings->max_copies)
		return publish(lists, list);
	if (!old || old->superseded || old->changing < old->streams) {
		lists->limit_reached = too_many ? LIMIT_LISTS : LIMIT_COPIES;
		return false;
	}
	if (copies > old->version.copies &&
	    lists->copy_count - old->version.copies + copies > settings->max_copies) {
		lists->limit_reached = LIMIT_COPIES;
		return false;
	}
	if (!publish(lists, list))
		return false;
	set_superseded(lists, old, true);
	return true;
}

struct list *list_hold_instead(struct lists *lists, const struct route *route, struct list *old)
{
	const struct list_key key = { .rlocs = route->rlocs,
				      .links = route->links,
				      .hosts = route->hosts,
				      .neighbours = route->neighbours };
	struct list *list = TABLE_FIND(lists->table, &key);

	if (!list) {
		list = NEW(struct list);
		list->key = key;
		list->id = ++lists->last_id ?: ++lists->last_id;
		rloc_set_hold(key.rlocs);
		TABLE_ADD(lists->table, list);
		add_to_counts(lists, list, 1);
		if (!gather_adjacencies(lists, list) || !publish_first(lists, list, old)) {
			discard(lists, list);
			return NULL;
		}
	}
	set_superseded(lists, list, false);
	list->streams++;
	return list;
}

/* A refusal brings on a refresh, after which the caller tries again. */
struct list *list_hold(struct lists *lists, const struct route *route)
{
	struct list *list = list_hold_instead(lists, route, NULL);

	lists->outdated |= !list;
	return list;
}

void list_release(struct lists *lists, struct list *list)
{
	if (!list || --list->streams)
		return;
	list->version.deleted_id = list->id;
	ARRAY_APPEND(&lists->retiring, list->version);
	discard(lists, list);
}

uint32_t lists_choose_again(struct lists *lists)
{
	uint32_t count = 0;

	TABLE_FOR_EACH(list, lists->table) {
		bool affected = false;

		for (uint32_t i = 0; list->has_choices && !affected && i < list->held.count; i++)
			affected = list->held.items[i].adjacency->reach_changed;
		if (!affected)
			continue;
		choose_adjacencies(lists, list);
		list->outdated = true;
		count++;
	}
	TABLE_FOR_EACH(adjacency, lists->adjacencies->table)
		adjacency->reach_changed = false;
	return count;
}

void lists_refresh(struct lists *lists)
{
	lists->outdated = false;
	TABLE_FOR_EACH(list, lists->table) {
		FOR_EACH(adjacency, &list->adjacencies)
			list->outdated |= (*adjacency)->changed;
		if (list->outdated)
			list->outdated = !publish(lists, list);
		if (list->outdated)
			world_count(lists->adjacencies->world, COUNTER_LIST_LIMIT);
		lists->outdated |= list->outdated;
	}
	TABLE_FOR_EACH(adjacency, lists->adjacencies->table)
		adjacency->changed = false;
	devmaps_work(&lists->devmaps);
}
