# SPDX-License-Identifier: MIT
"""Locks and waiting, under fork, spawn, threads and signals."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import kdict
from support import PATIENCE, Child, Test, race, until_waiting


def spawned(table, shared):
    table.incr("n")
    shared["pid"] = [os.getpid()]


class Processes(Test):
    def setUp(self):
        self.table = kdict.open()

    def count_slowly(self, lock):
        for _ in range(50):
            with lock:
                count = int(self.table.get("n", 0))
                time.sleep(0)
                self.table["n"] = b"%d" % (count + 1)

    def test_a_lock_excludes_processes_and_threads(self):
        lock = self.table.lock("l")
        race(lambda _: self.count_slowly(lock))
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.count_slowly, [lock] * 4))
        self.assertEqual(self.table, {b"n": b"400"})

    def test_timeouts(self):
        with self.table.lock("l"):
            self.assertEqual(self.table["l"], b"%d" % os.getpid())
            self.assertFalse(self.table.lock("l").acquire(0))
            with self.assertRaises(TimeoutError), self.table.lock("l", 0.01):
                pass
            self.assertFalse(self.table.wait("l", 0.01, changed_from=self.table.peek("l").version))
        self.assertFalse(self.table.wait("l", 0))

    def test_a_lost_lock_leaves_its_successor_alone(self):
        first, second = self.table.lock("l"), self.table.lock("l", value=b"second")
        self.assertRaises(RuntimeError, first.release)
        first.acquire()
        del self.table["l"]
        second.acquire()
        self.assertFalse(first.release())
        self.assertEqual(self.table["l"], b"second")
        self.assertTrue(second.release())

    def hold(self, then=lambda: None):
        with self.table.lock("l"):
            then()
            self.table["held"] = b""
            signal.pause()

    def test_a_parent_does_not_keep_a_lock_alive(self):
        holder = Child(self.hold)
        self.table.wait("held")
        holder.kill()
        self.assertNotIn("l", self.table)

    def test_a_child_does_not_keep_a_lock_alive(self):
        def leave_a_child(fork):
            if not fork():
                self.table["child"] = b"%d" % os.getpid()
                signal.pause()
            self.table.wait("child")

        # The second is how a server written in C forks.
        for fork in os.fork, ctypes.PyDLL(None).fork:
            self.table.clear()
            holder = Child(self.hold, lambda: leave_a_child(fork))
            self.table.wait("held")
            self.addCleanup(os.kill, int(self.table["child"]), signal.SIGKILL)
            holder.kill()
            self.assertNotIn("l", self.table)

    def test_a_child_cannot_release_its_parent_s_lock(self):
        with self.table.lock("l") as lock:
            self.assertFalse(Child(lock.release).result())
            self.assertFalse(Child(lock.acquire, 0).result())
            self.assertIn("l", self.table)

    def test_a_waiting_lock_follows_a_replaced_table(self):
        table = kdict.open("t", create=True)
        lock = table.lock("l")
        with table.lock("l"), ThreadPoolExecutor() as pool:
            waiter = pool.submit(lock.acquire)
            until_waiting()
            self.table.publish("t")
            self.assertTrue(waiter.result())
        self.assertTrue(self.table.peek("l").is_lock)

    def test_other_threads_run_during_a_wait_and_may_close_the_table(self):
        other = kdict.from_fd(os.dup(self.table.fileno()))
        version = other.put("k", b"")
        with ThreadPoolExecutor() as pool:
            waiter = pool.submit(self.table.wait, "k", PATIENCE, changed_from=version)
            until_waiting()
            fd = self.table.fileno()
            self.table.close()
            os.fstat(fd)
            other["k"] = b""
            self.assertTrue(waiter.result())
        self.assertRaises(OSError, os.fstat, fd)

    def test_an_interrupt_ends_a_wait(self):
        def interruptible(call):
            signal.signal(signal.SIGINT, signal.default_int_handler)
            call()

        with self.table.lock("l"):
            for call in lambda: self.table.wait("k"), self.table.lock("l").acquire:
                child = Child(interruptible, call)
                until_waiting()
                os.kill(child.pid, signal.SIGINT)
                self.assertRaises(KeyboardInterrupt, child.result)

    def test_a_wait_goes_on_after_a_handler(self):
        def wait():
            signal.signal(signal.SIGUSR1, lambda *_: self.table.put("k", b""))
            return self.table.wait("k")

        child = Child(wait)
        until_waiting()
        os.kill(child.pid, signal.SIGUSR1)
        self.assertTrue(child.result())

    def test_named_tables_go_to_a_spawned_worker(self):
        table, shared = kdict.open("t", create=True), kdict.Dict("d")
        worker = multiprocessing.get_context("spawn").Process(target=spawned, args=(table, shared))
        worker.start()
        worker.join()
        self.assertEqual((table["n"], shared["pid"]), (b"1", [worker.pid]))
        reader = pickle.loads(pickle.dumps(kdict.open("t", readonly=True)))
        self.assertRaises(PermissionError, reader.incr, "n")
        self.assertRaisesRegex(TypeError, "anonymous", pickle.dumps, self.table)
