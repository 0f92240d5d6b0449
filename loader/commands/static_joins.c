#include "commands/static_joins.h"

#include "commands/arguments.h"

static void set_static_join(struct command_context *context, struct control_client *client,
			    const struct control_request *request, bool join, struct instant now)
{
	struct sg sg = { .source = request->source, .group = request->group };
	vif_set_t vifs =
		arguments_check_sg(client, &sg, false)
			? arguments_vifs(&context->datapath->ifaces, client, request, &sg.instance)
			: 0;
	const vif_set_t joined = forwarding_wanted(&context->xtr->forwarding, &sg, ORIGIN_STATIC);

	if (!vifs)
		return;
	vifs &= join ? ~joined : joined;
	if (join && sg_is_any_source(&sg) && address_is_ssm_group(&sg.group)) {
		control_fail(client, "%s is a source-specific group: give a source too",
			     address_text(&sg.group).text);
	} else if (join && vifs &&
		   context->xtr->forwarding.static_joins >= context->config->datapath.max_streams) {
		control_fail(client, "there are too many static joins: raise max-streams in [xtr]");
	} else if (!join && !vifs) {
		control_fail(client, "there is no static join of %s; show groups lists them",
			     sg_text(&sg).text);
	} else {
		for (; vifs; vifs &= vifs - 1)
			xtr_set_interest(context->xtr, &sg, first_vif(vifs), ORIGIN_STATIC,
					 join ? INTEREST_WANTED : INTEREST_NONE, now);
		control_finish(client);
	}
}

static bool has_receivers(const struct command_context *context, struct control_client *client)
{
	if (!(context->config->roles & ROLE_XTR))
		control_fail(client, "only an xtr has receivers, and this node is none");
	return context->config->roles & ROLE_XTR;
}

void command_join(struct command_context *context, struct control_client *client,
		  const struct control_request *request, struct instant now)
{
	if (has_receivers(context, client))
		set_static_join(context, client, request, true, now);
}

void command_leave(struct command_context *context, struct control_client *client,
		   const struct control_request *request, struct instant now)
{
	if (has_receivers(context, client))
		set_static_join(context, client, request, false, now);
}
