# shellcheck shell=bash
# The last release, which `make released` builds from the history, in the lab of cloud.sh. Daemons
# start as the release, and `ctl` is the released lispcastctl.
# shellcheck source=tests/lab/cloud.sh
. "$(dirname "${BASH_SOURCE[0]}")/cloud.sh"

RELEASED=$(grep -oP '^RELEASED := \K\w+' "$ROOT/tests/tests.mk")
RELEASE=$BUILD/release-$RELEASED

# The history decides, because a build of the release may have come along with a copy of the tree.
git --git-dir="$ROOT/.git" cat-file -e "$RELEASED^{commit}" 2>/dev/null ||
	skip "the last release is built only from a clone with its history"
[[ -e $RELEASE/built ]] || fail "the last release is not built: run make released"

OLD_DAEMON=$RELEASE/build/lispcastd OLD_CTL=$RELEASE/build/lispcastctl
NEW_DAEMON=$LISPCASTD NEW_CTL=$LISPCASTCTL
LISPCASTD=$DIR/lispcastd LISPCASTCTL=$OLD_CTL
install_binary "$OLD_DAEMON"

runs() { cmp -s "$2" "/proc/${PID[$1]}/exe"; }

# upgrade NODE: as the package does it, with the new lispcastctl.
upgrade() {
	runs "$1" "$OLD_DAEMON" || fail "$1 does not run the release"
	install_binary "$NEW_DAEMON"
	LISPCASTCTL=$NEW_CTL ctl "$1" restart
	runs "$1" "$NEW_DAEMON" || fail "$1 still runs the release"
}
