/* A root's joins as bytes, for the next daemon. Each lasts a whole holdtime anew. */
#include "overlay_pim/overlay_pim.h"

#include "xtr/saved.h"

void oifs_save(struct writer *value, const struct oif_list *list)
{
	afi_address_encode(value, &list->root);
	FOR_EACH(oif, &list->oifs) {
		afi_address_encode(value, &oif->etr);
		afi_address_encode(value, &oif->target);
		write_u16(value, oif->holdtime);
	}
}

void oifs_restore(struct overlay *overlay, struct reader key, struct reader value,
		  struct instant now)
{
	struct etr_request request;

	if (!saved_stream_key_decode(key, &request.channel) ||
	    afi_address_decode(&value, &request.root) ||
	    request.root.family != request.channel.group.family ||
	    !hearing_serves(overlay, &request.channel, &request.root))
		return;
	while (!afi_address_decode(&value, &request.etr) &&
	       !afi_address_decode(&value, &request.target)) {
		request.holdtime = read_u16(&value);
		if (!request.target.family && !channel_is_any_source(&request.channel))
			oifs_set_rpt_prune(overlay, &request, true, now);
		else if (hearing_allows(overlay, &request.etr, &request.target))
			oifs_join(overlay, &request, now);
	}
}
