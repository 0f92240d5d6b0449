#include "commands/arguments.h"

vif_set_t arguments_vifs(const struct ifaces *ifaces, struct control_client *client,
			 const struct control_request *request, uint32_t *instance)
{
	vif_set_t vifs = 0;

	FOR_EACH_IFACE(iface, ifaces) {
		if (!iface->vif || (request->link && strcmp(request->link, iface_name(iface)) != 0))
			continue;
		if (vifs && *instance != iface->settings->instance) {
			control_fail(
				client,
				"the site links are in several instances; name one with dev LINK");
			return 0;
		}
		*instance = iface->settings->instance;
		vifs |= vif_bit(iface->vif);
	}
	if (!vifs && request->link)
		control_fail(client, "%.60s is not a site link; show interfaces lists them",
			     request->link);
	else if (!vifs)
		control_fail(client, "this node has no site link");
	return vifs;
}

/*
 * A join could put a link-local group on a gateway's LAN, so only a command that changes nothing
 * may name such a group.
 */
bool arguments_check_sg(struct control_client *client, const struct sg *sg, bool may_be_link_local)
{
	if (sg->group.family == FAMILY_NONE)
		control_fail(client, "give a multicast group, such as 239.1.1.1");
	else if (!may_be_link_local && !address_is_routable_group(&sg->group))
		control_fail(
			client,
			"%s is a link-local group, and those cross only between the applications of hosts with link-local = yes",
			address_text(&sg->group).text);
	else if (!sg_is_any_source(sg) && !address_is_unicast(&sg->source))
		control_fail(client, "%s cannot be a source; leave it out for any source",
			     address_text(&sg->source).text);
	else
		return true;
	return false;
}

void arguments_run_on_sg(sg_command_fn *run, struct command_context *context,
			 struct control_client *client, const struct control_request *request,
			 struct instant now)
{
	struct sg sg = { .instance = context->config->xtr.rtr.instance,
			 .source = request->source,
			 .group = request->group };

	if (arguments_check_sg(client, &sg,
			       !context->xtr || context->config->datapath.host.link_local) &&
	    (!(context->config->roles & ROLE_XTR) ||
	     arguments_vifs(&context->datapath->ifaces, client, request, &sg.instance)))
		run(context, client, &sg, now);
}
