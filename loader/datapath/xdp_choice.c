/* This file decides, link by link, whether native XDP will really work, and says why not. */
#include <errno.h>
#include <linux/if_link.h>
#include <unistd.h>

#include "base/log.h"
#include "datapath/xdp_choice.h"
#include "os/ethtool.h"

#include "maps/cpu_state.h"

/* A veth's ring holds 256 frames, of which its peer takes 64 between two polls of ours. */
#define VETH_RING 256
#define NAPI_WEIGHT 64

/* Kernels before 6.3 do not say which drivers transmit redirected frames, so we keep a list. */
static bool driver_transmits(const char *link)
{
	static const char *const drivers[] = { "bnxt_en",   "ena",	 "hv_netvsc", "i40e",
					       "ice",	    "igb",	 "igc",	      "ixgbe",
					       "mlx5_core", "virtio_net" };
	const struct text driver = ethtool_driver(link);

	for (size_t i = 0; i < LENGTH_OF(drivers); i++)
		if (strcmp(driver.text, drivers[i]) == 0)
			return true;
	return false;
}

/* Most NICs transmit XDP frames only while they have a program. A veth needs one on its peer. */
static bool transmits(const struct ifaces *ifaces, const struct iface *iface)
{
	const struct xdp_features features =
		netdev_xdp_features(ifaces->netdev, iface->link.ifindex);
	struct link peer;

	if (features.known)
		return features.transmits;
	if (link_is(&iface->link, "veth"))
		return !link_get_peer(ifaces->netlink, &iface->link, &peer) && peer.has_native_xdp;
	return driver_transmits(iface->link.name);
}

/* We ask the kernel each time, since no news comes when a BPF link lets go of the hook. */
static uint32_t program_on_hook(const struct iface *iface)
{
	struct bpf_xdp_query_opts query = { .sz = OPTIONS_UP_TO(struct bpf_xdp_query_opts,
								attach_mode) };

	if (bpf_xdp_query((int)iface->link.ifindex, 0, &query))
		return 0;
	return query.drv_prog_id ?: query.skb_prog_id ?: query.hw_prog_id;
}

/* This returns the BPF link by which the last daemon holds the hook, or a negative errno. */
static int open_inherited(const struct ifaces *ifaces, const struct iface *iface)
{
	const int link = pins_get(ifaces->pins, xdp_pin_name(iface->link.ifindex).text);
	struct bpf_link_info info = {};

	if (link < 0 || (!bpf_obj_get_info_by_fd(link, &info, &(uint32_t){ sizeof(info) }) &&
			 info.prog_id == program_on_hook(iface)))
		return link;
	close(link);
	return -ENOENT;
}

static bool has_foreign_program(const struct ifaces *ifaces, const struct iface *iface)
{
	int link;

	if (iface->xdp.receives || !program_on_hook(iface))
		return false;
	link = open_inherited(ifaces, iface);
	if (link >= 0)
		close(link);
	return link < 0;
}

static bool carries_vlans(const struct iface *iface, const struct links *links)
{
	FOR_EACH(link, &links->links)
		if (link_is(link, "vlan") && link->lower == iface->link.ifindex)
			return true;
	return false;
}

/* This says why the link cannot have XDP, or should not. It returns NULL if XDP is worth a try. */
static const char *objection(const struct ifaces *ifaces, const struct iface *iface,
			     const struct links *links)
{
	const struct xdp_features features =
		netdev_xdp_features(ifaces->netdev, iface->link.ifindex);
	const bool automatic = ifaces->settings->mode == DATAPATH_AUTO;
	const bool veth = link_is(&iface->link, "veth");

	if (ifaces->settings->mode == DATAPATH_TC)
		return "datapath = tc";
	if (iface_serves_this_machine(iface))
		return "what local sockets send is best served by TC";
	if (automatic && ifaces_find(ifaces, iface->key | LINK_STACK))
		return "a transparent host leaves its NIC as it is";
	if (ifaces->programs->program.xdp < 0)
		return "the kernel refuses the XDP programs";
	if (has_foreign_program(ifaces, iface))
		return "another XDP program holds the hook";
	if (iface->link.framing != FRAMING_ETHERNET || link_is(&iface->link, "bond") ||
	    (features.known ? !features.redirects
			    : !veth && automatic && !driver_transmits(iface->link.name)))
		return "the driver has no native XDP that we can use";
	if (veth && automatic && !transmits(ifaces, iface))
		return "the veth's peer takes no XDP frames; turn GRO on there";
	if (veth && !features.shows_vlan_tag && (automatic || carries_vlans(iface, links)))
		return "before Linux 6.8 XDP cannot see a veth's VLAN tags";
	return NULL;
}

void iface_detach_xdp(const struct ifaces *ifaces, struct iface *iface)
{
	if (iface->xdp.receives && !ifaces->standby) {
		bpf_link_detach(iface->xdp.link);
		pins_remove(ifaces->pins, xdp_pin_name(iface->link.ifindex).text);
	}
	if (iface->xdp.receives)
		close(iface->xdp.link);
	if (iface->xdp.next_program)
		close(iface->xdp.next_program);
	if (iface->alterations.vlan_tags && !ifaces->standby) {
		alterations_undo(ifaces->netlink, &iface->link,
				 &(struct alterations){ .vlan_tags = true });
		iface->alterations.vlan_tags = false;
	}
	iface->xdp = (struct iface_xdp){ .refused_at_mtu = iface->xdp.refused_at_mtu };
}

void iface_put_xdp_live(const struct ifaces *ifaces, struct iface *iface)
{
	if (!iface->xdp.receives || ifaces->standby)
		return;
	if (iface->xdp.next_program &&
	    bpf_link_update(iface->xdp.link, iface->xdp.next_program, NULL)) {
		iface_detach_xdp(ifaces, iface);
		return;
	}
	if (iface->xdp.next_program)
		close(iface->xdp.next_program);
	iface->xdp.next_program = 0;
	pins_put(ifaces->pins, xdp_pin_name(iface->link.ifindex).text, iface->xdp.link);
	pins_put(ifaces->pins, LOSS_PIN, bpf_link__fd(ifaces->programs->loss_trace));
}

/* A tag that the NIC has taken off would let one VLAN's traffic pass for another's. */
static int program_that_sees_tags(const struct ifaces *ifaces, struct iface *iface)
{

	if (netdev_xdp_features(ifaces->netdev, iface->link.ifindex).shows_vlan_tag)
		return programs_load_vlan_aware(ifaces->programs, iface->link.ifindex);
	if (!link_is(&iface->link, "veth") &&
	    !alterations_keep_vlan_tags(&iface->link, &iface->alterations))
		return -EOPNOTSUPP;
	return dup(ifaces->programs->program.xdp);
}

/* We attach by a BPF link, which never evicts another program. */
static void attach(const struct ifaces *ifaces, struct iface *iface)
{
	const struct bpf_link_create_opts native = {
		.sz = OPTIONS_UP_TO(struct bpf_link_create_opts, flags), .flags = XDP_FLAGS_DRV_MODE
	};
	const int program =
		programs_trace_losses(ifaces->programs) ?: program_that_sees_tags(ifaces, iface);
	int link = program < 0 ? program : open_inherited(ifaces, iface);

	if (link >= 0) {
		iface->xdp.next_program = program;
	} else if (program >= 0) {
		link = bpf_link_create(program, (int)iface->link.ifindex, BPF_XDP, &native);
		close(program);
	}
	iface->xdp.receives = link >= 0;
	iface->xdp.link = link;
	if (link < 0)
		iface->reason = text_format("the driver refuses native XDP: %s", strerror(-link));
	else if (ifaces->settings->mode == DATAPATH_AUTO && !transmits(ifaces, iface))
		iface->reason = text_format("the driver does not transmit XDP frames");
	else
		return;
	iface_detach_xdp(ifaces, iface);
	iface->xdp.refused_at_mtu = iface->link.mtu;
}

static const struct iface *cursor_rival(const struct ifaces *ifaces, const struct iface *iface)
{
	for (const struct iface *other = ifaces->ifaces; other < iface; other++)
		if (other->xdp.transmits &&
		    other->link.ifindex % CURSORS == iface->link.ifindex % CURSORS)
			return other;
	return NULL;
}

static void size_transmit(const struct ifaces *ifaces, struct iface *iface)
{
	const bool veth = link_is(&iface->link, "veth");
	const uint32_t ring = veth ? VETH_RING : ethtool_transmit_ring(iface->link.name) ?: VETH_RING;
	const uint32_t configured = iface->settings ? iface->settings->xdp_burst : 0;
	const uint32_t burst = configured ?: veth ? NAPI_WEIGHT : MIN(ring / 2, UINT16_MAX);
	const struct iface *rival = cursor_rival(ifaces, iface);

	iface->xdp.transmits = !rival && transmits(ifaces, iface);
	iface->xdp.burst = (uint16_t)burst;
	iface->xdp.width = (uint16_t)(ifaces->settings->mode == DATAPATH_XDP
					      ? MIN(MAX(ring, burst), UINT16_MAX)
					      : burst);
	if (iface->xdp.transmits)
		iface->reason = text_format("native XDP both ways, for up to %u copies of a packet",
					    iface->xdp.width);
	else if (rival)
		iface->reason = text_format(
			"native XDP inbound; TC outbound, as its ifindex clashes with %s's",
			rival->link.name);
	else
		iface->reason = text_format("native XDP inbound; TC outbound, as %s",
					    veth ? "the veth's peer takes no XDP frames"
						 : "the driver transmits none");
}

static void choose_once(struct ifaces *ifaces, const struct links *links)
{
	const char *objections[LINKS_MAX] = {};
	bool site_qualifies = false, core_qualifies = false;

	FOR_EACH_IFACE(iface, ifaces) {
		const char **verdict = &objections[iface - ifaces->ifaces];

		*verdict = iface->attached ? objection(ifaces, iface, links) : NULL;
		if (iface->attached && !*verdict && iface->xdp.refused_at_mtu != iface->link.mtu) {
			site_qualifies |= iface->vif != 0;
			core_qualifies |= iface->core;
		}
	}
	FOR_EACH_IFACE(iface, ifaces) {
		const char *verdict = objections[iface - ifaces->ifaces];

		if (!iface->attached || (!verdict && iface->xdp.refused_at_mtu == iface->link.mtu))
			continue;
		if (!verdict && ifaces->settings->mode == DATAPATH_AUTO &&
		    !(site_qualifies && core_qualifies))
			verdict = site_qualifies
					  ? "no core link can use XDP, so it would gain nothing"
					  : "no site link can use XDP, so it would gain nothing";
		if (verdict) {
			iface_detach_xdp(ifaces, iface);
			iface->xdp.refused_at_mtu = 0;
			iface->reason = text_format("%s", verdict);
			continue;
		}
		if (!iface->xdp.receives)
			attach(ifaces, iface);
		iface_put_xdp_live(ifaces, iface);
		if (iface->xdp.receives)
			size_transmit(ifaces, iface);
	}
}

bool ifaces_choose_xdp(struct ifaces *ifaces, const struct links *links)
{
	struct text before[LINKS_MAX];
	bool ok = true;

	for (uint32_t i = 0; i < LINKS_MAX; i++)
		before[i] = ifaces->ifaces[i].reason;
	/*
	 * We choose twice, since a driver's refusal shows only when we attach, and bears on the
	 * other links.
	 */
	choose_once(ifaces, links);
	choose_once(ifaces, links);
	FOR_EACH_IFACE(iface, ifaces) {
		const bool missing = iface->attached && !iface->xdp.receives &&
				     !iface_serves_this_machine(iface) &&
				     ifaces->settings->mode == DATAPATH_XDP;

		ok &= !missing;
		if (!iface->attached ||
		    strcmp(before[iface - ifaces->ifaces].text, iface->reason.text) == 0)
			continue;
		if (missing)
			log_error("%s: %s; set datapath = auto to use TC there", iface_name(iface),
				  iface->reason.text);
		else if (iface_is_transparent(iface))
			log_info("applications use %s and its addresses", iface_name(iface));
		else
			log_info("%s uses %s: %s", iface_name(iface),
				 iface->xdp.receives ? "XDP" : "TC", iface->reason.text);
	}
	return ok;
}
