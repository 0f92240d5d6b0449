/*
 * A root's joins are saved as bytes for the next daemon, where each lasts a whole holdtime again.
 */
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

void oifs_restore(struct overlay_pim *overlay_pim, struct reader key, struct reader value,
		  struct instant now)
{
	struct etr_request request = {};

	if (!saved_stream_key_decode(key, &request.sg) ||
	    afi_address_decode(&value, &request.root) ||
	    request.root.family != request.sg.group.family ||
	    !overlay_pim_serves(overlay_pim, &request.sg, &request.root))
		return;
	oifs_review_soon(overlay_pim, now);
	while (!afi_address_decode(&value, &request.etr) &&
	       !afi_address_decode(&value, &request.target)) {
		request.holdtime = read_u16(&value);
		if (!request.target.family && !sg_is_any_source(&request.sg))
			oifs_set_rpt_prune(overlay_pim, &request, true, now);
		else if (overlay_pim_allows(overlay_pim, request.sg.instance, &request.etr,
					    &request.target))
			oifs_join(overlay_pim, &request, now);
	}
}
