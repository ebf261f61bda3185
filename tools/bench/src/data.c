// SPDX-License-Identifier: MIT
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "data.h"

#define WORD_LIST	"/usr/share/dict/american-english-insane"
#define KEY_LEN		16
#define GOLDEN		0x9e3779b97f4a7c15ULL

/* A bijection, so that distinct ids make distinct keys. */
uint64_t scramble(uint64_t x)
{
	x = (x + 1) * GOLDEN;
	x = (x ^ x >> 31) * GOLDEN;
	x = (x ^ x >> 29) * GOLDEN;
	return x ^ x >> 32;
}

struct dataset dataset_generated(const char *name, uint32_t count, uint32_t value_len)
{
	return (struct dataset){
		.name = name, .count = count, .key_size = KEY_LEN, .value_len = value_len,
	};
}

struct dataset dataset_timed(const char *name, uint32_t count, enum usage usage)
{
	struct dataset set = dataset_generated(name, count, 32);

	set.usage = usage;
	set.ttl_ms = TTL_MS;
	return set;
}

struct dataset dataset_words(uint32_t at_most)
{
	struct dataset set = { .name = "words", .value_len = 32 };
	FILE *file = fopen(WORD_LIST, "r");
	size_t size = 0;

	if (!file || getdelim(&set.text, &size, '\0', file) <= 0)
		die("cannot read %s, of the package wamerican-insane: %m", WORD_LIST);
	fclose(file);

	set.words = zalloc(at_most, sizeof(*set.words));
	for (char *word = strtok(set.text, "\n"); word && set.count < at_most;
	     word = strtok(NULL, "\n")) {
		set.words[set.count++] = word;
		while (set.key_size < strlen(word))
			set.key_size += 8;
	}
	return set;
}

void dataset_free(struct dataset *set)
{
	free(set->words);
	free(set->text);
	free(set->zipf);
}

/* Fills all key_size bytes of @key, and returns the length without the padding. */
uint32_t make_key(const struct dataset *set, uint32_t id, char *key)
{
	uint32_t prefix = set->key_size - KEY_LEN;
	uint64_t bits = scramble(id);

	if (set->words) {
		strncpy(key, set->words[id], set->key_size);
		return strlen(set->words[id]);
	}
	memset(key, '/', prefix);
	for (int i = 0; i < KEY_LEN; i++, bits >>= 4)
		key[prefix + i] = "0123456789abcdef"[bits & 15];
	return set->key_size;
}

/* A value's first word names its key and stamp; the others follow from it. */
static uint64_t first_word(uint32_t id, uint32_t stamp)
{
	return (uint64_t)stamp << 32 | id;
}

static uint64_t next_word(uint64_t word)
{
	return word * GOLDEN + 1;
}

uint32_t value_id(const void *value)
{
	uint64_t word;

	memcpy(&word, value, sizeof(word));
	return (uint32_t)word;
}

static void make_value(const struct dataset *set, uint32_t id, uint32_t stamp, char *value)
{
	uint64_t word = first_word(id, stamp);

	for (uint32_t i = 0; i < set->value_len; i += 8, word = next_word(word))
		memcpy(value + i, &word, 8);
}

bool value_matches(const struct dataset *set, uint32_t id, uint32_t stamp, const void *value)
{
	uint64_t word = first_word(id, stamp);

	for (uint32_t i = 0; i < set->value_len; i += 8, word = next_word(word))
		if (memcmp((const char *)value + i, &word, 8))
			return false;
	return true;
}

struct trace trace_new(struct dataset *set, size_t count)
{
	struct trace trace = { set, zalloc(count, sizeof(struct op)), count };
	char *values = zalloc(count, set->value_len);
	char *keys = zalloc(count, set->key_size);

	for (size_t i = 0; i < count; i++) {
		trace.ops[i].key = keys + i * set->key_size;
		trace.ops[i].value = values + i * set->value_len;
	}
	return trace;
}

void trace_free(struct trace *trace)
{
	free(trace->ops[0].key);
	free(trace->ops[0].value);
	free(trace->ops);
}

/* A put gets a value never used before, and a get a result that no check accepts. */
void trace_set(struct trace *trace, size_t index, uint32_t id, bool write)
{
	static uint32_t last_stamp;
	struct op *op = &trace->ops[index];

	op->id = id;
	op->key_len = make_key(trace->set, id, op->key);
	op->stamp = write ? ++last_stamp : 0;
	op->found = -EINPROGRESS;
	make_value(trace->set, id, op->stamp, op->value);
}

/* Puts of consecutive ids. */
void trace_count_up(struct trace *trace, uint32_t first_id)
{
	for (size_t i = 0; i < trace->count; i++)
		trace_set(trace, i, first_id + i, true);
}

/* Zipf's law with exponent 1.  Ranks are scattered, lest the oldest keys be the hottest. */
static uint32_t draw_zipf(struct dataset *set, uint64_t random)
{
	uint32_t low = 0, high = set->count - 1;
	double point;

	if (!set->zipf) {
		double sum = 0;

		set->zipf = zalloc(set->count, sizeof(*set->zipf));
		for (uint32_t rank = 0; rank < set->count; rank++) {
			sum += 1.0 / (rank + 1);
			set->zipf[rank] = sum;
		}
	}
	point = (random >> 11) * 0x1p-53 * set->zipf[high];
	while (low < high) {
		uint32_t middle = low + (high - low) / 2;

		if (set->zipf[middle] < point)
			low = middle + 1;
		else
			high = middle;
	}
	return (low + 1) * 2147483647ULL % set->count;
}

/* The same seed gives the same keys in the same order. */
void trace_draw(struct trace *trace, enum order order, unsigned int write_percent, uint64_t seed)
{
	struct dataset *set = trace->set;

	for (size_t i = 0; i < trace->count; i++) {
		uint64_t random = scramble(scramble(seed) + i);
		uint32_t id = order == ORDER_ZIPF ? draw_zipf(set, random) : random % set->count;

		if (order == ORDER_ABSENT)
			id += set->count;
		trace_set(trace, i, id, scramble(random) % 100 < write_percent);
	}
}
