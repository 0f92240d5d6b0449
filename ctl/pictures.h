/* The replies that are not tables. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void picture_tree(const json_t *rows, FILE *out);
void picture_graphviz(const json_t *rows, FILE *out);
void picture_chain(const json_t *rows, FILE *out);
void picture_event(const json_t *row, FILE *out);
