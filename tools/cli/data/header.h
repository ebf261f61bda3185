/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_HEADER_H
#define KDICT_CLI_DATA_HEADER_H

#include "reader.h"
#include "sample.h"

int header_guess(const struct sample *sample);
void header_doubt(struct reader *reader, const struct sample *sample, int header);
void header_doubt_absence(struct reader *reader, const struct sample *sample);

#endif /* KDICT_CLI_DATA_HEADER_H */
