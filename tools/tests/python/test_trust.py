# SPDX-License-Identifier: MIT
"""Nothing is unpickled from a table that another user controls."""

import ctypes
import os
import pickle
import signal

import kdict
from support import Child, Test

FOREIGN = dict(owner="bob"), dict(mode=0o620), dict(mode=0o602)
THEIRS = pickle.dumps("theirs")

ptrace = ctypes.CDLL(None).ptrace
TRACEME, PEEKUSER, DETACH, SYSCALL = 0, 3, 17, 24
ORIG_RAX, MUNLOCK = 120, 150


def run_until_system_call(pid, number):
    while os.WIFSTOPPED(os.waitpid(pid, 0)[1]):
        if ptrace(PEEKUSER, pid, ctypes.c_long(ORIG_RAX), None) == number:
            return
        ptrace(SYSCALL, pid, None, None)
    raise AssertionError("the process ended first")


def publish(value, **settings):
    table = kdict.open(mapped=True, **settings)
    table["k"] = value
    table.publish("t")


class Trust(Test):
    def assertRefused(self, call, *arguments):
        self.assertRaisesRegex(PermissionError, "trust=True", call, *arguments)

    def test_opening(self):
        for settings in FOREIGN:
            publish(THEIRS, **settings)
            self.assertRefused(kdict.Dict, "t")
            self.assertRefused(kdict.memoize("t")(abs), 1)
            self.assertEqual(kdict.Dict("t", trust=True)["k"], "theirs")
            self.assertEqual(kdict.memoize("t", trust=True)(abs)(-1), 1)

    def test_following(self):
        shared = kdict.Dict("t", mode=0o644)
        reads = (lambda: shared["k"], lambda: shared.pop("k"), lambda: list(shared.values()),
                 lambda: shared.setdefault("k"), lambda: shared.apply("k", str), shared.popitem,
                 lambda: shared.table.get_many("k"), lambda: shared.table.lock("l").acquire())
        for settings in FOREIGN:
            for read in reads:
                publish(b"1")
                self.assertEqual({shared["k"] for _ in range(300)}, {1})
                publish(THEIRS, **settings)
                self.assertRefused(read)
                self.assertRefused(read)

    def test_another_user_takes_a_dropped_name(self):
        memoized = kdict.memoize("t")(abs)
        memoized(1)
        kdict.drop("t")
        Child(lambda: kdict.open("t", create=True).close(), user="bob").result()
        self.assertRefused(memoized, 1)

    def test_a_pickled_dict_still_checks(self):
        sent = pickle.dumps(kdict.Dict("t"))
        publish(THEIRS, owner="bob")
        self.assertRefused(pickle.loads, sent)

    def test_a_replacement_while_the_table_is_being_mapped(self):
        def read():
            ptrace(TRACEME, 0, None, None)
            signal.raise_signal(signal.SIGSTOP)
            for _ in range(600):
                self.assertIn(get(), (1, b"1"))

        for get in lambda: shared["k"], lambda: shared.table.get_many("k" * 64)[-1]:
            publish(b"1")
            shared = kdict.Dict("t")
            reader = Child(read)
            # The library calls this between asking about the table and opening it again.
            run_until_system_call(reader.pid, MUNLOCK)
            publish(THEIRS, owner="bob")
            ptrace(DETACH, reader.pid, None, None)
            self.assertRefused(reader.result)
