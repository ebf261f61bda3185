// SPDX-License-Identifier: MIT
/* Linked into every cmocka program: runs only the cases that the glob $TEST_CASE matches. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

__attribute__((constructor)) static void filter_cases(void)
{
	const char *glob = getenv("TEST_CASE");

	if (glob && *glob)
		cmocka_set_test_filter(glob);
}
