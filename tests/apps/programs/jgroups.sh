#!/usr/bin/env bash
# JGroups with its default stack, udp.xml: three members form one view, and each hears all three.
# It chooses IPv6 where the machine has any, so one variant asks Java for IPv4.
# It binds to the address that the kernel lists first, which is link-local or global by chance. The
# mixed variant makes sure that the two kinds meet.
# variants: {lan,cloud}{,\,link-local,\,mixed,\,ipv4}
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
jar=/usr/share/java/jgroups.jar
needs javac "$jar"

messages=100
java=(java -XX:-UsePerfData -cp "$jar:$DIR") # a killed JVM would leave its performance file behind
! variant ipv4 || java+=(-Djava.net.preferIPv4Stack=true)

mixed_address_of() { if [[ $1 == host2 ]]; then say "$(link_local_of "$1")%eth0"; else ipv6_of "$1"; fi; }
said() { sed -n "s/^$2 //p" "$DIR/member-$1.log"; }
view_at() { said "$1" view | tail -n 1; }
numbers_at() { said "$1" "from $2" | xargs; }

javac -cp "$jar" -d "$DIR" "$APPS/drivers/Member.java"
# Members that start together may each found a cluster, and take half a minute to merge them.
for host in "${HOSTS[@]}"; do
	bind=()
	! variant mixed || bind=("-Djgroups.bind_addr=$(mixed_address_of "$host")")
	run "member-$host" "$host" "${java[@]}" "${bind[@]}" Member "$host" "$DIR/go" "$messages"
	eventually "$host has connected" logged "member-$host" '^connected$'
done
for host in "${HOSTS[@]}"; do becomes "the view at $host" "[host1, host2, host3]" view_at "$host"; done

touch "$DIR/go"
for host in "${HOSTS[@]}"; do
	for sender in "${HOSTS[@]}"; do
		becomes "messages from $sender at $host" "$(seq -s ' ' "$messages")" numbers_at "$host" "$sender"
	done
done
