# Lines of "fan-out vxlan tc xdp", in copies a second, to an SVG bar chart.
{
	fan_out[NR] = $1
	for (i = 1; i <= 3; i++)
		if ((rate[NR, i] = $(i + 1) / 1e6) > top)
			top = rate[NR, i]
}

function text(x, y, anchor, words) {
	printf "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, words
}

function bar(x, y, width, height, colour) {
	printf "<rect x=\"%d\" y=\"%.1f\" width=\"%d\" height=\"%.1f\" fill=\"%s\"/>\n", x, y, width, height, colour
}

END {
	split("kernel VXLAN,lispcast TC,lispcast XDP", names, ",")
	split("#999999 #e69f00 #0072b2", colours)
	left = 30; base = 290; group = 115; scale = 210 / top; width = 2 * left + NR * group
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"340\" ", width
	print "font-family=\"sans-serif\" font-size=\"13\">"
	bar(0, 0, width, 340, "white")
	text(left, 24, "start", "Millions of copies a second: one core, 64-byte datagrams, veth")
	for (i = 1; i <= 3; i++) {
		bar(left + 130 * (i - 1), 39, 12, 12, colours[i])
		text(left + 130 * (i - 1) + 18, 50, "start", names[i])
	}
	for (n = 1; n <= NR; n++) {
		for (i = 1; i <= 3; i++) {
			x = left + (n - 1) * group + (i - 1) * 32 + 10
			bar(x, base - rate[n, i] * scale, 30, rate[n, i] * scale, colours[i])
			text(x + 15, base - rate[n, i] * scale - 5, "middle", sprintf("%.1f", rate[n, i]))
		}
		text(left + (n - 0.5) * group, base + 18, "middle", fan_out[n])
	}
	bar(left, base, NR * group, 1, "black")
	text(width / 2, base + 40, "middle", "fan-out")
	print "</svg>"
}
