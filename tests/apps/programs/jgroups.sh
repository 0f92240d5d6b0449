#!/usr/bin/env bash
# JGroups with its default stack, udp.xml: three members form one view, and each hears all three.
# It chooses IPv6 where the machine has any, so one variant asks Java for IPv4.
# variants: {lan,cloud}{,\,link-local,\,ipv4}
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
jar=/usr/share/java/jgroups.jar
needs javac "$jar"

messages=100
java=(java -XX:-UsePerfData -cp "$jar:$DIR") # a killed JVM would leave its performance file behind
! variant ipv4 || java+=(-Djava.net.preferIPv4Stack=true)

said() { sed -n "s/^$2 //p" "$DIR/member-$1.log"; }
view_at() { said "$1" view | tail -n 1; }
numbers_at() { said "$1" "from $2" | xargs; }

javac -cp "$jar" -d "$DIR" "$APPS/drivers/Member.java"
# Members that start together may each found a cluster, and take half a minute to merge them.
for host in "${HOSTS[@]}"; do
	run "member-$host" "$host" "${java[@]}" Member "$host" "$DIR/go" "$messages"
	eventually "$host has connected" logged "member-$host" '^connected$'
done
for host in "${HOSTS[@]}"; do becomes "the view at $host" "[host1, host2, host3]" view_at "$host"; done

touch "$DIR/go"
for host in "${HOSTS[@]}"; do
	for sender in "${HOSTS[@]}"; do
		becomes "messages from $sender at $host" "$(seq -s ' ' "$messages")" numbers_at "$host" "$sender"
	done
done
