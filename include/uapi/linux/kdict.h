/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * kdict: shared hash tables behind /dev/kdict.
 *
 * Every structure has one layout for 32-bit and 64-bit callers.  Zero is the
 * default of every input; unknown flags, non-zero padding and inputs that a
 * request does not use are refused with EINVAL.
 *
 * Structures grow at the end.  The kernel takes a structure's size from the
 * ioctl number: one longer than it knows is accepted if the excess is zero,
 * and refused with E2BIG otherwise.  docs/abi.md lists every error.
 */
#ifndef _UAPI_LINUX_KDICT_H
#define _UAPI_LINUX_KDICT_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define KDICT_ABI_VERSION	1

#define KDICT_KEY_MAX		4096
#define KDICT_VALUE_MAX		(16 << 20)
#define KDICT_BATCH_MAX		1024
#define KDICT_TTL_MAX_MS	(1ULL << 42)	/* 139 years */

/*
 * A name is 1 to 63 letters, digits and "_-.:+", does not start with '-' or
 * '.', and is padded with NULs.  "@UID" is the default table of that user, who
 * alone can own it; KDICT_DEFAULT_NAME stands for the caller's.
 */
#define KDICT_NAME_SIZE		64
#define KDICT_DEFAULT_NAME	"@"

/* Anything but chaining with the universal family needs kdict_schemes.ko. */
enum kdict_scheme {
	KDICT_SCHEME_CHAIN,
	KDICT_SCHEME_TWO_CHOICE,
	KDICT_SCHEME_TREE,
	KDICT_SCHEME_LINEAR,
	KDICT_SCHEME_ROBIN_HOOD,
	KDICT_SCHEME_QUADRATIC,
	KDICT_SCHEME_DOUBLE,
	KDICT_SCHEME_CUCKOO,
	KDICT_SCHEME_DIRECT,
};

enum kdict_family {
	KDICT_FAMILY_UNIVERSAL,
	KDICT_FAMILY_CARTER_WEGMAN,
	KDICT_FAMILY_K_INDEPENDENT,
	KDICT_FAMILY_TABULATION,
	KDICT_FAMILY_MATRIX,
	KDICT_FAMILY_DOT_PRODUCT,
	KDICT_FAMILY_SIPHASH,
	/* These guarantee nothing, and need CAP_SYS_ADMIN. */
	KDICT_FAMILY_DIVISION,
	KDICT_FAMILY_FIBONACCI,
	KDICT_FAMILY_POLY33,
	KDICT_FAMILY_SUM,
	KDICT_FAMILY_XOR,
};

#define KDICT_FEATURE_EXPIRY	(1 << 0)
#define KDICT_FEATURE_EVICT	(1 << 1)
#define KDICT_FEATURE_LEASE	(1 << 2)
#define KDICT_FEATURE_POLL	(1 << 3)
#define KDICT_FEATURE_FREEZE	(1 << 4)
#define KDICT_FEATURE_RECLAIM	(1 << 5)
#define KDICT_FEATURE_MAPPED	(1 << 6)
#define KDICT_FEATURE_ALTER	(1 << 7)
#define KDICT_FEATURE_PRUNE	(1 << 8)
#define KDICT_FEATURE_METRICS	(1 << 9)
#define KDICT_FEATURE_INCR_IF	(1 << 10)	/* KDICT_OP_INCR takes KDICT_F_IF_PRESENT */

/**
 * struct kdict_info - what the module supports, and its limits; all output
 * @abi_version: KDICT_ABI_VERSION of the module
 * @features: KDICT_FEATURE_*
 * @op_codes: bit N is set if &enum kdict_op_code N is supported
 * @op_flags: the KDICT_F_* that are supported
 * @key_max: longest key
 * @value_max: longest value
 * @batch_max: most operations in a batch
 * @image_format: the format of frozen images
 * @module_bytes: memory in use by all tables
 * @module_max_bytes: its limit
 * @user_bytes: memory counted against the caller
 * @user_max_bytes: its limit, or 0 for none
 * @user_tables: tables counted against the caller
 * @user_max_tables: their limit, or 0 for none
 * @user_waiters: the caller's threads that are in KDICT_OP_WAIT
 * @user_max_waiters: their limit, or 0 for none
 */
struct kdict_info {
	__u32 abi_version;
	__u32 features;
	__u32 op_codes;
	__u32 op_flags;
	__u32 key_max;
	__u32 value_max;
	__u32 batch_max;
	__u32 image_format;
	__aligned_u64 module_bytes;
	__aligned_u64 module_max_bytes;
	__aligned_u64 user_bytes;
	__aligned_u64 user_max_bytes;
	__u32 user_tables;
	__u32 user_max_tables;
	__u32 user_waiters;
	__u32 user_max_waiters;
};

#define KDICT_SET_MODE		(1 << 0)
#define KDICT_SET_UID		(1 << 1)
#define KDICT_SET_GID		(1 << 2)

/**
 * struct kdict_access - who may open a table
 * @set: KDICT_SET_*: which fields are given; the others must be zero
 * @mode: permission bits, at most 0777; 0600 by default
 * @uid: the owner; only at creation, and another's needs CAP_CHOWN
 * @gid: the group: one of the caller's, or any with CAP_CHOWN
 */
struct kdict_access {
	__u32 set;
	__u32 mode;
	__u32 uid;
	__u32 gid;
};

#define KDICT_TABLE_EVICT	(1 << 0)	/* a cache; needs max_bytes */
#define KDICT_TABLE_RECLAIMABLE	(1 << 1)	/* implies EVICT; also evicts under pressure */
#define KDICT_TABLE_MAPPED	(1 << 2)	/* readers may map it; see struct kdict_live */

/**
 * struct kdict_settings - how a table is made; see also &struct kdict_alter
 * @flags: KDICT_TABLE_*
 * @scheme: &enum kdict_scheme
 * @family: &enum kdict_family
 * @capacity: start with room for this many entries and never shrink below
 *	it.  It is no limit, except that KDICT_SCHEME_DIRECT takes only keys
 *	below it.
 * @min_buckets: likewise, in buckets or slots: a way to choose the load
 * @max_bytes: limit on all of the table's memory, or 0 for none
 */
struct kdict_settings {
	__u32 flags;
	__u16 scheme;
	__u16 family;
	__aligned_u64 capacity;
	__aligned_u64 min_buckets;
	__aligned_u64 max_bytes;
};

#define KDICT_ALTER_EVICTION	(1 << 0)
#define KDICT_ALTER_MAX_BYTES	(1 << 1)

/**
 * struct kdict_alter - argument of KDICT_IOC_ALTER
 * @set: KDICT_ALTER_*: which fields are given; the others must be zero
 * @flags: KDICT_TABLE_EVICT, KDICT_TABLE_RECLAIMABLE, or zero not to evict
 * @max_bytes: the new limit, or 0 for none
 */
struct kdict_alter {
	__u32 set;
	__u32 flags;
	__aligned_u64 max_bytes;
};

#define KDICT_OPEN_WRITE	(1 << 0)	/* read-write, not read-only */
#define KDICT_OPEN_CREATE	(1 << 1)	/* create it if it is missing */
#define KDICT_OPEN_EXCL		(1 << 2)	/* with CREATE: else EEXIST */

/**
 * struct kdict_open - argument of KDICT_IOC_OPEN
 * @name: the table; empty, with KDICT_OPEN_CREATE, for an anonymous one
 * @flags: KDICT_OPEN_*
 * @pad: zero
 * @access: for a table that this call creates; zero without KDICT_OPEN_CREATE
 * @settings: likewise
 */
struct kdict_open {
	char name[KDICT_NAME_SIZE];
	__u32 flags;
	__u32 pad;
	struct kdict_access access;
	struct kdict_settings settings;
};

#define KDICT_PUBLISH_EXCL	(1 << 0)	/* EEXIST, rather than replace */

/**
 * struct kdict_name - argument of KDICT_IOC_DROP and KDICT_IOC_PUBLISH
 * @name: the table
 * @flags: KDICT_PUBLISH_*; zero to drop
 * @pad: zero
 */
struct kdict_name {
	char name[KDICT_NAME_SIZE];
	__u32 flags;
	__u32 pad;
};

/**
 * struct kdict_chmod - argument of KDICT_IOC_CHMOD
 * @name: the table
 * @access: its new mode, its new group, or both
 */
struct kdict_chmod {
	char name[KDICT_NAME_SIZE];
	struct kdict_access access;
};

/**
 * struct kdict_reopen - argument of KDICT_IOC_REOPEN
 * @flags: KDICT_OPEN_WRITE, if the descriptor has it, or zero
 * @pad: zero
 */
struct kdict_reopen {
	__u32 flags;
	__u32 pad;
};

#define KDICT_STAT_FROZEN	(1 << 0)
#define KDICT_STAT_RESIZING	(1 << 1)	/* or redrawing */
#define KDICT_STAT_WRITABLE	(1 << 2)	/* this descriptor is */

/**
 * struct kdict_stat - a table's settings and counters; cheap to get
 * @name: empty for an anonymous table.  The only input, to KDICT_IOC_LIST.
 * @access: owner, group and mode, with every KDICT_SET_* set
 * @state: KDICT_STAT_*
 * @pad: zero
 * @entries: keys in the table
 * @buckets: buckets, or slots
 * @bytes: memory counted against the table's limit
 * @image_bytes: length of a frozen table's image, for mmap()
 * @resizes: finished grows and shrinks
 * @redraws: finished changes of hash function
 * @hits: gets that returned a value
 * @misses: gets that found no key
 * @expiries: entries removed because their time was up
 * @evictions: entries removed to make room
 * @refusals: writes that a memory limit refused
 * @settings: as created, or as last altered
 */
struct kdict_stat {
	char name[KDICT_NAME_SIZE];
	struct kdict_access access;
	__u32 state;
	__u32 pad;
	__aligned_u64 entries;
	__aligned_u64 buckets;
	__aligned_u64 bytes;
	__aligned_u64 image_bytes;
	__aligned_u64 resizes;
	__aligned_u64 redraws;
	__aligned_u64 hits;
	__aligned_u64 misses;
	__aligned_u64 expiries;
	__aligned_u64 evictions;
	__aligned_u64 refusals;
	struct kdict_settings settings;
};

/**
 * struct kdict_metrics - what to monitor; all output, and had without touching an entry
 * @entries: keys in the table, with any that have only just expired
 * @bytes: as in &struct kdict_stat, like the next six
 * @max_bytes: zero for no limit
 * @hits: see @bytes
 * @misses: see @bytes
 * @expiries: see @bytes
 * @evictions: see @bytes
 * @refusals: see @bytes
 * @pressure_evictions: those of @evictions that were not for the table's own limit,
 *	but for its owner's, the module's, a cgroup's or the host's
 */
struct kdict_metrics {
	__aligned_u64 entries;
	__aligned_u64 bytes;
	__aligned_u64 max_bytes;
	__aligned_u64 hits;
	__aligned_u64 misses;
	__aligned_u64 expiries;
	__aligned_u64 evictions;
	__aligned_u64 refusals;
	__aligned_u64 pressure_evictions;
};

#define KDICT_HISTOGRAM_SIZE	32

/**
 * struct kdict_shape - how the keys are spread; all output, from a full walk
 * @entries: n, the keys met
 * @buckets: m, the buckets or slots walked
 * @sum_squares: the sum of n_i squared, n_i being the keys whose home is
 *	bucket i.  Clustering is C = m / (n - 1) * (sum_squares / n - 1).
 * @longest: the largest n_i
 * @hit_probes: probes to find each of the n keys once, in all
 * @hit_worst: the most for one key
 * @miss_probes: probes for @miss_samples absent keys, in all
 * @miss_samples: how many misses were measured
 * @miss_worst: the most for one miss
 * @histogram: buckets with n_i = 0, 1, ...; the last counts all longer ones
 *
 * A probe is a key met in a chain or tree, or a slot looked at elsewhere.
 */
struct kdict_shape {
	__aligned_u64 entries;
	__aligned_u64 buckets;
	__aligned_u64 sum_squares;
	__aligned_u64 longest;
	__aligned_u64 hit_probes;
	__aligned_u64 hit_worst;
	__aligned_u64 miss_probes;
	__aligned_u64 miss_samples;
	__aligned_u64 miss_worst;
	__aligned_u64 histogram[KDICT_HISTOGRAM_SIZE];
};

/**
 * enum kdict_op_code - operations on one key
 * @KDICT_OP_GET: copy the value to buf.  With KDICT_F_RENEW it is a write too.
 * @KDICT_OP_PEEK: report length, version and expiry only; no hit, miss or use
 * @KDICT_OP_PUT: store value, for ttl_ms or for ever.  Takes one of the
 *	KDICT_F_IF_*, KDICT_F_OLD, and either KDICT_F_KEEP_TTL, or KDICT_F_LEASE
 *	in place of ttl_ms.
 * @KDICT_OP_REMOVE: takes KDICT_F_IF_VERSION and KDICT_F_OLD
 * @KDICT_OP_INCR: add delta to a decimal value.  A missing key counts from 0
 *	and gets ttl_ms; one that exists keeps its expiry.  Takes
 *	KDICT_F_IF_PRESENT and KDICT_F_ENSURE_TTL.
 * @KDICT_OP_EXPIRE: expire ttl_ms from now, or never if that is zero
 * @KDICT_OP_WAIT: sleep until the key exists; with KDICT_F_IF_ABSENT until it
 *	does not; with KDICT_F_CHANGED until it is absent or its version is not
 *	if_version
 */
enum kdict_op_code {
	KDICT_OP_GET = 1,
	KDICT_OP_PEEK,
	KDICT_OP_PUT,
	KDICT_OP_REMOVE,
	KDICT_OP_INCR,
	KDICT_OP_EXPIRE,
	KDICT_OP_WAIT,
};

#define KDICT_F_IF_ABSENT	(1 << 0)	/* else EEXIST */
#define KDICT_F_IF_PRESENT	(1 << 1)	/* else ENOENT */
#define KDICT_F_IF_VERSION	(1 << 2)	/* else ECANCELED, or ENOENT */
#define KDICT_F_OLD		(1 << 3)	/* copy the old value to buf */
#define KDICT_F_LEASE		(1 << 4)	/* lives as long as the descriptor */
#define KDICT_F_CHANGED		(1 << 5)
#define KDICT_F_KEEP_TTL	(1 << 6)	/* ttl_ms is only for a new key, or a lease */
#define KDICT_F_ENSURE_TTL	(1 << 7)	/* ttl_ms is also for a key with no expiry */
#define KDICT_F_RENEW		(1 << 8)	/* as KDICT_OP_EXPIRE, but the version stays */

#define KDICT_R_FOUND		(1 << 0)	/* the key was there */
#define KDICT_R_LEASED		(1 << 1)	/* the entry is a lease */
#define KDICT_R_FROZEN		(1 << 2)	/* the table can be mapped */
#define KDICT_R_MAPPED		(1 << 3)	/* from a get: so can this live table */

/**
 * struct kdict_result - the outcome of an operation
 * @error: zero or a negative errno
 * @flags: KDICT_R_*
 * @len: length of the value that was there, also when buf was too short
 * @version: of the entry written, or else of the one that was there.  Never
 *	zero for an entry; compare versions for equality only.
 * @ttl_ms: time left to that same entry, rounded up, or zero for no expiry
 * @counter: the new value, after KDICT_OP_INCR
 */
struct kdict_result {
	__s16 error;
	__u16 flags;
	__u32 len;
	__aligned_u64 version;
	__aligned_u64 ttl_ms;
	__s64 counter;
};

/**
 * struct kdict_op - one operation, alone or in a batch
 * @code: &enum kdict_op_code
 * @flags: KDICT_F_*
 * @key_len: 1 to KDICT_KEY_MAX
 * @key: address of the key
 * @value: address of the value to put
 * @buf: address of a buffer for the value found
 * @value_len: 0 to KDICT_VALUE_MAX
 * @buf_size: size of @buf; too short is ERANGE, and changes nothing
 * @if_version: for KDICT_F_IF_VERSION and KDICT_F_CHANGED
 * @ttl_ms: time to live, or zero for none
 * @delta: for KDICT_OP_INCR
 * @timeout_ns: for KDICT_OP_WAIT: negative for none, zero to test only.  An
 *	interrupted wait stores the time left here, so it can be resubmitted.
 * @result: output, ignored on input
 */
struct kdict_op {
	__u16 code;
	__u16 flags;
	__u32 key_len;
	__aligned_u64 key;
	__aligned_u64 value;
	__aligned_u64 buf;
	__u32 value_len;
	__u32 buf_size;
	__aligned_u64 if_version;
	__aligned_u64 ttl_ms;
	union {
		__s64 delta;
		__s64 timeout_ns;
	};
	struct kdict_result result;
};

/**
 * struct kdict_batch - argument of KDICT_IOC_BATCH
 * @ops: address of an array of &struct kdict_op
 * @count: its length, at most KDICT_BATCH_MAX
 * @op_size: sizeof(struct kdict_op): a multiple of 8, up to a page
 * @flags: zero
 * @pad: zero
 *
 * Operations run in order, each with its own result, and the ioctl returns how
 * many ran.  It stops short at a wait that a signal ends, at an element that it
 * cannot read or write, and when the table is dropped; if none ran, that is its
 * error.  One operation's output cannot be another's input: keys are read ahead.
 */
struct kdict_batch {
	__aligned_u64 ops;
	__u32 count;
	__u32 op_size;
	__u32 flags;
	__u32 pad;
};

/**
 * struct kdict_prune - argument of KDICT_IOC_PRUNE
 * @flags: zero
 * @prefix_len: 0, for every key, to KDICT_KEY_MAX
 * @prefix: address of the bytes that keys must start with
 *
 * The ioctl removes those keys, but for leases, and returns how many: INT_MAX at most.
 */
struct kdict_prune {
	__u32 flags;
	__u32 prefix_len;
	__aligned_u64 prefix;
};

#define KDICT_SCAN_KEYS		(1 << 0)
#define KDICT_SCAN_VALUES	(1 << 1)

/**
 * struct kdict_scan - argument of KDICT_IOC_SCAN
 * @flags: KDICT_SCAN_KEYS, KDICT_SCAN_VALUES or both
 * @prefix_len: 0 to KDICT_KEY_MAX
 * @prefix: address of the bytes that keys must start with
 */
struct kdict_scan {
	__u32 flags;
	__u32 prefix_len;
	__aligned_u64 prefix;
};

/**
 * struct kdict_scan_next - argument of KDICT_IOC_SCAN_NEXT
 * @buf: address of a buffer for &struct kdict_record
 * @size: its size
 * @len: output: bytes filled, or with ERANGE the size of the next record
 *
 * The ioctl returns the number of records, which is zero only at the end.
 */
struct kdict_scan_next {
	__aligned_u64 buf;
	__u32 size;
	__u32 len;
};

/**
 * struct kdict_record - one entry of a scan
 * @key_len: zero without KDICT_SCAN_KEYS
 * @flags: KDICT_R_LEASED or zero
 * @value_len: zero without KDICT_SCAN_VALUES
 * @version: the entry's version
 * @ttl_ms: time left, rounded up, or zero for no expiry
 * @data: the key, the value, and zeroes up to a multiple of 8 bytes
 */
struct kdict_record {
	__u16 key_len;
	__u16 flags;
	__u32 value_len;
	__aligned_u64 version;
	__aligned_u64 ttl_ms;
	__u8 data[];
};

#define KDICT_RECORD_SIZE(key_len, value_len) \
	((sizeof(struct kdict_record) + (key_len) + (value_len) + 7) / 8 * 8)

#define KDICT_IMAGE_MAGIC	0x5a46444b	/* "KDFZ" */
#define KDICT_IMAGE_FORMAT	1
#define KDICT_IMAGE_FUNCTIONS	64
#define KDICT_HASH_PRIME	((1ULL << 61) - 1)
#define KDICT_HASH_MIX		0xd6e8feb86659fd93ULL

/**
 * struct kdict_image - a frozen table, as mmap() of its descriptor shows it
 * @magic: KDICT_IMAGE_MAGIC
 * @format: KDICT_IMAGE_FORMAT.  A reader that meets another uses the ioctls.
 * @retired: the one field that changes: set when the table is dropped or replaced
 * @nr_buckets: length of @buckets, at least 1
 * @size: bytes in the image
 * @entries: keys in the image
 * @version: the version of every entry
 * @point: see below
 * @mul: see below
 * @add: see below
 * @group_mul: see below
 * @buckets: offset of a &struct kdict_image_group in units of 4 bytes, or 0
 *
 * To look a key up, cut it into limbs of 7 bytes, the last of 1 to 7.  A limb's
 * value is its bytes, little-endian, plus its length << 56.  Then, in 64 bits::
 *
 *	x = 0;  for each limb:  x = (x * point + limb) mod KDICT_HASH_PRIME
 *	x ^= x >> 32;  x *= KDICT_HASH_MIX;  x ^= x >> 32
 *	group  = buckets[((mul * x + add) >> 32) * nr_buckets >> 32]
 *	record = slots[(group_mul[function] * x >> 32) * nr_slots >> 32]
 *
 * The key is that record's, or it is absent.  @point is below 2^60.
 */
struct kdict_image {
	__u32 magic;
	__u32 format;
	__u32 retired;
	__u32 nr_buckets;
	__aligned_u64 size;
	__aligned_u64 entries;
	__aligned_u64 version;
	__aligned_u64 point;
	__aligned_u64 mul;
	__aligned_u64 add;
	__aligned_u64 group_mul[KDICT_IMAGE_FUNCTIONS];
	__u32 buckets[];
};

/**
 * struct kdict_image_group - the keys of one bucket; their records follow it
 * @nr_slots: length of @slots: the square of the number of keys
 * @function: index into group_mul
 * @slots: bytes from this group to a &struct kdict_image_record, or 0
 */
struct kdict_image_group {
	__u16 nr_slots;
	__u16 function;
	__u32 slots[];
};

/**
 * struct kdict_image_record - one entry of an image, at any alignment
 * @value_len: length of the value
 * @key_len: length of the key
 * @data: the key, then the value
 */
struct kdict_image_record {
	__u32 value_len;
	__u16 key_len;
	__u8 data[];
} __attribute__((packed));

#define KDICT_LIVE_FORMAT	1

/* The two regions of a mapped table, as offsets for mmap(), and the most that each can span. */
#define KDICT_LIVE_INDEX	(1ULL << 44)
#define KDICT_LIVE_ENTRIES	(1ULL << 45)
#define KDICT_LIVE_SPAN		(1ULL << 43)

/**
 * struct kdict_live_info - what a reader of a mapped table needs first; all output
 * @format: KDICT_LIVE_FORMAT.  A reader that meets another uses the ioctls.
 * @pad: zero
 * @span: bytes of each region that are enough for the table as it is now
 * @clock_offset: the caller's CLOCK_BOOTTIME less the clock of the deadlines, in
 *	nanoseconds.  It is zero outside a time namespace.
 */
struct kdict_live_info {
	__u32 format;
	__u32 pad;
	__aligned_u64 span;
	__s64 clock_offset;
};

/**
 * struct kdict_live_array - an array of buckets
 * @point: with @mul and @add, its hash function
 * @mul: see @point
 * @add: see @point
 * @shift: a hash, shifted right by this, is the number of its bucket
 * @buckets: offset of bucket 0 in the index region
 * @pool: offset there of further line 0, which does not exist; line 1 follows it
 */
struct kdict_live_array {
	__aligned_u64 point;
	__aligned_u64 mul;
	__aligned_u64 add;
	__aligned_u64 shift;
	__aligned_u64 buckets;
	__aligned_u64 pool;
};

#define KDICT_LIVE_CLOSED	(1 << 0)	/* frozen, dropped or replaced */
#define KDICT_LIVE_BUSY		(1 << 1)	/* the arrays are being described anew */

/**
 * struct kdict_live - the start of a mapped table's index region
 * @generation: KDICT_LIVE_* and a count; it never has the same value twice
 * @min_use: a get of an entry whose use is lower must go through the ioctl
 * @arrays: the current array, and the one that moved buckets have gone to.  If
 *	that one's buckets is zero, their keys must be asked for by ioctl.
 *
 * Both regions change while they are read, and pages that the table does not
 * have read as zeroes.  docs/mapped.md gives the steps of a lookup.
 */
struct kdict_live {
	__aligned_u64 generation;
	__aligned_u64 min_use;
	struct kdict_live_array arrays[2];
};

#define KDICT_LINE_LOCKED	(1 << 0)	/* means nothing to a reader */
#define KDICT_LINE_MOVED	(1 << 1)	/* comes with KDICT_LINE_CHANGING */
#define KDICT_LINE_CHANGING	(1 << 2)
#define KDICT_LINE_SLOTS	9

/**
 * struct kdict_live_line - a bucket, or a further line of its chain
 * @control: from bit 32, the number of the next line, or zero.  Below that, in a
 *	bucket, KDICT_LINE_* and a count of the chain's changes.
 * @uppers: a slot's entry is at (upper << 8 | lower) * 8 in the entries region
 * @filter: in a bucket: bit (tag % 16) is set for each tag in the further lines
 * @lowers: see @uppers
 * @tags: bits 24 to 31 of the slot's hash, or 1 if those are zero; 0 for a free slot
 */
struct kdict_live_line {
	__aligned_u64 control;
	__u32 uppers[KDICT_LINE_SLOTS];
	__u16 filter;
	__u8 lowers[KDICT_LINE_SLOTS];
	__u8 tags[KDICT_LINE_SLOTS];
};

#define KDICT_LIVE_TIMED	(1 << 0)
#define KDICT_LIVE_LEASED	(1 << 1)
#define KDICT_LIVE_KEY_SHIFT	3
#define KDICT_LIVE_ENTRY_MAX	4096	/* a larger entry reads as zeroes */

/**
 * struct kdict_live_entry - an entry of a mapped table
 * @end: bytes from the start of this structure to the end of the value
 * @shape: the key's length << KDICT_LIVE_KEY_SHIFT, with KDICT_LIVE_TIMED and _LEASED
 * @state: means nothing to a reader
 * @use: see &kdict_live.min_use
 * @version: zero for a moment while it and the deadline change
 * @data: the key and the value.  With KDICT_LIVE_TIMED, a deadline is at the next
 *	multiple of 8: signed 64-bit nanoseconds, or zero for none.
 */
struct kdict_live_entry {
	__u32 end;
	__u16 shape;
	__u8 state;
	__u8 use;
	__aligned_u64 version;
	__u8 data[];
};

#define KDICT_IOC_MAGIC		0xBD

/* On /dev/kdict.  Names are those of the caller's network namespace. */
#define KDICT_IOC_INFO		_IOR(KDICT_IOC_MAGIC, 0x00, struct kdict_info)
/* Returns a table descriptor, close-on-exec. */
#define KDICT_IOC_OPEN		_IOW(KDICT_IOC_MAGIC, 0x01, struct kdict_open)
#define KDICT_IOC_DROP		_IOW(KDICT_IOC_MAGIC, 0x02, struct kdict_name)
#define KDICT_IOC_CHMOD		_IOW(KDICT_IOC_MAGIC, 0x03, struct kdict_chmod)
/* The first table whose name sorts after the given one; ENOENT at the end. */
#define KDICT_IOC_LIST		_IOWR(KDICT_IOC_MAGIC, 0x04, struct kdict_stat)

/* On a table descriptor.  KDICT_IOC_OP fails with the error in its result. */
#define KDICT_IOC_OP		_IOWR(KDICT_IOC_MAGIC, 0x10, struct kdict_op)
#define KDICT_IOC_BATCH		_IOW(KDICT_IOC_MAGIC, 0x11, struct kdict_batch)
#define KDICT_IOC_COUNT		_IOR(KDICT_IOC_MAGIC, 0x12, __u64)
#define KDICT_IOC_STAT		_IOR(KDICT_IOC_MAGIC, 0x13, struct kdict_stat)
#define KDICT_IOC_SHAPE		_IOR(KDICT_IOC_MAGIC, 0x14, struct kdict_shape)
/* Returns a scan descriptor, close-on-exec. */
#define KDICT_IOC_SCAN		_IOW(KDICT_IOC_MAGIC, 0x15, struct kdict_scan)
/* Names an anonymous table, replacing the table that had the name. */
#define KDICT_IOC_PUBLISH	_IOW(KDICT_IOC_MAGIC, 0x16, struct kdict_name)
/*
 * Returns a new descriptor for this table or, once it has been dropped or
 * replaced, for the table that has its name now, if that one's mode allows.
 */
#define KDICT_IOC_REOPEN	_IOW(KDICT_IOC_MAGIC, 0x17, struct kdict_reopen)
/* The argument of these four must be zero. */
#define KDICT_IOC_CLEAR		_IO(KDICT_IOC_MAGIC, 0x18)
#define KDICT_IOC_REHASH	_IO(KDICT_IOC_MAGIC, 0x19)
#define KDICT_IOC_FREEZE	_IO(KDICT_IOC_MAGIC, 0x1a)
/*
 * poll() reports POLLIN if the table has changed since the descriptor was
 * opened or last acknowledged with this, and POLLHUP too once it is dropped.
 */
#define KDICT_IOC_ACK		_IO(KDICT_IOC_MAGIC, 0x1b)
/* ENODEV unless the table is mapped, and not frozen. */
#define KDICT_IOC_LIVE		_IOR(KDICT_IOC_MAGIC, 0x1c, struct kdict_live_info)
#define KDICT_IOC_PRUNE		_IOW(KDICT_IOC_MAGIC, 0x1d, struct kdict_prune)
#define KDICT_IOC_ALTER		_IOW(KDICT_IOC_MAGIC, 0x1e, struct kdict_alter)
#define KDICT_IOC_METRICS	_IOR(KDICT_IOC_MAGIC, 0x1f, struct kdict_metrics)

/* On a scan descriptor. */
#define KDICT_IOC_SCAN_NEXT	_IOWR(KDICT_IOC_MAGIC, 0x20, struct kdict_scan_next)

#endif /* _UAPI_LINUX_KDICT_H */
