# SPDX-License-Identifier: MIT
"""The targets, each a median or a ratio of two, and whether they are met."""

from dataclasses import dataclass
from typing import Iterator, Optional

from samples import Results, Series

NAMES = {
    "ioctl": "empty ioctl",
    "bpf": "BPF hash",
    "bpf-lru": "BPF LRU hash",
    "bpf-rhash": "BPF resizable hash",
    "redis": "Redis",
    "redis-multi": "Redis MGET/MSET",
    "lmdb": "LMDB",
    "boost": "Boost",
    "manager": "multiprocessing",
    "unmapped": "kdict, not mapped",
}
ENGINE_SIZES = {"10000": "10,000", "1000000": "1 million", "8000000": "8 million"}


@dataclass
class Target:
    work: str
    against: str
    figure: Series
    divisor: Optional[Series] = None
    least: Optional[float] = None
    most: Optional[float] = None

    def value(self, results: Results) -> Optional[float]:
        """None if it was not measured."""
        try:
            divisor = results.figures[self.divisor].median if self.divisor else 1
            return results.figures[self.figure].median / divisor
        except KeyError:
            return None

    def met(self, value: float) -> bool:
        return (self.least is None or value >= self.least) and (
            self.most is None or value <= self.most
        )

    @property
    def suffix(self) -> str:
        return "x" if self.divisor else f" {self.figure.unit}"

    @property
    def bounds(self) -> str:
        if self.most is None:
            return f"at least {self.least:,.10g}{self.suffix}"
        if self.least is None:
            return f"at most {self.most:,.10g}{self.suffix}"
        return f"{self.least:g} to {self.most:g}{self.suffix}"


def faster(work: str, ours: Series, peer: str, least: float, theirs: str = "") -> Target:
    """How many times cheaper kdict is than a peer, which may do another work."""
    against = NAMES.get(peer, peer) + (", single lookups" if theirs else "")
    return Target(work, against, ours._replace(peer=peer, work=theirs or ours.work), ours, least)


def calls(unit: str) -> Iterator[Target]:
    def ours(work: str, workload: str = "plain") -> Series:
        return Series("calls", workload, work, "kdict", unit)

    def bpf(work: str) -> Series:
        return ours(work)._replace(peer="bpf")

    for work, least in ("get", 2), ("put", 1.6):
        yield faster(f"one {work}", ours(work), "bpf", least)
        yield faster(f"one {work}", ours(work), "redis", 20)
    for name, series in (("put with a time to live", ours("put-ttl", "ttl")),
                         ("incr with a time to live", ours("incr", "counters")),
                         ("expire", ours("expire", "ttl"))):
        yield Target(name, "BPF hash, a put", bpf("put"), series, 1.5)
    yield faster("put with a time to live into a full cache", ours("put-full", "cache"),
                 "bpf-lru", 1.3)
    yield faster("get in batches of 64", ours("get-batch"), "bpf", 5, "get")
    yield faster("get in batches of 64", ours("get-batch"), "redis", 10)
    yield faster("put in batches of 64", ours("put-batch"), "bpf", 1.3)
    yield Target("put in batches of 64, with a time to live", "BPF hash, without one",
                 bpf("put-batch"), ours("put-batch-ttl", "ttl"), 1.3)
    yield faster("full scan", ours("scan"), "bpf", 1.5)
    yield Target("cost of a get with a 100-byte key", "a 16-byte key",
                 ours("get-long", "long-keys"), ours("get"), most=1.35)
    yield Target("cost of a put of 40,000 bytes", "a get of them",
                 ours("put-40k", "40k"), ours("get-40k", "40k"), most=2)


def engine() -> Iterator[Target]:
    def ours(workload: str, work: str) -> Series:
        return Series("engine", workload, work, "kdict", "ns")

    for work, least in ("hit", 1.3), ("miss", 1):
        for size, name in ENGINE_SIZES.items():
            yield faster(f"engine {work}, {name} keys", ours(size, work), "rhashtable", least)
    for size in "1000000", "8000000":
        work = f"engine batched hit, {ENGINE_SIZES[size]} keys"
        yield faster(work, ours(size, "hit-batch"), "rhashtable", 5, "hit")
    yield faster("engine fill to 8 million keys", ours("8000000", "fill"), "rhashtable", 2)
    yield Target("get during a resize, 99.9th percentile", "the table at rest",
                 ours("resizing", "get-p99.9"), ours("resting", "get-p99.9"), most=2)


def scaling() -> Iterator[Target]:
    for work, name, least in (("get", "gets", 1.8), ("get-hot", "gets of one hot key", 1.8),
                              ("put", "puts to different keys", 1.6),
                              ("put-full", "puts into a full cache", 1.6),
                              ("insert", "puts into a growing table", 1.6)):
        one = Series("scaling", "one", work, "kdict", "ns")
        two = one._replace(workload="two")
        yield Target(f"two CPUs, {name}", "one CPU", one, two, least)
        yield Target(f"two CPUs, {name}", "one CPU, other busy", one._replace(workload="one-busy"),
                     two, least)


def memory() -> Iterator[Target]:
    free = Series("memory", "plain", "free", "kdict", "bytes")
    yield Target("memory an entry, 1 million entries", "", free, most=80)
    yield Target("memory an entry, with a time to live", "", free._replace(workload="ttl"), most=88)
    yield Target("memory by `stats`", "free memory", free._replace(work="stats"), free, 0.9, 1.1)


def growth(unit: str) -> Iterator[Target]:
    for work, its_unit in ("get", unit), ("put", unit), ("entry", "bytes"):
        large = Series("growth", "large", work, "kdict", its_unit)
        yield Target(f"16 times the keys, {its_unit} for each {work}", "the smaller table",
                     large, large._replace(workload="small"), 0.85, 1.15)


def frozen(unit: str) -> Iterator[Target]:
    for workload, name in ("plain", ""), ("words", ", word list"):
        for each in dict.fromkeys((unit, "ns")):
            ours = Series("frozen", workload, "get", "kdict", each)
            work = f"frozen get{name}, {'time' if each == 'ns' else each}"
            yield faster(work, ours, "lmdb", 3)
            yield faster(work, ours, "tinycdb", 1)
        yield Target(f"frozen image an entry, beyond keys and values{name}", "",
                     Series("frozen", workload, "overhead", "kdict", "bytes"), most=24)


def mapped() -> Iterator[Target]:
    def ours(workload: str, work: str, unit: str = "instructions") -> Series:
        return Series("mapped", workload, work, "kdict", unit)

    yield Target("mapped get", "", ours("plain", "get"), most=300)
    yield Target("mapped get with a time to live", "", ours("ttl", "get-ttl"), most=400)
    for size in "10000", "1000000":
        get = ours(size, "get", "ns")
        yield Target(f"time of a mapped get, {ENGINE_SIZES[size]} keys", "Boost", get,
                     get._replace(peer="boost"), most=1.25)
    yield faster("mapped get in batches of 64, 1 million keys", ours("1000000", "get-batch", "ns"),
                 "boost", 2, "get")
    yield Target("mapped gets that fall back, beside 5% of writes", "",
                 ours("zipf", "fallbacks", "percent"), most=1)
    put = ours("plain", "put")
    yield Target("cost of a put to a mapped table", "one that is not", put,
                 put._replace(peer="unmapped"), most=1.15)


def load(unit: str) -> Iterator[Target]:
    for workload, least in ("tsv", 3), ("csv", 2):
        name = workload.upper()
        ours = Series("load", workload, "load", "kdict", unit)
        yield faster(f"load of {name}", ours, "redis", least)
        yield Target(f"10 times the rows of {name}, {unit} for each", "the smaller file",
                     ours._replace(workload=f"{workload}-large"), ours, 0.85, 1.15)
        memory = ours._replace(work="command", unit="KiB")
        yield Target(f"10 times the rows of {name}, the command's memory", "the smaller file",
                     memory._replace(workload=f"{workload}-large"), memory, most=1.05)


def full() -> Iterator[Target]:
    def ours(workload: str, work: str, unit: str = "instructions") -> Series:
        return Series("full", workload, work, "kdict", unit)

    for limit in 1, 16:
        yield Target(f"overwrites refused in a full {limit} MiB table of two sizes", "",
                     ours(f"{limit}m-two-sizes", "overwrites-refused", "percent"), most=0)
    for work, name, most in (("overwrite", "overwrite", 8_000),
                             ("overwrite-worst", "slowest overwrite", 1_000_000),
                             ("refusal", "refused put", 20_000)):
        for size in 100, 1000:
            title, large = f"{name} of {size:,} bytes, full at 256 MiB", ours(f"256m-{size}", work)
            yield Target(title, "", large, most=most)
            yield Target(title, "full at 16 MiB", large, ours(f"16m-{size}", work), most=1.5)
    for workload, table in ("256m-ttl", "expiring"), ("256m-mapped", "mapped"):
        for work, name in (("idle", "at rest"), ("idle-overwrites", "10 overwrites/s"),
                           ("idle-short-lived", "100 short-lived puts/s")):
            yield Target(f"background work, {table}, {name}", "",
                         ours(workload, work, "instructions/s"), most=2_000_000)
    yield Target("pages hit beside keys that nobody uses", "",
                 ours("16m-stale", "page-hits", "percent"), least=95)
    for workload, work, name, least in (("16m-5000", "density", "5,000 bytes", 85),
                                        ("16m-mixed", "density", "20 to 4,000 bytes", 78),
                                        ("16m-sweep", "density-worst", "the worst size", 75)):
        yield Target(f"keys and values in a full cache, {name}", "",
                     ours(workload, work, "percent"), least=least)
    yield Target("values of 2,100 bytes in a 64 KiB table", "", ours("64k-2100", "fit", "keys"),
                 least=20)
    yield Target("50 caches at their owner's quota, with `rcu_normal`", "",
                 ours("50-caches", "quota-puts", "puts/s"), least=15_920)


def python() -> Iterator[Target]:
    def ours(work: str, peer: str = "kdict", workload: str = "plain") -> Series:
        return Series("python", workload, work, peer, "instructions")

    for work, name in ("get", ""), ("get-formatted", ", formatting its key"):
        yield Target(f"Python: cost of a mapped get{name}", "dict", ours(work), ours(work, "dict"),
                     most=1.5)
    yield faster("Python: mapped get", ours("get"), "lmdb", 3)
    for work in "get", "put":
        for peer, least in ("diskcache", 20), ("redis", 40), ("manager", 40):
            yield faster(f"Python: {work}, not mapped", ours(work, "unmapped"), peer, least)
    for work, name in ("get", "get"), ("put", "set"):
        yield Target(f"Python: cost of Django's {name}", "locmem", ours(work, workload="django"),
                     ours(work, "locmem", "django"), most=1.1)


def all_targets(results: Results) -> list[Target]:
    unit = results.call_unit
    return [*calls(unit), *engine(), *scaling(), *memory(), *growth(unit), *frozen(unit),
            *mapped(), *load(unit), *full(), *python()]


def measured(results: Results) -> list[tuple[Target, float]]:
    values = ((target, target.value(results)) for target in all_targets(results))
    return [(target, value) for target, value in values if value is not None]
