#!/usr/bin/env bash
# Two tenants with the same addresses and the same group share two gateways, each with its own key
# file, and neither gets a packet of the other's. Nor does a third gateway that asks by PIM.
#
#   host1 -- site0 xtr1 -- core -- xtr2 site0 -- host2      instance 0
#   twin1 -- site1                      site1 -- twin2      instance 7
# variants: xdp,4in4
# thorough: tc,6in6
# shellcheck source=tests/lab/sites.sh
. "$(dirname "$0")/../sites.sh"

build_sites 2
echo "$KEY" >"$DIR/tenant.key"
chmod 644 "$DIR/tenant.key"
amend core '[site tenant]' 'key-file = tenant.key' 'instance-id = 7' 'eid-prefix = 10.0.0.0/8, fd00::/8'
for n in 1 2; do
	node "twin$n"
	plug_host "$n" "twin$n" site1
	amend "xtr$n" '[interface site1]' 'instance-id = 7'
done
start_sites 2
logged core "others can read the key-file" || fail "no warning about the key file"

listen plain host2 "group=$GROUP" "source=$SOURCE"
list_becomes 2
send twin1 "group=$GROUP" first=1000 count=30
becomes "packets of the tenant that has no receiver" 30 counter xtr1 no_receivers
listen tenant twin2 "group=$GROUP" "source=$SOURCE"
list_becomes 2 2

send host1 "group=$GROUP" count=100
send twin1 "group=$GROUP" first=2000 count=50
received 100 plain
received 50 tenant
leave plain tenant
expect "the last of each" "99 2049" "$(tally plain highest) $(tally tenant highest)"

say "A gateway with the other tenant's key cannot join instance 7 by PIM, until the root names it."
amend core '[site other]' 'key = other-key' 'eid-prefix = 10.3.0.0/16, fd00:3::/48'
amend xtr1 '[overlay-pim]' 'accept-from = 192.0.2.0/24, 2001:db8::/64'
node xtr3 host3
plug_into_core 3
plug_host 3
KEY=other-key configure_xtr 3
amend xtr3 'instance-id = 7' '[node]' 'signaling = pim' '[overlay-pim]' 'join-interval = 1s'
for name in core xtr1; do ctl "$name" reload; done
start xtr3
listen outsider host3 "group=$GROUP" "source=$SOURCE"
count xtr1 join_wrong_tenant
joins_at_root() { query xtr1 pim '[.pim[] | select(.kind == "etr")] | length'; }
expect "joins at the root" 0 "$(joins_at_root)"
amend xtr1 '[instance 7]' "accept-joins-from = $(rloc_of 3)"
ctl xtr1 reload
becomes "joins at the root" 1 joins_at_root
send twin1 "group=$GROUP" first=3000 count=50
received 50 outsider
