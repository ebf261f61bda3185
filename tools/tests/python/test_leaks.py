# SPDX-License-Identifier: MIT
"""Operations, failed ones too, leak no reference, descriptor or memory."""

import ctypes
import gc
import os
import sys
from pathlib import Path

import kdict
from support import FULL, Test

OPERATIONS = 1_000_000 if FULL else 20_000

KEY, TEXT, VALUE, TTL = b"some key", "some text", b"some value", 3600.5
BUFFER, LARGE, HUGE = bytearray(b"a buffer"), bytes(70_000), 2**70
LONG_KEY = bytearray(5000)


class Mallinfo(ctypes.Structure):
    _fields_ = [(name, ctypes.c_size_t) for name in (
        "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split())]


mallinfo = ctypes.CDLL(None).mallinfo2
mallinfo.restype = Mallinfo


def hold(lock):
    with lock:
        return lock.acquire(0)


def operations():
    """Pairs of a call and what it must raise."""
    table, shared, few = kdict.open(mapped=True), kdict.Dict("shared"), kdict.open()
    reader, closed = kdict.open("shared", readonly=True), kdict.open()
    closed.close()
    few[KEY] = VALUE
    table["large"] = LARGE
    kdict.open("foreign", create=True, owner="bob")
    memoized = kdict.memoize("memo")(abs)
    good = [
        lambda: table.put(KEY, VALUE, TTL), lambda: table[KEY], lambda: table.get(TEXT, VALUE),
        lambda: table.__setitem__(BUFFER, BUFFER), lambda: BUFFER in table,
        lambda: table.get(BUFFER), lambda: table.swap(BUFFER, BUFFER), lambda: table.pop(BUFFER),
        lambda: table["large"], lambda: table.entry(KEY), lambda: table.peek(KEY),
        lambda: table.renew(KEY, TTL), lambda: table.expire(KEY, TTL), lambda: table.incr("n"),
        lambda: table.put(KEY, VALUE, if_absent=True), lambda: table.remove(TEXT),
        lambda: table.get_many([KEY, BUFFER, "large"]), lambda: table.wait(BUFFER, 0),
        lambda: hold(table.lock(BUFFER, value=BUFFER)), lambda: table.lock(TEXT).acquire(),
        lambda: list(few.scan(BUFFER)), lambda: next(few.scan()), lambda: list(few.items()),
        lambda: few.prune(BUFFER), lambda: len(few), few.stat, few.metrics, few.shape, kdict.info,
        lambda: few.watch().close(), lambda: kdict.open("shared"), lambda: memoized(1),
        lambda: shared.put(KEY, [VALUE]), lambda: shared.apply(KEY, list), lambda: shared[KEY],
    ]
    return [(call, ()) for call in good] + [
        (lambda: table[TEXT], KeyError), (lambda: table.__delitem__(BUFFER), KeyError),
        (lambda: table[TTL], TypeError), (lambda: table.__setitem__(BUFFER, TEXT), TypeError),
        (lambda: table[LONG_KEY], ValueError), (lambda: table.put(BUFFER, BUFFER, -1), ValueError),
        (lambda: table.incr(KEY), ValueError), (lambda: table.incr(BUFFER, HUGE), OverflowError),
        (lambda: table.put_many([(BUFFER, BUFFER), (KEY, TEXT)]), TypeError),
        (lambda: reader.put_many([(BUFFER, BUFFER)]), PermissionError),
        (lambda: reader.lock(BUFFER).acquire(), PermissionError),
        (lambda: table.lock(BUFFER, value=TEXT).acquire(), TypeError),
        (lambda: closed[BUFFER], ValueError), (lambda: kdict.open("none"), FileNotFoundError),
        (lambda: kdict.Dict("foreign"), PermissionError),
    ]


def run(calls, rounds):
    for _ in range(rounds):
        for call, error in calls:
            try:
                call()
            except error:
                continue
            assert not error, f"line {call.__code__.co_firstlineno} raised nothing"


def usage():
    gc.collect()
    heap = mallinfo()
    watched = (KEY, TEXT, VALUE, TTL, BUFFER, HUGE, LONG_KEY, kdict.Table, kdict._kdict.Lease,
               kdict._kdict.Scan)
    # Later versions make these immortal, and stop counting their references.
    if sys.version_info < (3, 12):
        watched += None, True, False, PermissionError
    return {
        "descriptors": len(os.listdir("/proc/self/fd")),
        "mappings": Path("/proc/self/maps").read_text().count("kdict"),
        "objects": sys.getallocatedblocks(),
        "32 bytes of heap": (heap.uordblks + heap.hblkhd) // 32,
    } | {f"references to {thing!r:.30}": sys.getrefcount(thing) for thing in watched}


class Leaks(Test):
    def test_nothing_grows(self):
        calls = operations()
        rounds = -(-OPERATIONS // len(calls))
        run(calls, 300)
        usage()
        before = usage()
        run(calls, rounds)
        growth = {name: now - before[name] for name, now in usage().items()}
        print(f"# after {rounds * len(calls)} operations:", {k: v for k, v in growth.items() if v})
        self.assertEqual((growth["descriptors"], growth["mappings"]), (0, 0))
        # A leak in any one call would add at least one for each round.
        self.assertEqual({name: n for name, n in growth.items() if abs(n) > 150}, {})
