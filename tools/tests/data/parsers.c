// SPDX-License-Identifier: MIT
/* The command's parsers, run on files in memory. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers.h"

const char *read_rows(const char *name, struct span file, struct reader_options options, FILE *out,
		      void (*emit)(FILE *out, const struct row *row))
{
	struct input input = { .name = name, .fd = memfd_create("file", 0), .end = file.len };
	static struct reader reader;
	struct row row;
	int ret;

	assert_int_equal(write(input.fd, file.data, file.len), file.len);
	memset(&reader, 0, sizeof(reader));
	options.format = FORMAT_UNKNOWN;
	ret = reader_open(&reader, &input, &options);
	if (!ret)
		while ((ret = reader_next(&reader, &row)) > 0)
			emit(out, &row);
	reader_close(&reader);
	close(input.fd);
	return ret ? reader.text.error : NULL;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(files_read_as_expected),
		cmocka_unit_test(encodings_and_line_ends_change_nothing),
		cmocka_unit_test(overlong_fields_are_refused),
		cmocka_unit_test(fuzz_readers),
		cmocka_unit_test(fuzz_saved_files),
	};

	return cmocka_run_group_tests_name("parsers", tests, NULL, NULL);
}
