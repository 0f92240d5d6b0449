# shellcheck shell=bash
# A DDT tree on the core of sites.sh, with signed referrals and LISP-SEC. Site 1 registers with
# east, and the others with west. Each server holds the receivers of the other's sources.
#
#   resolver .104 -> root .101 -> east .102: unicast of site 1, multicast of site 2
#                              -> west .103: unicast of sites 2 and 3, multicast of site 1
# shellcheck source=tests/lab/rtrs.sh
. "$(dirname "${BASH_SOURCE[0]}")/rtrs.sh"

make_key() {
	(umask 077 && openssl genpkey -quiet -algorithm RSA -out "$DIR/$1.key")
	openssl pkey -in "$DIR/$1.key" -pubout -out "$DIR/$1.pub"
}

# add_mapping_node NAME NUMBER: the rest of its [node], and more, come from stdin.
add_mapping_node() {
	node "$1"
	cable "$1" eth0 core "$1"
	ip_on core link set "$1" master bridge0
	address "$1" eth0 "$(rloc_of "$2")/$((OUTER == 4 ? 24 : 64))"
	{ say 'roles = map-server' && cat; } | configure "$1"
}

# zone SECTION ENTRIES PREFIXES [LINE...]
zone() { printf '%s\n' "[$1-$2]" "entries = $2" "eid-prefix = $3" "${@:4}"; }

# add_server NAME NUMBER UNICAST MULTICAST
add_server() {
	make_key "$1"
	add_mapping_node "$1" "$2" <<-EOF
		map-resolver = $(rloc_of 104)
		[site all]
		key = $KEY
		eid-prefix = $3
		[lisp-sec $(rloc_of 104)]
		key = between-$1
		[ddt]
		private-key = $1.key
		$(zone "authority $1" unicast "$3")
		$(zone "authority $1" multicast "$4")
	EOF
	amend root "$(zone "delegation $1" unicast "$3" "to = $(rloc_of "$2")" "public-key = $1.pub")" \
		"$(zone "delegation $1" multicast "$4" "to = $(rloc_of "$2")" "public-key = $1.pub")"
	amend resolver "[lisp-sec $(rloc_of "$2")]" "key = between-$1"
}

build_tree() {
	local n
	build_sites 3
	make_key root
	add_mapping_node root 101 <<<$'[ddt]\nprivate-key = root.key\n[authority all]\neid-prefix = 0.0.0.0/0, ::/0'
	add_mapping_node resolver 104 <<<$'[ddt]\ntrust-anchor = root.pub\n'"root = $(rloc_of 101)"
	add_server east 102 '10.1.0.0/16, fd00:1::/32' '10.2.0.0/15, fd00:2::/31'
	add_server west 103 '10.2.0.0/15, fd00:2::/31' '10.1.0.0/16, fd00:1::/32'
	for n in 1 2 3; do
		SERVER=$(rloc_of $((n == 1 ? 102 : 103))) configure_xtr "$n"
		amend "xtr$n" '[node]' "map-resolver = $(rloc_of 104)" '[xtr]' 'require-lisp-sec = yes' \
			"[lisp-sec $(rloc_of 104)]" "key = for-xtr$n"
		amend resolver "[lisp-sec $(rloc_of "$n")]" "key = for-xtr$n"
	done
}
