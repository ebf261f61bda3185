// SPDX-License-Identifier: MIT
/*
 * Boost's concurrent_flat_map in shared memory, at its best: keys and values of a
 * fixed size that lie in the table itself, and room reserved for all of them.
 */
#include <array>
#include <cerrno>
#include <cstring>
#include <sys/mman.h>

#include <boost/container_hash/hash.hpp>
#include <boost/interprocess/allocators/allocator.hpp>
#include <boost/interprocess/managed_external_buffer.hpp>
#include <boost/unordered/concurrent_flat_map.hpp>

extern "C" {
#include "store.h"
}

namespace {

using Key = std::array<char, 16>;
using Value = std::array<char, 32>;
using Segment = boost::interprocess::managed_external_buffer;

struct Hash {
	using is_avalanching = std::true_type;

	size_t operator()(const Key &key) const
	{
		return boost::hash_range(key.data(), key.data() + key.size());
	}
};

struct Equal {
	bool operator()(const Key &a, const Key &b) const
	{
		return !std::memcmp(a.data(), b.data(), sizeof(Key));
	}
};

using Pair = std::pair<const Key, Value>;
using Allocator = boost::interprocess::allocator<Pair, Segment::segment_manager>;
using Map = boost::concurrent_flat_map<Key, Value, Hash, Equal, Allocator>;

struct Shared {
	size_t size;
	void *memory;
	Segment segment;
	Map *map;
};

Map &map_of(struct store *store)
{
	return *static_cast<Shared *>(store->handle)->map;
}

const Key &key_of(const struct op *op)
{
	return *reinterpret_cast<const Key *>(op->key);
}

void map_create(struct store *store)
{
	const struct dataset *set = store->set;
	size_t size = (1 << 20) + 3 * set->count * sizeof(Pair);
	void *memory = zalloc_shared(1, size);
	auto *shared = new Shared{ size, memory, { boost::interprocess::create_only, memory, size }, {} };

	if (set->words || set->key_size != sizeof(Key) || set->value_len != sizeof(Value))
		die("Boost's map is compiled for keys of 16 bytes and values of 32");
	shared->map = shared->segment.construct<Map>("map")(
		Allocator(shared->segment.get_segment_manager()));
	shared->map->reserve(set->count);
	store->handle = shared;
}

void map_destroy(struct store *store)
{
	auto *shared = static_cast<Shared *>(store->handle);
	void *memory = shared->memory;
	size_t size = shared->size;

	delete shared;
	munmap(memory, size);
}

void map_get(struct store *store, struct op *ops, size_t count)
{
	const Map &map = map_of(store);

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		op->found = map.cvisit(key_of(op), [op](const Pair &pair) {
			std::memcpy(op->value, pair.second.data(), sizeof(Value));
		}) ? sizeof(Value) : -ENOENT;
}

/* Its bulk visit meets the keys in order, and passes over those that are absent. */
void map_get_batch(struct store *store, struct op *ops, size_t count)
{
	const Map &map = map_of(store);

	for (size_t n; (n = MIN(BATCH, count)); ops += n, count -= n) {
		struct op *next = ops;

		map.cvisit(&key_of(ops), &key_of(ops) + n, [&next](const Pair &pair) {
			for (; !Equal()(key_of(next), pair.first); next++)
				next->found = -ENOENT;
			std::memcpy(next->value, pair.second.data(), sizeof(Value));
			next++->found = sizeof(Value);
		});
		for (; next < ops + n; next++)
			next->found = -ENOENT;
	}
}

void map_put(struct store *store, struct op *ops, size_t count)
{
	Map &map = map_of(store);

	for (struct op *op = ops, *end = ops + count; op < end; op++)
		map.insert_or_assign(key_of(op), *reinterpret_cast<const Value *>(op->value));
}

constexpr struct peer describe()
{
	struct peer peer = {};

	peer.name = "boost";
	peer.create = map_create;
	peer.destroy = map_destroy;
	peer.load = map_put;
	peer.get = map_get;
	peer.get_batch = map_get_batch;
	peer.put = map_put;
	return peer;
}

} // namespace

const struct peer peer_boost = describe();
