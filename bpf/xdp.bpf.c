/* The native XDP path: one program at ingress, one for each clone, one to see what was lost. */
#define HOOK_XDP
#include "xdp_egress.h"
#include "xdp_ingress.h"

SEC("xdp")
int lispcast_xdp(struct xdp_md *packet)
{
	return xdp_ingress(packet);
}

SEC("xdp/devmap")
int lispcast_copy(struct xdp_md *packet)
{
	return finish_copy(packet);
}

SEC("raw_tp/xdp_devmap_xmit")
int lispcast_loss(struct bpf_raw_tracepoint_args *trace)
{
	enum {
		FROM_DEVICE,
		TO_DEVICE,
		SENT
	};

	settle_batch((__u32)trace->args[SENT]);
	return 0;
}
