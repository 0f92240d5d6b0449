#include "ctl/render.h"

#include "base/log.h"

#include "ctl/pictures.h"

#define COLUMNS_MAX 16
#define GAP 2

static void print_seconds(json_int_t seconds, FILE *out)
{
	if (seconds < 60)
		fprintf(out, "%llds", seconds);
	else if (seconds < 3600)
		fprintf(out, "%lldm%02llds", seconds / 60, seconds % 60);
	else if (seconds < 86400)
		fprintf(out, "%lldh%02lldm", seconds / 3600, seconds / 60 % 60);
	else
		fprintf(out, "%lldd%02lldh", seconds / 86400, seconds / 3600 % 24);
}

static void print_amount(json_int_t amount, const char *unit, FILE *out)
{
	const char *multiple = "kMGTPE";
	json_int_t tenths = amount / 100;

	for (; tenths >= 10000; tenths /= 1000)
		multiple++;
	if (amount < 1000)
		fprintf(out, "%lld %s", amount, unit);
	else
		fprintf(out, "%lld.%lld %c%s", tenths / 10, tenths % 10, *multiple, unit);
}

static void print_scalar(const json_t *value, enum style style, FILE *out)
{
	if (json_is_string(value))
		fputs(json_string_value(value), out);
	else if (!json_is_integer(value))
		fputc('-', out);
	else if (style == STYLE_SECONDS)
		print_seconds(json_integer_value(value), out);
	else if (style == STYLE_BYTES || style == STYLE_BIT_RATE)
		print_amount(json_integer_value(value), style == STYLE_BYTES ? "B" : "bit/s", out);
	else
		fprintf(out, "%lld", json_integer_value(value));
}

/* An object reads as its first value, with the others in brackets. Nulls are left out. */
static void print_item(json_t *item, FILE *out)
{
	const char *before = "", *name;
	json_t *value;

	if (!json_is_object(item))
		print_scalar(item, STYLE_TEXT, out);
	json_object_foreach(item, name, value) {
		if (json_is_null(value))
			continue;
		fputs(before, out);
		print_scalar(value, STYLE_TEXT, out);
		before = *before ? ", " : " (";
	}
	if (*before == ',')
		fputc(')', out);
}

/* The caller frees the result. */
static char *cell_text(const json_t *row, const struct column *column)
{
	const json_t *value = json_object_get(row, column->field);
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		out_of_memory();
	if (!json_array_size(value))
		print_scalar(value, column->style, out);
	for (size_t i = 0; i < json_array_size(value); i++) {
		fputs(i ? ", " : "", out);
		print_item(json_array_get(value, i), out);
	}
	fclose(out);
	text_make_printable(text);
	return text;
}

static bool is_shown(const struct column *column, const json_t *rows)
{
	for (size_t i = 0; column->optional && i < json_array_size(rows); i++) {
		const json_t *value = json_object_get(json_array_get(rows, i), column->field);

		if (json_is_string(value) || json_integer_value(value) || json_array_size(value))
			return true;
	}
	return !column->optional;
}

/* The width is counted in characters, which is right for all but wide scripts. */
static int width_of(const char *text)
{
	int width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

static void print_cell(const char *text, const struct column *column, int width, bool last,
		       FILE *out)
{
	const int padding = width - width_of(text);

	if (column->style != STYLE_TEXT)
		fprintf(out, "%*s%s%*s", padding, "", text, last ? 0 : GAP, "");
	else
		fprintf(out, "%s%*s", text, last ? 0 : padding + GAP, "");
	if (last)
		fputc('\n', out);
}

static void print_table(const struct column *all, const json_t *rows, FILE *out)
{
	const struct column *columns[COLUMNS_MAX];
	int widths[COLUMNS_MAX];
	size_t count = 0;
	char **cells;

	for (; all->field; all++)
		if (is_shown(all, rows))
			columns[count++] = all;
	cells = allocate(count * json_array_size(rows), sizeof(*cells));
	for (size_t c = 0; c < count; c++) {
		widths[c] = width_of(columns[c]->title);
		for (size_t r = 0; r < json_array_size(rows); r++) {
			cells[r * count + c] = cell_text(json_array_get(rows, r), columns[c]);
			widths[c] = MAX(widths[c], width_of(cells[r * count + c]));
		}
		print_cell(columns[c]->title, columns[c], widths[c], c + 1 == count, out);
	}
	for (size_t r = 0; r < json_array_size(rows); r++) {
		for (size_t c = 0; c < count; c++) {
			print_cell(cells[r * count + c], columns[c], widths[c], c + 1 == count,
				   out);
			free(cells[r * count + c]);
		}
	}
	free(cells);
}

static void print_record(const struct column *columns, const json_t *rows, FILE *out)
{
	int width = 0;

	for (const struct column *column = columns; column->field; column++)
		if (is_shown(column, rows))
			width = MAX(width, width_of(column->title));
	for (const struct column *column = columns; column->field; column++) {
		char *text = cell_text(json_array_get(rows, 0), column);

		if (is_shown(column, rows))
			fprintf(out, "%-*s%s\n", width + GAP, column->title, text);
		free(text);
	}
}

void render_text(const struct command *command, const json_t *rows, FILE *out)
{
	if (command->layout == LAYOUT_TABLE)
		print_table(command->columns, rows, out);
	else if (command->layout == LAYOUT_RECORD)
		print_record(command->columns, rows, out);
	else if (command->layout == LAYOUT_CHAIN)
		picture_chain(rows, out);
	else if (command->layout == LAYOUT_TREE)
		picture_tree(rows, out);
}

void render_json(const struct command *command, json_t *rows, FILE *out)
{
	json_t *document;

	if (command->json_key)
		document = json_pack("{sO}", command->json_key, rows);
	else if (command->layout == LAYOUT_RECORD)
		document = json_incref(json_array_get(rows, 0));
	else
		document = json_pack("{sb}", "done", true);
	json_dumpf(document, out, JSON_INDENT(2));
	fputc('\n', out);
	json_decref(document);
}
