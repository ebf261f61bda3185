/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_PARSE_H
#define KDICT_CLI_PARSE_H

#include <sys/types.h>

#include "util.h"

/* Each exits with a message that starts with @what if @text is not right. */
uint64_t parse_unsigned(const char *what, const char *text);
int64_t parse_signed(const char *what, const char *text);
uint64_t parse_size(const char *what, const char *text);
uint64_t parse_ttl_ms(const char *what, const char *text);
int64_t parse_timeout_ns(const char *what, const char *text);
int parse_exit_status(const char *what, const char *text);
mode_t parse_mode(const char *what, const char *text);
gid_t parse_group(const char *what, const char *text);

#endif /* KDICT_CLI_PARSE_H */
