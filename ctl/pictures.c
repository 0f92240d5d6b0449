#include "ctl/pictures.h"

#include <time.h>

#include "base/address.h"

static const char *field(const json_t *row, const char *name)
{
	return json_string_value(json_object_get(row, name)) ?: "";
}

static const char *item(const json_t *row, const char *name, size_t index)
{
	return json_string_value(json_array_get(json_object_get(row, name), index));
}

static bool is_own(const json_t *row, const char *rloc)
{
	return strcmp(rloc, field(row, "own_rloc")) == 0;
}

static struct text title_of(const json_t *row)
{
	const json_int_t instance = json_integer_value(json_object_get(row, "instance"));

	return text_format(instance ? "(%s, %s) in instance %lld" : "(%s, %s)",
			   field(row, "source"), field(row, "group"), instance);
}

static struct text root_of(const json_t *row)
{
	const char *first = item(row, "itrs", 0);

	if (!first)
		return text_format("%s", *field(row, "source") == '*'
						 ? "any ITR"
						 : "no ITR has registered the source");
	return text_format("ITR %s%s%s", first, is_own(row, first) ? " (this node)" : "",
			   item(row, "itrs", 1) ? ", or its alternatives" : "");
}

static struct text name_of(const json_t *row, const json_t *node)
{
	const json_t *level = json_object_get(node, "level");
	const char *rloc = field(node, "rloc"), *own = is_own(row, rloc) ? " (this node)" : "";

	if (!json_is_integer(level))
		return text_format("ETR %s%s", rloc, own);
	return text_format("RTR %s, level %lld%s%s", rloc, json_integer_value(level),
			   json_is_true(json_object_get(node, "receives")) ? ", and ETR" : "", own);
}

/* The result is the sender's next child from `index` on, or NULL. The sender "" is the ITR. */
static const json_t *next_child(const json_t *row, const char *sender, size_t *index)
{
	for (const json_t *node;
	     (node = json_array_get(json_object_get(row, "nodes"), (*index)++));)
		if (strcmp(field(node, "parent"), sender) == 0)
			return node;
	return NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than the indent has room for */
static void draw_children(const json_t *row, const char *sender, const char *indent, FILE *out)
{
	size_t index = 0;
	const char *link;

	for (size_t k = 0; is_own(row, sender) && *sender && (link = item(row, "own_links", k));
	     k++)
		fprintf(out, "%s%c-- %s\n", indent,
			item(row, "own_links", k + 1) || next_child(row, sender, &(size_t){ 0 })
				? '|'
				: '`',
			link);
	for (const json_t *node = next_child(row, sender, &index), *next; node; node = next) {
		const bool has_more = json_is_integer(json_object_get(node, "level")) ||
				      is_own(row, field(node, "rloc"));

		next = next_child(row, sender, &index);
		fprintf(out, "%s%c-- %s\n", indent, next ? '|' : '`', name_of(row, node).text);
		if (has_more && strlen(indent) < sizeof(struct text) - 8)
			draw_children(row, field(node, "rloc"),
				      text_format("%s%c   ", indent, next ? '|' : ' ').text, out);
	}
}

void picture_tree(const json_t *rows, FILE *out)
{
	for (size_t r = 0; r < json_array_size(rows); r++) {
		const json_t *row = json_array_get(rows, r);

		fprintf(out, "%s%s\n`-- %s\n", r ? "\n" : "", title_of(row).text,
			root_of(row).text);
		if (!json_array_size(json_object_get(row, "nodes")))
			fputs("    `-- no receivers\n", out);
		draw_children(row, "", "    ", out);
	}
}

/* A node's name is also its label, in which Graphviz reads escapes and entities. */
static void print_node(const char *name, FILE *out)
{
	fputc('"', out);
	for (; *name; name++) {
		if (*name == '&')
			fputs("&amp;", out);
		else
			fprintf(out, "%s%c", *name == '"' || *name == '\\' ? "\\" : "", *name);
	}
	fputc('"', out);
}

static void print_edge(const char *from, const char *to, FILE *out)
{
	fputc('\t', out);
	print_node(from, out);
	fputs(" -> ", out);
	print_node(to, out);
	fputs(";\n", out);
}

static void print_children(const json_t *row, const char *sender, const char *sender_name,
			   FILE *out)
{
	size_t index = 0;

	for (const json_t *node; (node = next_child(row, sender, &index));)
		print_edge(sender_name, name_of(row, node).text, out);
}

void picture_graphviz(const json_t *rows, FILE *out)
{
	fputs("strict digraph tree {\n\trankdir = LR;\n\tnode [shape = box];\n", out);
	for (size_t r = 0; r < json_array_size(rows); r++) {
		const json_t *row = json_array_get(rows, r);
		const json_t *node;
		const char *link;

		print_edge(title_of(row).text, root_of(row).text, out);
		print_children(row, "", root_of(row).text, out);
		for (size_t i = 0; (node = json_array_get(json_object_get(row, "nodes"), i)); i++) {
			if (json_is_integer(json_object_get(node, "level")))
				print_children(row, field(node, "rloc"), name_of(row, node).text,
					       out);
			for (size_t k = 0;
			     is_own(row, field(node, "rloc")) && (link = item(row, "own_links", k));
			     k++)
				print_edge(name_of(row, node).text, link, out);
		}
	}
	fputs("}\n", out);
}

void picture_chain(const json_t *rows, FILE *out)
{
	const size_t last = json_array_size(rows) - 1;
	const json_t *verdict = json_array_get(rows, last);

	for (size_t r = 0; verdict && r < last; r++) {
		const json_t *row = json_array_get(rows, r);

		fprintf(out, "%-6s  %-12s  %s\n",
			*field(row, "cure")			      ? "BROKEN"
			: strcmp(field(row, "state"), "warning") == 0 ? "WARN"
								      : "ok",
			field(row, "step"), field(row, "detail"));
	}
	if (*field(verdict, "cure"))
		fprintf(out, "\nFirst broken link: %s.\nCure: %s.\n", field(verdict, "detail"),
			field(verdict, "cure"));
	else
		fprintf(out, "\nVerdict: %s.\n", field(verdict, "detail"));
}

void picture_event(const json_t *row, FILE *out)
{
	const json_int_t milliseconds = json_integer_value(json_object_get(row, "time_ms"));
	char clock[16];
	struct tm parts;

	strftime(clock, sizeof(clock), "%T", localtime_r(&(time_t){ milliseconds / 1000 }, &parts));
	fprintf(out, "%s.%03lld  %-12s  %s\n", clock, milliseconds % 1000, field(row, "kind"),
		field(row, "text"));
}
