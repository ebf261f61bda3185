# SPDX-License-Identifier: MIT
"""Counts the instructions of gets and puts from Python, in a guest with --icount.

Prints samples for tools/bench/report.  The meter is that of src/meter.c.
"""

import argparse
import multiprocessing
import platform
import random
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import diskcache
import django
import lmdb
import redis
from django.core.cache.backends.locmem import LocMemCache

import kdict
import kdict.django

KEYS = 1000
SETTLE = 6
SLOW_PEERS = "diskcache", "redis", "manager"


def busy_ns() -> int:
    now, timers = time.monotonic_ns(), Path("/proc/timer_list").read_text()
    idle = re.findall(r"\.(?:idle|iowait)_sleeptime *: (\d+)", timers)
    if len(idle) != 2:
        raise SystemExit("this needs one CPU, and a kernel that shows its idle time")
    return now - sum(map(int, idle))


def cost(work: Callable[[], object]) -> int:
    """With the work that it defers, and that of any server."""
    start = busy_ns()
    work()
    time.sleep(SETTLE)
    return busy_ns() - start


class Mapping:
    """Each peer has loops of its own, so that none pays for a wrapper."""

    def __init__(self, store: Any) -> None:
        self.store = store

    def get(self, keys: Sequence[Any]) -> Any:
        store = self.store
        for key in keys:
            value = store[key]
        return value

    def get_formatted(self, numbers: Sequence[int]) -> Any:
        store = self.store
        for number in numbers:
            value = store[b"user:%011d" % number]
        return value

    def put(self, keys: Sequence[Any], value: bytes) -> None:
        store = self.store
        for key in keys:
            store[key] = value


class GetAndSet(Mapping):
    def get(self, keys: Sequence[Any]) -> Any:
        store = self.store
        for key in keys:
            value = store.get(key)
        return value

    def put(self, keys: Sequence[Any], value: bytes) -> None:
        store = self.store
        for key in keys:
            store.set(key, value)


class Lmdb(Mapping):
    def get(self, keys: Sequence[Any]) -> Any:
        store = self.store
        for key in keys:
            with store.begin() as transaction:
                value = transaction.get(key)
        return value

    def put(self, keys: Sequence[Any], value: bytes) -> None:
        store = self.store
        for key in keys:
            with store.begin(write=True) as transaction:
                transaction.put(key, value)


def start_redis(directory: str, stack: ExitStack) -> Any:
    path = Path(directory, "socket")
    server = stack.enter_context(subprocess.Popen(
        ["redis-server", "--port", "0", "--unixsocket", path, "--save", ""],
        stdout=subprocess.DEVNULL))
    stack.callback(server.kill)
    while server.poll() is None and not path.exists():
        time.sleep(0.1)
    time.sleep(1)
    return redis.Redis(unix_socket_path=str(path), single_connection_client=True)


# By workload and peer.  Each is given a directory in memory.
PEERS: dict[tuple[str, str], Callable[[str, ExitStack], Mapping]] = {
    ("plain", "kdict"): lambda *_: Mapping(kdict.open(mapped=True)),
    ("plain", "unmapped"): lambda *_: Mapping(kdict.open()),
    ("plain", "dict"): lambda *_: Mapping({}),
    ("plain", "lmdb"): lambda path, _: Lmdb(lmdb.open(path, sync=False, metasync=False,
                                                      writemap=True)),
    ("plain", "diskcache"): lambda path, _: GetAndSet(diskcache.Cache(path)),
    ("plain", "redis"): lambda path, stack: GetAndSet(start_redis(path, stack)),
    ("plain", "manager"): lambda _, stack: Mapping(
        stack.enter_context(multiprocessing.Manager()).dict()),
    ("pickled", "kdict"): lambda *_: Mapping(kdict.Dict(mapped=True)),
    ("django", "kdict"): lambda *_: GetAndSet(kdict.django.Cache("bench", {"TIMEOUT": 10**6})),
    ("django", "locmem"): lambda *_: GetAndSet(LocMemCache(
        "bench", {"TIMEOUT": 10**6, "OPTIONS": {"MAX_ENTRIES": 2 * KEYS}})),
}


def measure(workload: str, name: str, peer: Mapping, options: argparse.Namespace) -> None:
    def keys_of(numbers: Sequence[int]) -> list[Any]:
        form: Any = b"user:%011d" if workload == "plain" else "user:%011d"
        return [form % number for number in numbers]

    count = (400 if name in SLOW_PEERS else 8000) // (4 if options.quick else 1)
    numbers = random.Random(1).choices(range(KEYS), k=count)
    keys, value = keys_of(numbers), bytes(32)
    works: dict[str, Callable[[], object]] = {
        "get": lambda: peer.get(keys), "put": lambda: peer.put(keys, value)}
    if workload == "plain" and type(peer) is Mapping and name not in SLOW_PEERS:
        works["get-formatted"] = lambda: peer.get_formatted(numbers)

    peer.put(keys_of(range(KEYS)), value)
    for work, run in works.items():
        if options.works and work not in options.works:
            continue
        cost(run)
        for turn in range(options.rounds):
            value = b"%032d" % turn if work == "put" else value
            at_rest = statistics.median(cost(lambda: None) for _ in range(3))
            each = (cost(run) - at_rest) / count
            if any(peer.get([key]) != value for key in keys[:50]):
                raise SystemExit(f"{name} gave a wrong answer")
            print("python", workload, work, name, "instructions", f"{each:.1f}", sep="\t")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--rounds", type=int, default=3)
    for option in "--peers", "--workloads", "--works":
        parser.add_argument(option, type=lambda text: text.split(","))
    options = parser.parse_args()

    print("#", "kernel", platform.release(), sep="\t")
    print("#", "python", f"{platform.python_version()}, Django {django.__version__}", sep="\t")
    for (workload, name), make in PEERS.items():
        if name in (options.peers or [name]) and workload in (options.workloads or [workload]):
            with tempfile.TemporaryDirectory() as directory, ExitStack() as stack:
                measure(workload, name, make(directory, stack), options)


if __name__ == "__main__":
    main()
