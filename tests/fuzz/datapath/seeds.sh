# shellcheck shell=bash
# The first inputs of the datapath's fuzzer, for run.sh. Each starts with the flags of datapath.h, by
# which the target fills in the IP headers' lengths and checksums.
gateway=34 unattended=30 too_big=3c host=35 from_host=37 too_big_from_host=3f padded=24

# ipv4 and ipv6 take PROTOCOL SOURCE DESTINATION, and ipv4 may take its flags and offset as well.
ipv4() { echo "45020000 1234${4:-4000} 10$1 0000 $2 $3"; }
ipv6() { echo "60200000 0000 $1 10 $2 $3"; }

# seed_frame FLAGS PACKET...
seed_frame() {
	local type=0800
	[[ $2 != 6* ]] || type=86dd
	seed_hex "$1 020000000001 020000000002 $type ${*:2}"
}

# seed_tunnelled FLAGS SENDER LISP_HEADER PACKET...
seed_tunnelled() {
	local outer="45020000 00004000 4011 0000 $2 c0000201"
	((${#2} == 8)) || outer="60200000 0000 11 40 $2 ${rloc6}01"
	seed_frame "$1" "$outer c001 10f5 0000 0000 ${*:3}"
}

rloc6=20010db80000000000000000000000 mapped=00000000000000000000ffff
site6=fd0000010000000000000000000000 far6=fd000009000000000000000000000002
group6=ff3e00000000000000000000800000 all_nodes=ff020000000000000000000000000001
plain='00000000 00000000' tenant='08000000 00000700' from_rtr='10001005 00000000'
udp='9c40 1389 000c 0000 61626364' control='9c40 10f6 000c 0000 61626364'
syn='9c40 0050 00000001 00000000 6002 ffff 0000 0000 020405b4'
message='000000 00000000 00000000'
options='000104 00000000' long_options='01010c 00000000 00000000 00000000'
first='000001 00000001' later='000008 00000001'
multicast4="$(ipv4 11 0a090002 e8010101) $udp" multicast6="$(ipv6 11 $far6 ${group6}01) $udp"
unicast4="$(ipv4 11 0a090002 0a010002) $udp" on_link4="$(ipv4 11 0a090002 e0000001) $udp"

# Each kind of sender sends each kind of packet, in its own instance and in another.
for sender in c000020{2,3,4,5,6,7,8} "$rloc6"0{2,7,8} "${mapped}c0000202"; do
	for packet in "$multicast4" "$multicast6" "$unicast4" "$on_link4"; do
		for header in "$plain" "$tenant"; do seed_tunnelled $host "$sender" "$header" "$packet"; done
	done
done
seed_tunnelled $unattended c0000207 "$plain" "$multicast4"
seed_tunnelled $gateway c0000204 "$plain" "$(ipv4 11 0a090002 e8010001) $udp"
seed_tunnelled $gateway c0000202 "$plain" "$(ipv6 11 ${mapped}0a090002 ${group6}01) $udp"
seed_frame $gateway "$(ipv6 11 ${rloc6}02 ${mapped}c0000201) c001 10f5 0000 0000 $plain $multicast4"

# These streams are relayed.
for flags in $gateway $too_big; do
	seed_tunnelled "$flags" c0000204 "$from_rtr" "$(ipv4 11 0a090002 e8010103) $udp"
	seed_tunnelled "$flags" ${rloc6}02 "$plain" "$(ipv6 11 $far6 ${group6}03) $udp"
done

# Data and signalling go to a group, a link, a machine of the site, the gateway and the host.
for to in e8010101 e0000001 c00002ff 0a010002 0a010001 c0000201; do
	for payload in "11 $udp" "11 $control" "02 11$message" "67 20$message" "67 21$message" "01 05$message"; do
		for fragment in 4000 2000; do
			seed_tunnelled $host c0000202 "$plain" "$(ipv4 "${payload::2}" 0a090002 $to $fragment) ${payload:2}"
		done
	done
done
for to in ${group6}01 $all_nodes ${site6}02 ${site6}01; do
	for payload in "11 $udp" "11 $control" "3a 82$message" "3a 87$message" "67 23$message"; do
		next=${payload::2}
		for headers in "$next" "00 $next$options" "3c $next$long_options" "2c $next$first" "2c $next$later" \
			"2b 2c$options 3c$first $next$options" "3c 3c$options 3c$options 3c$options 3c$options 3c$options $next$options"; do
			seed_tunnelled $host c0000202 "$plain" "60200000 0000 ${headers::2} 10 $far6 $to ${headers:2} ${payload:2}"
		done
	done
done

# The site sends in each mix of families, with options, in fragments, and to no receiver.
for flags in $gateway $too_big; do
	for to in e8010101 e8010103 e8010105 0a090002 0a080002; do
		seed_frame "$flags" "$(ipv4 11 0a010002 $to) $udp"
		seed_frame "$flags" "$(ipv4 11 0a010002 $to 2001) $udp"
		seed_frame "$flags" "47000000 12340000 1011 0000 0a010002 $to 94040000 07030400 $udp"
	done
	for to in ${group6}01 ${group6}03 $far6; do
		seed_frame "$flags" "$(ipv6 11 ${site6}02 "$to") $udp"
		seed_frame "$flags" "$(ipv6 00 ${site6}02 "$to") 2b$options 2c$options 11$first $udp"
	done
done
seed_frame $gateway "$(ipv4 06 0a010002 0a090002) $syn"
seed_frame $gateway "$(ipv6 06 ${site6}02 $far6) $syn"
# These frames have padding, and the first has a checksum that is left to the NIC.
seed_frame $padded "45000020 12344000 1011 0000 0a010002 e8010101 9c40 1389 000c f322 61626364 ffffffff"
for length in 20 21; do # The longer inner packet would end in the padding.
	inner="$plain 450000$length 12344000 1011 0000 0a090002 e8010101 $udp ffffffff"
	seed_frame $padded "45000044 00004000 4011 0000 c0000202 c0000201 c001 10f5 0030 0000 $inner"
	seed_frame $padded "60000000 0030 11 40 ${rloc6}02 ${rloc6}01 c001 10f5 0030 0000 $inner"
done

for flags in $from_host $too_big_from_host; do
	for to in e8010101 e0000001 c00002ff 0a090002; do
		seed_frame "$flags" "$(ipv4 11 c0000201 $to) $udp"
		seed_frame "$flags" "$(ipv4 11 c0000201 $to 2000) $udp"
	done
	seed_frame "$flags" "$(ipv6 00 ${site6}02 $far6) 2b$options 2c$options 11$first $udp"
done
seed_frame $from_host "$(ipv4 02 c0000201 e8010101) 16$message"
seed_frame $from_host "$(ipv6 3a fe800000000000000000000000000001 ff0200000000000000000001ff000002) 87000000 00000000 $far6"
