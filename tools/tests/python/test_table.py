# SPDX-License-Identifier: MIT
"""Tables of bytes."""

import errno
import itertools
import os
import select
import subprocess

import kdict
from support import HOUR, PATIENCE, Child, Test, command, seeded


class Keys(Test):
    def setUp(self):
        self.table = kdict.open()

    def test_agrees_with_a_dict(self):
        rng = seeded()
        for table in self.table, kdict.open(mapped=True):
            model = {}
            for _ in range(1500):
                key, value = b"%d" % rng.randrange(40), rng.randbytes(rng.choice([0, 9, 5000]))
                name, *arguments = rng.choice([
                    ("__setitem__", key, value), ("get", key), ("get", key, 7), ("__len__",),
                    ("pop", key, None), ("setdefault", key, value), ("__contains__", key)])
                self.assertEqual(getattr(table, name)(*arguments), getattr(model, name)(*arguments))
            self.assertEqual(table, model)
            self.assertCountEqual(table, model)
            self.assertCountEqual(table.values(), model.values())
            self.assertEqual(dict(table.popitem() for _ in model), model)
            self.assertRaises(KeyError, table.popitem)

    def test_kinds_of_key_and_value(self):
        self.table["é"] = bytearray(b"1")
        self.table[bytearray(b"\0")] = memoryview(b"abcd")[::2]
        self.assertEqual(self.table, {"é".encode(): b"1", b"\0": b"ac"})
        self.assertEqual(self.table.get("none", default=3), 3)

    def test_values_of_every_size(self):
        for size in 0, 1024, 1025, 65536, 65537, 16 << 20:
            value = b"\1" * size
            self.table["k"] = value
            self.assertTrue(self.table["k"] == self.table.entry("k").value == value)
            self.assertTrue(self.table.get_many(["k"]) == [value] == list(self.table.values()))
            self.assertTrue(self.table.swap("k", value) == self.table.pop("k") == value)

    def test_missing_keys(self):
        for call in self.table.__getitem__, self.table.__delitem__, self.table.pop:
            with self.assertRaises(KeyError) as caught:
                call("k")
            self.assertEqual(caught.exception.args, ("k",))
        self.assertEqual([self.table.entry("k"), self.table.peek("k"), self.table.renew("k", 1),
                          self.table.remove("k"), self.table.expire("k", 1),
                          self.table.swap("k", b"")], [None, None, None, False, False, None])

    def test_bad_arguments(self):
        table = self.table
        for error, text, call in [
            (TypeError, "key must be str or bytes, not int", lambda: table[1]),
            (TypeError, "value must be bytes, not str", lambda: table.put("k", "v")),
            (TypeError, "takes a key", lambda: table.get("k", fallback=1)),
            (TypeError, "real number", lambda: table.put("k", b"", "1")),
            (ValueError, "1 to 4096 bytes, not 0", lambda: "" in table),
            (ValueError, "not 4097", lambda: table.get("k" * 4097)),
            (ValueError, "not 16777217", lambda: table.put("k", bytes(2**24 + 1))),
            (UnicodeEncodeError, "surrogates", lambda: table["\ud800"]),
            *((ValueError, "ttl must be", lambda ttl=ttl: table.put("k", b"", ttl))
              for ttl in (0, -1, float("nan"), 1e10)),
            (ValueError, "timeout must be", lambda: table.wait("k", -1)),
            (ValueError, "at most one", lambda: table.put("k", b"", if_absent=True, if_version=1)),
            (ValueError, "at most one", lambda: table.wait("k", absent=True, changed_from=1)),
            (ValueError, "needs a ttl", lambda: table.incr("k", ensure_ttl=True)),
            (OverflowError, "", lambda: table.incr("k", 2**63)),
            (OverflowError, "", lambda: table.put("k", b"", if_version=-1)),
        ]:
            with self.subTest(text), self.assertRaisesRegex(error, text):
                call()
        self.assertEqual(table, {})

    def test_conditions_and_versions(self):
        table = self.table
        self.assertIsNone(table.put("k", b"0", if_present=True))
        first = table.put("k", b"1", if_absent=True)
        self.assertIsNone(table.put("k", b"2", if_absent=True))
        self.assertEqual(table.entry("k"), (b"k", b"1", first, None, False))
        second = table.put("k", b"33", if_version=first)
        self.assertIsNone(table.put("k", b"4", if_version=first))
        self.assertIsNone(table.put("k", b"4", if_version=0))
        self.assertFalse(table.remove("k", if_version=first))
        self.assertEqual(table.peek("k"), (2, second, None, False))
        self.assertTrue(table.remove("k", if_version=second))

    def test_time_to_live(self):
        table = self.table
        table.put("k", b"1", HOUR, keep_ttl=True)
        version = table.put("k", b"2", 9 * HOUR, keep_ttl=True)
        self.assertTtl(table, "k", HOUR)
        self.assertEqual(table.renew("k", 2 * HOUR), b"2")
        self.assertTtl(table, "k", 2 * HOUR)
        self.assertEqual(table.peek("k").version, version)
        self.assertTrue(table.expire("k", None))
        self.assertIsNone(table.peek("k").ttl)
        table.put("k", b"3", 1e-9)
        self.assertTrue(table.wait("k", PATIENCE, absent=True))

    def test_counters(self):
        table = self.table
        self.assertRaises(KeyError, table.incr, "n", if_present=True)
        self.assertEqual([table.incr("n"), table.incr("n", -2, HOUR), table["n"]], [1, -1, b"-1"])
        self.assertIsNone(table.peek("n").ttl)
        table.incr("n", 2, HOUR, ensure_ttl=True)
        self.assertTtl(table, "n", HOUR)
        self.assertRaises(OverflowError, table.incr, "n", 2**63 - 1)
        table["n"] = b"x"
        self.assertRaisesRegex(ValueError, "not a whole number", table.incr, "n")

    def test_apply_starts_again_after_another_writer(self):
        def append(value):
            if value is None:
                self.table.put("k", b"theirs", HOUR)
            return (value or b"") + b"+"

        self.assertEqual(self.table.apply("k", append), b"theirs+")
        self.assertIsNone(self.table.apply("k", lambda value: None))
        self.assertEqual(self.table["k"], b"theirs+")
        self.assertTtl(self.table, "k", HOUR)

    def test_a_batch_runs_in_order(self):
        long = b"x" * 5000
        with self.table.batch() as batch:
            batch.put("k", long)
            batch.get("k")
            batch.put("k", b"1", if_absent=True)
            batch.remove("k")
            batch.get("k")
            for _ in range(200):
                batch.incr("n")
            batch.expire("n", HOUR)
        self.assertEqual(batch.results[1:], [long, None, True, None, *range(1, 201), True])
        self.assertTtl(self.table, "n", HOUR)

    def test_gets_of_long_values_stay_in_order(self):
        def write():
            for number in itertools.count():
                self.table.put_many({"data": b"%d" % number, "ready": b"%2000d" % number})

        writer = Child(write)
        self.addCleanup(writer.kill)
        self.table.wait("ready")
        seen = set()
        while len(seen) < 200:
            ready, data = map(int, self.table.get_many(["ready", "data"]))
            self.assertLessEqual(ready, data)
            seen.add(ready)

    def test_errors_in_a_batch(self):
        with self.assertRaises(ValueError), self.table.batch() as batch:
            batch.put("k", b"x")
            batch.incr("k")
            batch.incr("n")
        self.assertIsInstance(batch.results[1], ValueError)
        with self.assertRaises(ZeroDivisionError), self.table.batch() as batch:
            batch.incr("n")
            batch.incr("n", 1 // 0)
        self.assertRaises(TypeError, self.table.get_many, ["k", 1])
        self.assertEqual(self.table["n"], b"1")

    def test_prefixes(self):
        self.table.put_many({f"a{i}": b"%d" % i for i in range(300)}, HOUR)
        self.table.put_many([("b", b"")])
        self.assertTtl(self.table, "a299", HOUR)
        self.assertEqual(len(list(self.table.scan_keys("a1"))), 111)
        (entry,) = self.table.scan(b"a77")
        self.assertEqual(entry[:3], self.table.entry("a77")[:3])
        with self.table.lock("a lock"):
            self.assertEqual([self.table.prune("a"), self.table.prune()], [300, 1])
            self.assertEqual([entry.is_lock for entry in self.table.scan()], [True])
            self.assertRaises(KeyError, self.table.popitem)
            self.table.clear()
            self.assertEqual(len(self.table), 0)

    def test_a_scan_outlives_removals_but_not_a_rehash(self):
        self.table.put_many((f"{i}", bytes(500)) for i in range(1000))
        stale = self.table.scan()
        next(stale)
        self.table.rehash()
        self.assertRaisesRegex(RuntimeError, "rehashed", list, stale)
        for _ in self.table.items():
            self.table.clear()

    def test_watch(self):
        with self.table.watch() as watch:
            self.assertFalse(select.select([watch], [], [], 0)[0])
            self.table["k"] = b""
            self.assertTrue(select.select([watch], [], [], PATIENCE)[0])
            watch.ack()
            self.assertFalse(select.select([watch], [], [], 0)[0])


class Tables(Test):
    def test_opening(self):
        with self.assertRaises(FileNotFoundError) as caught:
            kdict.open("t")
        self.assertEqual(caught.exception.filename, "t")
        kdict.open("t", create=True)["k"] = b"v"
        self.assertRaises(FileExistsError, kdict.open, "t", exclusive=True)
        reader = kdict.open("t", readonly=True)
        self.assertEqual(reader["k"], b"v")
        self.assertRaisesRegex(PermissionError, "reading only", reader.put, "k", b"")
        self.assertRaisesRegex(PermissionError, "reading only", reader.lock("l").acquire)
        self.assertEqual(kdict.from_fd(os.dup(reader.fileno()))["k"], b"v")
        with open("/dev/null") as other:
            self.assertRaisesRegex(OSError, "not a table", kdict.from_fd, other.fileno())

    def test_the_command_shares_tables(self):
        command("put", "theirs", "1")
        self.assertEqual(kdict.open("@").incr("theirs"), 2)
        self.assertEqual(command("get", "theirs").strip(), b"2")

    def test_settings(self):
        for settings in [
            dict(max_bytes=1 << 20, reclaimable=True, evict=True, mapped=True, capacity=100),
            dict(mode=0o640, owner=1000, group=50, min_buckets=512, max_bytes=None, evict=False),
        ]:
            stat = kdict.open(**settings).stat()
            self.assertEqual({name: getattr(stat, name) for name in settings}, settings)
        self.assertEqual(kdict.open(owner="bob", group="staff").stat()[2:4], (1001, 50))

    def test_schemes_and_families_have_the_command_s_names(self):
        subprocess.run(["modprobe", "kdict_schemes"], check=True)
        for setting, name in ("scheme", "robin-hood"), ("scheme", "direct"), ("family", "xor"):
            with kdict.open("t", create=True, capacity=9, **{setting: name}) as table:
                self.assertEqual(getattr(table.stat(), setting), name)
            self.assertIn(f'"{name}"'.encode(), command("stats", "-t", "t", "--json"))
            kdict.drop("t")

    def test_bad_settings(self):
        for text, name, settings in [
            ("name is 1 to 63", "a/b", {}), ("name is 1 to 63", "", {}),
            ("name is 1 to 63", "a" * 64, {}), ("need create", "t", dict(mapped=True)),
            ("needs max_bytes", None, dict(evict=True)), ("negative", None, dict(capacity=-1)),
            ("one of chain", None, dict(scheme="x")), ("mode must", None, dict(mode=666)),
            ("no such user", None, dict(owner="x")), ("read-only", None, dict(readonly=True)),
        ]:
            with self.subTest(text), self.assertRaisesRegex(ValueError, text):
                kdict.open(name, **settings)

    def test_limits_and_figures(self):
        table = kdict.open(max_bytes=256 << 10)
        with self.assertRaises(OSError) as caught:
            for i in range(1000):
                table[f"{i}"] = bytes(1000)
        self.assertEqual(caught.exception.errno, errno.ENOSPC)
        table.alter(evict=True)
        table.put_many((f"new {i}", bytes(1000)) for i in range(100))
        table.get("missing")
        stat, metrics, shape = table.stat(), table.metrics(), table.shape()
        self.assertTrue(stat.evict and not stat.reclaimable and stat.evictions)
        self.assertEqual((stat.misses, stat.refusals, stat.entries), (1, 1, len(table)))
        for name in "entries", "max_bytes", "hits", "misses", "evictions", "refusals":
            self.assertEqual(getattr(metrics, name), getattr(stat, name))
        self.assertEqual((shape.entries, sum(shape.histogram)), (len(table), shape.buckets))
        self.assertRaises(ValueError, table.alter, max_bytes=None)
        table.alter(max_bytes=None, evict=False)
        self.assertIsNone(table.stat().max_bytes)
        self.assertEqual(kdict.info()[2:4], (4096, 16 << 20))

    def test_publishing_and_dropping(self):
        table, new = kdict.open("t", create=True), kdict.open()
        new["k"] = b"new"
        new.freeze()
        self.assertRaises(FileExistsError, new.publish, "t", exclusive=True)
        new.publish("t")
        self.assertRaisesRegex(ValueError, "anonymous", new.publish, "u")
        self.assertEqual([table["k"], table["k"]], [b"new"] * 2)
        self.assertEqual(repr(table), "<kdict.Table 't'>")
        self.assertRaisesRegex(PermissionError, "frozen", table.put, "k", b"")
        kdict.chmod("t", 0o644, group="staff")
        self.assertEqual([stat[:5] for stat in kdict.tables()], [("t", 0o644, 0, 50, True)])
        kdict.drop("t")
        self.assertRaisesRegex(OSError, "dropped", table.get, "k")
        self.assertRaises(FileNotFoundError, kdict.drop, "t")

    def test_recreating(self):
        table = kdict.open("t", recreate=True, max_bytes=1 << 20)
        for call in (lambda: table.get("k"), lambda: table.put("k", b""), table.prune,
                     lambda: table.get_many("k"), table.lock("l").acquire, table.scan):
            kdict.drop("t")
            call()
            self.assertEqual(kdict.open("t").stat().max_bytes, 1 << 20)

    def test_closing(self):
        with kdict.open() as table:
            fd = table.fileno()
        table.close()
        self.assertRaises(OSError, os.fstat, fd)
        for call in (lambda: table["k"], lambda: len(table), lambda: table.get_many("k"),
                     lambda: table.wait("k"), table.lock("k").acquire, table.stat, table.scan):
            self.assertRaisesRegex(ValueError, "closed", call)
        self.assertRaises(TypeError, kdict.Table)

    def test_refusals_say_what_to_do(self):
        kdict.open("t", create=True)
        for user, text, call in (("carol", "usermod -aG kdict", kdict.open),
                                 ("alice", "mode does not allow", kdict.open),
                                 ("alice", "owner", kdict.drop)):
            self.assertRaisesRegex(PermissionError, text, Child(call, "t", user=user).result)

    def test_no_device_says_what_to_do(self):
        os.rename("/dev/kdict", "/dev/away")
        try:
            self.assertRaisesRegex(OSError, "modprobe kdict", kdict.Dict, "t")
        finally:
            os.rename("/dev/away", "/dev/kdict")
