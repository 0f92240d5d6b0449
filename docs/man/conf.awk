# Makes lispcast.conf(5) from configuration.md, so that each key is described once.
function inline(text,    result) {
	gsub(/\\/, "\\e", text)
	gsub(/\]\([^)]*\)/, "]]", text)
	while (match(text, /\[[^][]*\]\]/))
		text = substr(text, 1, RSTART - 1) substr(text, RSTART + 1, RLENGTH - 3) substr(text, RSTART + RLENGTH)
	for (result = ""; match(text, /`[^`]*`/); text = substr(text, RSTART + RLENGTH))
		result = result substr(text, 1, RSTART - 1) "\\fB" substr(text, RSTART + 1, RLENGTH - 2) "\\fR"
	result = result text
	gsub(/\. /, ".\n\\\\\\&", result)
	return "\\&" result
}

function end_list() {
	if (list)
		print ".El"
	list = ""
}

function item(kind) {
	if (!list)
		print ".Bl " (list = kind)
}

NR == 1 {
	print ".Dd December 18, 2026\n.Dt LISPCAST.CONF 5\n.Os\n.Sh NAME\n.Nm lispcast.conf"
	print ".Nd the configuration of lispcastd\n.Sh DESCRIPTION"
	next
}
/^$/ { gap = 1; next }
/^## / { end_list(); print ".Ss " substr($0, 4); gap = fresh = 0; next }
/^\| / && gap { is_of_keys = /^\| Key /; gap = 0; next }
/^\| ---/ { next }
/^\| / {
	split($0, cells, / *\| */)
	gsub(/`/, "", cells[2])
	item("-tag -width Ds")
	print ".It " (is_of_keys ? "Cm " : "\\&") cells[2] "\n" inline(cells[is_of_keys ? 4 : 3]) "."
	if (is_of_keys && cells[3] != "")
		print "Default:\n" inline(cells[3]) "."
	fresh = 1
	next
}
/^```/ { end_list(); print (literal = !literal) ? ".Bd -literal -offset indent" : ".Ed"; gap = 0; next }
literal { print "\\&" $0; next }
/^- / { if (gap) end_list(); item("-dash"); print ".It\n" inline(substr($0, 3)); gap = 0; next }
{
	if (gap) {
		end_list()
		if (fresh)
			print ".Pp"
	}
	sub(/^ +/, "")
	print inline($0)
	gap = 0
	fresh = 1
}
END {
	end_list()
	print ".Sh FILES\nThe guides and other pages that are named here, and whole examples, are in\n.Pa /usr/share/doc/lispcast ."
	print ".Sh SEE ALSO\n.Xr lispcastctl 8 ,\n.Xr lispcastd 8"
}
