/* SPDX-License-Identifier: MIT */
#ifndef KDICT_TESTS_PARSERS_H
#define KDICT_TESTS_PARSERS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "data/reader.h"

#define BYTES(literal) { literal, sizeof(literal) - 1 }

/* A file, and its rows as "key=value|...", or "!" and a part of its error. */
struct example {
	const char *name;
	struct span file;
	const char *expected;
	struct reader_options options;
};

extern const struct example examples[];
extern const size_t nr_examples;

/* Reads @file in the format that @name implies; returns the error, or NULL. */
const char *read_rows(const char *name, struct span file, struct reader_options options, FILE *out,
		      void (*emit)(FILE *out, const struct row *row));

void files_read_as_expected(void **state);
void encodings_and_line_ends_change_nothing(void **state);
void overlong_fields_are_refused(void **state);
void fuzz_readers(void **state);
void fuzz_saved_files(void **state);

#endif /* KDICT_TESTS_PARSERS_H */
