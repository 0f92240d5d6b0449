/* Decides, link by link, whether native XDP will really work, and says why not. */
#include <errno.h>
#include <linux/if_link.h>
#include <unistd.h>

#include "base/log.h"
#include "datapath/ifaces.h"
#include "os/ethtool.h"

#include "maps/cpu_state.h"

/* A veth's ring holds 256 frames, of which its peer takes 64 between two polls of ours. */
#define VETH_RING 256
#define NAPI_WEIGHT 64

/* For kernels before 6.3, which do not say: drivers known to transmit redirected frames. */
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

/* Most NICs transmit XDP frames only while they have a program; a veth needs its peer to. */
static bool transmits(const struct ports *ports, const struct port *port)
{
	const struct xdp_features features = netdev_xdp_features(ports->netdev, port->link.ifindex);
	struct link peer;

	if (features.known)
		return features.transmits;
	if (link_is(&port->link, "veth"))
		return !link_get_peer(ports->netlink, &port->link, &peer) && peer.has_native_xdp;
	return driver_transmits(port->link.name);
}

/* Asked anew, since no news comes when a BPF link lets go of the hook. */
static uint32_t program_on_hook(const struct port *port)
{
	struct bpf_xdp_query_opts query = { OPTIONS_UP_TO(struct bpf_xdp_query_opts, attach_mode) };

	if (bpf_xdp_query((int)port->link.ifindex, 0, &query))
		return 0;
	return query.drv_prog_id ?: query.skb_prog_id ?: query.hw_prog_id;
}

/* The BPF link by which the last daemon holds the hook, or a negative errno. */
static int open_inherited(const struct ports *ports, const struct port *port)
{
	const int link = pins_get(ports->pins, xdp_pin_name(port->link.ifindex).text);
	struct bpf_link_info info = {};

	if (link < 0 || (!bpf_obj_get_info_by_fd(link, &info, &(uint32_t){ sizeof(info) }) &&
			 info.prog_id == program_on_hook(port)))
		return link;
	close(link);
	return -ENOENT;
}

static bool has_foreign_program(const struct ports *ports, const struct port *port)
{
	int link;

	if (port->xdp.receives || !program_on_hook(port))
		return false;
	link = open_inherited(ports, port);
	if (link >= 0)
		close(link);
	return link < 0;
}

static bool carries_vlans(const struct port *port, const struct links *links)
{
	FOR_EACH(link, &links->links)
		if (link_is(link, "vlan") && link->lower == port->link.ifindex)
			return true;
	return false;
}

/* Why the link cannot have XDP, or should not; NULL if it is worth a try. */
static const char *objection(const struct ports *ports, const struct port *port,
			     const struct links *links)
{
	const struct xdp_features features = netdev_xdp_features(ports->netdev, port->link.ifindex);
	const bool automatic = ports->settings->mode == DATAPATH_AUTO;
	const bool veth = link_is(&port->link, "veth");

	if (ports->settings->mode == DATAPATH_TC)
		return "datapath = tc";
	if (port_serves_this_machine(port))
		return "what local sockets send is best served by TC";
	if (automatic && ports_find(ports, port->key | LINK_STACK))
		return "a transparent host leaves its NIC as it is";
	if (ports->programs->program.xdp < 0)
		return "the kernel refuses the XDP programs";
	if (has_foreign_program(ports, port))
		return "another XDP program holds the hook";
	if (port->link.framing != FRAMING_ETHERNET || link_is(&port->link, "bond") ||
	    (features.known ? !features.redirects
			    : !veth && automatic && !driver_transmits(port->link.name)))
		return "the driver has no native XDP that we can use";
	if (veth && automatic && !transmits(ports, port))
		return "the veth's peer takes no XDP frames; turn GRO on there";
	if (veth && !features.shows_vlan_tag && (automatic || carries_vlans(port, links)))
		return "before Linux 6.8 XDP cannot see a veth's VLAN tags";
	return NULL;
}

void port_detach_xdp(const struct ports *ports, struct port *port)
{
	if (port->xdp.receives && !ports->standby) {
		bpf_link_detach(port->xdp.link);
		pins_remove(ports->pins, xdp_pin_name(port->link.ifindex).text);
	}
	if (port->xdp.receives)
		close(port->xdp.link);
	if (port->xdp.next_program)
		close(port->xdp.next_program);
	if (port->alterations.vlan_tags && !ports->standby) {
		alterations_undo(ports->netlink, &port->link,
				 &(struct alterations){ .vlan_tags = true });
		port->alterations.vlan_tags = false;
	}
	port->xdp = (struct port_xdp){ .refused_at_mtu = port->xdp.refused_at_mtu };
}

void port_put_xdp_live(const struct ports *ports, struct port *port)
{
	if (!port->xdp.receives || ports->standby)
		return;
	if (port->xdp.next_program &&
	    bpf_link_update(port->xdp.link, port->xdp.next_program, NULL)) {
		port_detach_xdp(ports, port);
		return;
	}
	if (port->xdp.next_program)
		close(port->xdp.next_program);
	port->xdp.next_program = 0;
	pins_put(ports->pins, xdp_pin_name(port->link.ifindex).text, port->xdp.link);
	pins_put(ports->pins, LOSS_PIN, bpf_link__fd(ports->programs->loss_trace));
}

/* A tag that the NIC has taken off would let one VLAN's traffic pass for another's. */
static int program_that_sees_tags(const struct ports *ports, struct port *port)
{

	if (netdev_xdp_features(ports->netdev, port->link.ifindex).shows_vlan_tag)
		return programs_load_vlan_aware(ports->programs, port->link.ifindex);
	if (!link_is(&port->link, "veth") &&
	    !alterations_keep_vlan_tags(&port->link, &port->alterations))
		return -EOPNOTSUPP;
	return dup(ports->programs->program.xdp);
}

/* A BPF link evicts nobody. */
static void attach(const struct ports *ports, struct port *port)
{
	const struct bpf_link_create_opts native = {
		OPTIONS_UP_TO(struct bpf_link_create_opts, flags), .flags = XDP_FLAGS_DRV_MODE
	};
	const int program =
		programs_trace_losses(ports->programs) ?: program_that_sees_tags(ports, port);
	int link = program < 0 ? program : open_inherited(ports, port);

	if (link >= 0) {
		port->xdp.next_program = program;
	} else if (program >= 0) {
		link = bpf_link_create(program, (int)port->link.ifindex, BPF_XDP, &native);
		close(program);
	}
	port->xdp.receives = link >= 0;
	port->xdp.link = link;
	if (link < 0)
		port->reason = text_format("the driver refuses native XDP: %s", strerror(-link));
	else if (ports->settings->mode == DATAPATH_AUTO && !transmits(ports, port))
		port->reason = text_format("the driver does not transmit XDP frames");
	else
		return;
	port_detach_xdp(ports, port);
	port->xdp.refused_at_mtu = port->link.mtu;
}

static const struct port *cursor_rival(const struct ports *ports, const struct port *port)
{
	for (const struct port *other = ports->ports; other < port; other++)
		if (other->xdp.transmits &&
		    other->link.ifindex % CURSORS == port->link.ifindex % CURSORS)
			return other;
	return NULL;
}

static void size_transmit(const struct ports *ports, struct port *port)
{
	const bool veth = link_is(&port->link, "veth");
	const uint32_t ring = veth ? VETH_RING : ethtool_transmit_ring(port->link.name) ?: VETH_RING;
	const uint32_t configured = port->settings ? port->settings->xdp_burst : 0;
	const uint32_t burst = configured ?: veth ? NAPI_WEIGHT : MIN(ring / 2, UINT16_MAX);
	const struct port *rival = cursor_rival(ports, port);

	port->xdp.transmits = !rival && transmits(ports, port);
	port->xdp.burst = (uint16_t)burst;
	port->xdp.width =
		(uint16_t)(ports->settings->mode == DATAPATH_XDP ? MIN(MAX(ring, burst), UINT16_MAX)
								 : burst);
	if (port->xdp.transmits)
		port->reason = text_format("native XDP both ways, for up to %u copies of a packet",
					   port->xdp.width);
	else if (rival)
		port->reason = text_format(
			"native XDP inbound; TC outbound, as its ifindex clashes with %s's",
			rival->link.name);
	else
		port->reason = text_format("native XDP inbound; TC outbound, as %s",
					   veth ? "the veth's peer takes no XDP frames"
						: "the driver transmits none");
}

static void choose_once(struct ports *ports, const struct links *links)
{
	const char *objections[LINKS_MAX] = {};
	bool site_qualifies = false, core_qualifies = false;

	FOR_EACH_PORT(port, ports) {
		const char **verdict = &objections[port - ports->ports];

		*verdict = port->attached ? objection(ports, port, links) : NULL;
		if (port->attached && !*verdict && port->xdp.refused_at_mtu != port->link.mtu) {
			site_qualifies |= port->site != 0;
			core_qualifies |= port->core;
		}
	}
	FOR_EACH_PORT(port, ports) {
		const char *verdict = objections[port - ports->ports];

		if (!port->attached || (!verdict && port->xdp.refused_at_mtu == port->link.mtu))
			continue;
		if (!verdict && ports->settings->mode == DATAPATH_AUTO &&
		    !(site_qualifies && core_qualifies))
			verdict = site_qualifies
					  ? "no core link can use XDP, so it would gain nothing"
					  : "no site link can use XDP, so it would gain nothing";
		if (verdict) {
			port_detach_xdp(ports, port);
			port->xdp.refused_at_mtu = 0;
			port->reason = text_format("%s", verdict);
			continue;
		}
		if (!port->xdp.receives)
			attach(ports, port);
		port_put_xdp_live(ports, port);
		if (port->xdp.receives)
			size_transmit(ports, port);
	}
}

bool ports_choose_xdp(struct ports *ports, const struct links *links)
{
	struct text before[LINKS_MAX];
	bool ok = true;

	for (uint32_t i = 0; i < LINKS_MAX; i++)
		before[i] = ports->ports[i].reason;
	/* Twice, since a driver's refusal shows only when we attach, and bears on the others. */
	choose_once(ports, links);
	choose_once(ports, links);
	FOR_EACH_PORT(port, ports) {
		const bool missing = port->attached && !port->xdp.receives &&
				     !port_serves_this_machine(port) &&
				     ports->settings->mode == DATAPATH_XDP;

		ok &= !missing;
		if (!port->attached ||
		    strcmp(before[port - ports->ports].text, port->reason.text) == 0)
			continue;
		if (missing)
			log_error("%s: %s; set datapath = auto to use TC there", port_name(port),
				  port->reason.text);
		else if (port_is_transparent(port))
			log_info("applications use %s and its addresses", port_name(port));
		else
			log_info("%s uses %s: %s", port_name(port),
				 port->xdp.receives ? "XDP" : "TC", port->reason.text);
	}
	return ok;
}
