/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM kdict

#if !defined(_KDICT_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _KDICT_TRACE_H

#include <linux/tracepoint.h>
#include <uapi/linux/kdict.h>

/* Publishing may be writing the name, but never its last byte, which is zero. */
#define kdict_trace_name(to, from)	data_race(memcpy(to, from, KDICT_NAME_SIZE))

TRACE_EVENT(kdict_resize,
	    TP_PROTO(const char *name, u64 from, u64 to),
	    TP_ARGS(name, from, to),
	    TP_STRUCT__entry(__array(char, name, KDICT_NAME_SIZE)
			     __field(u64, from)
			     __field(u64, to)),
	    TP_fast_assign(kdict_trace_name(__entry->name, name);
			   __entry->from = from;
			   __entry->to = to;),
	    TP_printk("table=%s from=%llu to=%llu", __entry->name, __entry->from, __entry->to));

TRACE_EVENT(kdict_redraw,
	    TP_PROTO(const char *name, u64 buckets),
	    TP_ARGS(name, buckets),
	    TP_STRUCT__entry(__array(char, name, KDICT_NAME_SIZE)
			     __field(u64, buckets)),
	    TP_fast_assign(kdict_trace_name(__entry->name, name);
			   __entry->buckets = buckets;),
	    TP_printk("table=%s buckets=%llu", __entry->name, __entry->buckets));

TRACE_EVENT(kdict_evict,
	    TP_PROTO(const char *name, u32 key_len, long bytes),
	    TP_ARGS(name, key_len, bytes),
	    TP_STRUCT__entry(__array(char, name, KDICT_NAME_SIZE)
			     __field(u32, key_len)
			     __field(long, bytes)),
	    TP_fast_assign(kdict_trace_name(__entry->name, name);
			   __entry->key_len = key_len;
			   __entry->bytes = bytes;),
	    TP_printk("table=%s key_len=%u bytes=%ld", __entry->name, __entry->key_len,
		      __entry->bytes));

TRACE_EVENT(kdict_compact,
	    TP_PROTO(const char *name, long moved, bool emptied, bool replaced),
	    TP_ARGS(name, moved, emptied, replaced),
	    TP_STRUCT__entry(__array(char, name, KDICT_NAME_SIZE)
			     __field(long, moved)
			     __field(bool, emptied)
			     __field(bool, replaced)),
	    TP_fast_assign(kdict_trace_name(__entry->name, name);
			   __entry->moved = moved;
			   __entry->emptied = emptied;
			   __entry->replaced = replaced;),
	    TP_printk("table=%s moved=%ld emptied=%d replaced=%d", __entry->name, __entry->moved,
		      __entry->emptied, __entry->replaced));

TRACE_EVENT(kdict_refuse,
	    TP_PROTO(const char *name, u32 key_len, u32 value_len, int error),
	    TP_ARGS(name, key_len, value_len, error),
	    TP_STRUCT__entry(__array(char, name, KDICT_NAME_SIZE)
			     __field(u32, key_len)
			     __field(u32, value_len)
			     __field(int, error)),
	    TP_fast_assign(kdict_trace_name(__entry->name, name);
			   __entry->key_len = key_len;
			   __entry->value_len = value_len;
			   __entry->error = error;),
	    TP_printk("table=%s key_len=%u value_len=%u error=%d", __entry->name, __entry->key_len,
		      __entry->value_len, __entry->error));

#endif /* _KDICT_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
