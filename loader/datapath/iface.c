#include "datapath/iface.h"

const char *iface_name(const struct iface *iface)
{
	if (iface_is_host(iface))
		return HOST_DEVICE;
	if (iface_is_transparent(iface) && !iface->link.ifindex)
		return *iface->settings->real_name ? iface->settings->real_name
						   : "the link of [host]";
	return iface->link.ifindex || !iface->settings ? iface->link.name : iface->settings->name;
}

bool vif_keeps_ttl(const struct ifaces *ifaces, uint32_t vif)
{
	const struct interface_settings *settings = ifaces->ifaces[vif - 1].settings;

	return settings && settings->ttl == TTL_KEEP;
}

const struct iface *ifaces_find(const struct ifaces *ifaces, uint32_t key)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (key && iface->key == key)
			return iface;
	return NULL;
}

const struct iface *ifaces_host(const struct ifaces *ifaces)
{
	FOR_EACH_IFACE(iface, ifaces)
		if (iface_serves_this_machine(iface))
			return iface;
	return NULL;
}
