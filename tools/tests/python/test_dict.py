# SPDX-License-Identifier: MIT
"""Dict and memoize."""

import os
import signal
from fractions import Fraction

import kdict
from support import HOUR, Child, Test, command, race, until_waiting


class Dict(Test):
    def test_values(self):
        shared = kdict.Dict()
        for value in None, True, 0, -2**63, 2**63, 1.0, "1", b"1", [{1: {2}}], Fraction(1, 3):
            shared["k"] = value
            self.assertEqual((shared["k"], type(shared["k"])), (value, type(value)))
        self.assertRaises(TypeError, shared.put, "k", (x for x in ""))
        shared.table["k"] = b"raw"
        self.assertRaisesRegex(ValueError, "neither a pickle", shared.get, "k")

    def test_keys_are_equal_as_in_a_dict(self):
        shared, model = kdict.Dict(), {}
        for value, key in enumerate(["", "1", b"1", 1, 1.0, True, -0.0, 0, 0.5, -1e999, 10**30,
                                     None, "None", (), (1,), (1.0,), ("é", (b"\xff", ""))]):
            shared[key] = model[key] = value
        self.assertEqual(shared, model)
        self.assertRaisesRegex(TypeError, "not list", shared.get, (1, []))
        self.assertRaisesRegex(ValueError, "NaN", shared.get, float("nan"))

    def test_the_command_counts_along(self):
        shared = kdict.Dict("t")
        shared.put("n", 1, HOUR)
        command("-t", "t", "incr", "n")
        self.assertEqual([shared.incr("n"), shared.apply("n", lambda n: -n)], [3, -3])
        self.assertTtl(shared.table, "n", HOUR)
        self.assertEqual(kdict.Dict("t", readonly=True), {"n": -3})

    def test_setdefault_has_one_winner(self):
        shared = kdict.Dict()
        for seen in race(lambda me: [shared.setdefault(key, me) for key in range(300)]):
            self.assertEqual(seen, [shared[key] for key in range(300)])

    def test_pop_has_one_winner(self):
        shared = kdict.Dict.fromkeys(range(300), 1)
        self.assertEqual(sum(race(lambda _: sum(shared.pop(key, 0) for key in range(300)))), 300)

    def test_apply_loses_no_update(self):
        def append(me):
            for _ in range(50):
                shared.apply("k", lambda old: old.append(me) or old, default=[])

        shared = kdict.Dict()
        self.assertRaises(KeyError, shared.apply, "k", str)
        race(append)
        self.assertEqual(sorted(shared["k"]), sorted([*range(4)] * 50))


@kdict.memoize("memo", HOUR)
def describe(*args, **kwargs):
    return kdict.open("calls", create=True).incr("n")


class Memoize(Test):
    def test_arguments(self):
        word = "two words"
        self.assertEqual([describe(), describe(1), describe("1"), describe(a=1, b=2),
                          describe(b=2, a=1), describe(word, word),
                          describe(word, " ".join(word.split())), describe(1)],
                         [1, 2, 3, 4, 4, 5, 5, 2])
        self.assertEqual([describe.forget(1), describe(1), describe.cache_clear(), describe(1)],
                         [True, 6, 5, 7])
        table = kdict.open("memo")
        self.assertTtl(table, next(iter(table)), HOUR)
        self.assertTrue(table.stat().reclaimable and table.stat().mapped)

    def test_functions_are_kept_apart(self):
        self.assertRaisesRegex(ValueError, "prefix", kdict.memoize("memo"), lambda: 0)
        self.assertRaisesRegex(TypeError, "name of a table", kdict.memoize, len)
        upper = kdict.memoize("memo", prefix="upper", key=len)(lambda text: text.upper())
        nothing = kdict.memoize("memo", prefix="nothing", key=len)(lambda text: None)
        self.assertEqual([upper("a"), nothing("a"), upper("b")], ["A", None, "A"])

    def test_a_result_that_does_not_fit_is_still_returned(self):
        large = kdict.memoize("small", prefix="f", max_bytes=128 << 10)(bytes)
        self.assertEqual(len(large(1 << 20)), 1 << 20)

    def test_a_table_with_no_room_for_the_lock(self):
        function = kdict.memoize("full", prefix="f", reclaimable=False, max_bytes=64 << 10)(abs)
        function(0)
        with kdict.open("full") as table, self.assertRaises(OSError):
            for number in range(10_000):
                table[str(number)] = b""
        self.assertEqual(function(-1), 1)

    def test_one_caller_computes_and_another_takes_over(self):
        @kdict.memoize("memo", prefix="f")
        def compute():
            turn = notes.incr("turns")
            if turn == 1:
                signal.pause()
            if turn == 2:
                raise ArithmeticError
            return os.getpid()

        def call():
            try:
                return compute()
            except ArithmeticError:
                return compute()

        notes = kdict.open()
        first = Child(compute)
        notes.wait("turns")
        others = [Child(call) for _ in range(4)]
        until_waiting(4)
        self.assertEqual(notes["turns"], b"1")
        first.kill()
        self.assertEqual(len({child.result() for child in others}), 1)
        self.assertEqual(notes["turns"], b"3")
