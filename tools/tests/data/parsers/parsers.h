/* SPDX-License-Identifier: MIT */
#ifndef KDICT_TESTS_PARSERS_H
#define KDICT_TESTS_PARSERS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "data/reader.h"

/**
 * struct example - a file, and what must come of it
 * @name: its name; "-" has no extension, as a pipe has none
 * @file: its bytes
 * @expected: its rows as "key=value|...", or "!" and a pattern for a part of its error,
 *	which must end with that if the pattern ends with '$'
 * @remarks: such a pattern for the summary; NULL if that must name no option
 * @options: for the reader
 */
struct example {
	const char *name;
	struct span file;
	const char *expected, *remarks;
	struct reader_options options;
};

#define EXAMPLE(name, file, expected, ...) { name, SPAN(file), expected, NULL, { __VA_ARGS__ } }
#define DOUBTED(name, file, expected, remarks, ...) \
	{ name, SPAN(file), expected, remarks, { __VA_ARGS__ } }
#define NAMED .key = "item", .value = "Unit price"

/* Each ends with one that has no name. */
extern const struct example text_examples[], csv_examples[], header_examples[], json_examples[],
	env_examples[], column_examples[], guess_examples[];

/* Only @rows is the caller's to free; the rest lasts until the next reading. */
struct reading {
	struct span rows;
	const char *error, *remarks;
};

void emit_plain(FILE *out, const struct row *row);
struct reading read_rows(const char *name, struct span file, struct reader_options options,
			 void (*emit)(FILE *out, const struct row *row));
void check(const struct example *example);

int start_fuzzing(void);
struct span mutate(struct span original);
const struct example *random_example(const struct example *list);

void files_read_as_expected(void **state);
void encodings_and_line_ends_change_nothing(void **state);
void overlong_fields_are_refused(void **state);
void deep_json_is_refused(void **state);
void long_rows_outlast_the_buffer(void **state);
void archives_read_as_their_contents(void **state);
void damaged_archives_are_refused(void **state);
void formulas_are_told_from_text(void **state);
void fuzz_readers(void **state);
void fuzz_across_reads(void **state);
void fuzz_csv_dumps(void **state);
void fuzz_saved_files(void **state);
void fuzz_against_libcsv(void **state);
void fuzz_against_jansson(void **state);

#endif /* KDICT_TESTS_PARSERS_H */
