/* Whom we accept, by the configuration and the permits. bpf/senders.h decides likewise. */
#include "etr/senders.h"

static bool names_everyone(const prefix_list_t *list, enum family family)
{
	return prefix_list_has(list, &(struct prefix){ .address.family = family });
}

bool senders_are_checked(const struct senders *senders)
{
	const struct xtr_settings *settings = senders->identity->settings;

	if (senders->inherits_no_check && settings->accepts_registered &&
	    !settings->accept_from.count)
		return false;
	return !names_everyone(&settings->accept_from, FAMILY_IPV4) ||
	       !names_everyone(&settings->accept_from, FAMILY_IPV6);
}

void senders_inherit_no_check(struct senders *senders, bool inherits)
{
	if (senders->inherits_no_check == inherits)
		return;
	senders->inherits_no_check = inherits;
	if (senders->observer)
		senders->observer->policy_changed(senders->observer);
	if (senders->forwarding->journal)
		senders->forwarding->journal->links_changed(senders->forwarding->journal);
}

bool senders_accept(const struct senders *senders, const struct address *rloc,
		    const struct sg *flow)
{
	const struct xtr_settings *settings = senders->identity->settings;
	const struct instance_settings *instance = settings_of_instance(settings, flow->instance);

	return !senders_are_checked(senders) ||
	       (settings->accepts_registered && permits_allow(&senders->permits, rloc, flow)) ||
	       prefix_list_contains(&settings->accept_from, rloc) ||
	       (instance && prefix_list_contains(&instance->accept_from, rloc)) ||
	       (address_is_routable_group(&flow->group) &&
		address_list_has(&settings->borders, rloc));
}

bool senders_know(const struct senders *senders, const struct address *rloc)
{
	const struct xtr_settings *settings = senders->identity->settings;

	FOR_EACH(instance, &settings->instances)
		if (prefix_list_contains(&instance->accept_from, rloc))
			return true;
	return !senders_are_checked(senders) || permits_has_holder(&senders->permits, rloc) ||
	       prefix_list_contains(&settings->accept_from, rloc) ||
	       address_list_has(&settings->borders, rloc);
}
