# SPDX-License-Identifier: MIT
"""The backends for limits and cachelib."""

import subprocess
import sys
import time
import warnings
from unittest import mock

import flask
import flask_caching
import limits
from limits.strategies import STRATEGIES

import kdict.cachelib
import kdict.limits
from support import HOUR, PATIENCE, Test, race

YEAR = limits.parse("10/year")


class Limits(Test):
    def setUp(self):
        self.storage = limits.storage.storage_from_string("kdict://limits")
        with warnings.catch_warnings(record=True):  # one is deprecated
            self.limiters = {name: strategy(self.storage) for name, strategy in STRATEGIES.items()}

    def test_every_strategy_admits_the_limit_among_processes(self):
        limit = limits.parse("100/year")
        # So that no sliding window ends meanwhile.
        with mock.patch("time.time", return_value=10**9):
            for name, limiter in self.limiters.items():
                with self.subTest(name):
                    admitted = race(lambda _: sum(limiter.hit(limit, name) for _ in range(40)))
                    self.assertEqual(sum(admitted), 100)

    def test_costs_stats_and_clearing(self):
        for name, limiter in self.limiters.items():
            with self.subTest(name):
                self.assertTrue(limiter.hit(YEAR, "a", cost=7) and limiter.hit(YEAR, "b"))
                reset, remaining = limiter.get_window_stats(YEAR, "a")
                self.assertEqual(remaining, 3)
                self.assertTrue(-PATIENCE < reset - time.time() <= YEAR.get_expiry() + 1)
                self.assertFalse(limiter.hit(YEAR, "a", cost=4))
                limiter.clear(YEAR, "a")
                self.assertTrue(limiter.hit(YEAR, "a", cost=10))
                self.assertFalse(limiter.test(YEAR, "a"))
                self.assertTrue(all(entry.ttl for entry in kdict.open("limits").scan()))
                self.assertEqual(self.storage.reset(), 2)

    def test_a_fixed_window_keeps_its_end_unless_elastic(self):
        self.storage.incr("k", HOUR)
        self.storage.incr("k", 2 * HOUR)
        self.assertAlmostEqual(self.storage.get_expiry("k"), time.time() + HOUR, delta=PATIENCE)
        self.storage.incr("k", 2 * HOUR, elastic_expiry=True)
        self.assertTtl(kdict.open("limits"), "k", 2 * HOUR)

    def admitted_at(self, acquire, hours):
        with mock.patch("time.time", return_value=(1000 + hours) * HOUR):
            return acquire("k", 10, HOUR, 4) * 4 + sum(acquire("k", 10, HOUR) for _ in range(3))

    def test_windows_move(self):
        for acquire, expected in ((self.storage.acquire_entry, [7, 3, 7, 3, 7]),
                                  (self.storage.acquire_sliding_window_entry, [7, 3, 3, 4, 7])):
            admitted = [self.admitted_at(acquire, hours) for hours in (0, 0.5, 1.25, 1.625, 4)]
            self.assertEqual(admitted, expected)

    def test_counters_are_never_evicted(self):
        self.assertTrue(self.storage.check())
        self.assertFalse(kdict.open("limits").stat().evict)
        kdict.open("cache", create=True, max_bytes=1 << 20, evict=True)
        with self.assertRaisesRegex(limits.errors.ConfigurationError, "lose counts"):
            limits.storage.storage_from_string("kdict://cache").incr("k", 1)
        with self.assertRaisesRegex(limits.errors.ConfigurationError, "not evict"):
            limits.storage.storage_from_string("kdict://new", reclaimable=True)

    def test_another_user_s_table(self):
        self.storage.incr("k", HOUR)
        kdict.open(owner="bob").publish("limits")
        self.assertRaises(PermissionError, self.storage.incr, "k", HOUR)
        self.assertFalse(self.storage.check())
        self.assertTrue(limits.storage.storage_from_string("kdict://limits", trust=True).check())


class Cachelib(Test):
    def test_operations(self):
        cache = kdict.cachelib.Cache("t", HOUR)
        self.assertEqual(cache.set_many({"a": [1], "b": None}), ["a", "b"])
        self.assertEqual([cache.add("a", 2), cache.add("c", 3, 0), cache.has("b"), cache.has("d")],
                         [False, True, True, False])
        self.assertEqual(cache.get_dict("a", "c", "d"), {"a": [1], "c": 3, "d": None})
        self.assertEqual([cache.inc("c", 2), cache.dec("d"), cache.get("d")], [5, -1, -1])
        table = kdict.open("t")
        self.assertTrue(table.stat().reclaimable and table.stat().mapped)
        self.assertTtl(table, "a", HOUR)
        self.assertTtl(table, "d", HOUR)
        self.assertIsNone(table.peek("c").ttl)
        cache.set("a", 1, -1)
        self.assertEqual(cache.delete_many("a", "b"), ["b"])

    def test_clearing_keeps_to_the_prefix(self):
        one, two = (kdict.cachelib.Cache("t", 0, prefix) for prefix in ("one:", "two:"))
        self.assertTrue(one.set("k", 1) and two.set("k", 2) and one.clear())
        self.assertEqual([one.get("k"), two.get("k")], [None, 2])

    def test_another_user_s_table(self):
        kdict.open("t", create=True, owner="bob")
        self.assertRaises(PermissionError, kdict.cachelib.Cache("t").get, "k")

    def test_flask_caching(self):
        app, calls = flask.Flask("test"), kdict.open()
        config = {"CACHE_TYPE": "kdict.cachelib.flask", "CACHE_DEFAULT_TIMEOUT": HOUR}
        self.assertRaisesRegex(ValueError, "CACHE_KDICT_TABLE", flask_caching.Cache, app,
                               config=config)
        cache = flask_caching.Cache(app, config=config | {"CACHE_KDICT_TABLE": "t"})

        @app.route("/")
        @cache.cached()
        def page():
            return str(calls.incr("page"))

        @cache.memoize()
        def count(name):
            return calls.incr(name)

        self.assertEqual([app.test_client().get("/").data, count("a")], [b"1", 1])
        self.assertEqual(race(lambda _: [app.test_client().get("/").data, count("a")], 1),
                         [[b"1", 1]])
        cache.delete_memoized(count)
        self.assertEqual(count("a"), 2)

    def test_kdict_alone_imports_no_framework(self):
        subprocess.run([sys.executable, "-c", "import kdict, sys; "
                        "assert not {'cachelib', 'django', 'limits'} & set(sys.modules)"],
                       check=True)
