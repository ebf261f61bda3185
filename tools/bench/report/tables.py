# SPDX-License-Identifier: MIT
"""Tables in Markdown, aligned so that they read well on a terminal too."""

from typing import Callable, Optional, Sequence

from samples import Results, Series
from targets import ENGINE_SIZES, NAMES, all_targets

PARTS = ("calls", "newest", "engine", "scaling", "memory", "growth", "frozen", "mapped", "load",
         "full", "python")
PEERS = ("kdict", "unmapped", "boost", "bpf", "bpf-lru", "bpf-rhash", "redis", "redis-multi",
         "rhashtable", "lmdb", "tinycdb", "ioctl", "dict", "diskcache", "manager", "locmem")
WORKLOADS = {
    "1k": "1 KiB values", "one": "one CPU", "two": "two CPUs", "one-busy": "one CPU, other busy",
} | {size: f"{name} keys" for size, name in ENGINE_SIZES.items()}
# The rows that the page leads with, by workload and work.
SERVICES = {
    ("plain", "get"): "get",
    ("plain", "put"): "put",
    ("steady", "put-steady"): "put, in a long run",
    ("plain", "insert"): "put of a new key",
    ("ttl", "get-ttl"): "get of a key with a time to live",
    ("ttl", "put-ttl"): "put with a time to live",
    ("cache", "put-full"): "put with a time to live into a full cache",
    ("counters", "incr"): "incr with a time to live",
    ("ttl", "expire"): "renewing a time to live",
    ("plain", "get-batch"): "get, in batches of 64",
    ("plain", "put-batch"): "put, in batches of 64",
    ("ttl", "put-batch-ttl"): "put with a time to live, in batches of 64",
    ("long-keys", "get-long"): "get with a 100-byte key",
    ("40k", "get-40k"): "get of 40,000 bytes",
    ("40k", "put-40k"): "put of 40,000 bytes",
}
MEMORY = {
    ("plain", "free"): "an entry",
    ("ttl", "free"): "an entry with a time to live",
    ("plain", "stats"): "an entry, by `stats`",
    ("ttl", "stats"): "an entry with a time to live, by `stats`",
}
PYTHON_ROWS = {
    ("plain", "dict"): "a `dict`, which is not shared",
    ("plain", "kdict"): "kdict, mapped",
    ("plain", "unmapped"): "kdict, not mapped",
    ("pickled", "kdict"): "`kdict.Dict`, mapped",
    ("plain", "lmdb"): "py-lmdb",
    ("plain", "diskcache"): "diskcache",
    ("plain", "redis"): "redis-py",
    ("plain", "manager"): "`multiprocessing.Manager().dict()`",
    ("django", "kdict"): "Django's cache on kdict",
    ("django", "locmem"): "Django's `locmem`, which is not shared",
}


def markdown(head: list[str], rows: list[list[str]], numeric: range) -> str:
    widths = [max(len(cell) for cell in column) for column in zip(head, *rows)]
    rule = ["-" * (width - 1) + (":" if i in numeric else "-") for i, width in enumerate(widths)]

    def line(row: list[str]) -> str:
        cells = (cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i])
                 for i, cell in enumerate(row))
        return f"| {' | '.join(cells)} |"

    return "\n".join(line(row) for row in (head, rule, *rows))


def figure_table(results: Results, found: list[Series], head: list[str],
                 describe: Callable[[Series], list[str]]) -> str:
    """A row for each work, and a column for each peer."""
    peers = sorted({series.peer for series in found}, key=PEERS.index)
    cells = {series: str(results.figures[series]) for series in found}
    rows = [
        describe(row) + [cells.get(row._replace(peer=peer), "") for peer in peers]
        for row in dict.fromkeys(series._replace(peer="") for series in found)
    ]
    names = [NAMES.get(peer, peer) for peer in peers]
    return markdown(head + names, rows, range(len(head), len(head + names)))


def leads(series: Series) -> bool:
    return (series.part == "calls" and series.peer != "ioctl"
            and (series.workload, series.work) in SERVICES)


def part_table(results: Results, part: str,
               but: Optional[Callable[[Series], bool]] = None) -> str:
    found = [series for series in results.figures
             if series.part == part and not (but and but(series))]
    return figure_table(results, found, ["Workload", "Work", "Unit"], lambda row: [
        WORKLOADS.get(row.workload, row.workload), row.work, row.unit])


def labelled_table(results: Results, part: str, title: str,
                   labels: dict[tuple[str, str], str]) -> str:
    found = [series for key in labels for series in results.figures
             if (series.part, series.workload, series.work) == (part, *key)
             and series.peer != "ioctl"]
    return figure_table(results, found, [title], lambda row: [labels[row.workload, row.work]])


def python_table(results: Results) -> str:
    rows = [
        [label] + [str(results.figures.get(Series("python", workload, work, peer, "instructions"),
                                           "")) for work in ("get", "put", "get-formatted")]
        for (workload, peer), label in PYTHON_ROWS.items()
    ]
    return markdown(["Instructions", "get", "put", "format a key and get"], rows, range(1, 4))


def summary(results: Results) -> str:
    """The README's few figures."""
    def row(name: str, ours: Series, *theirs: str) -> list[str]:
        figures = (results.figures[ours._replace(peer=peer)] for peer in ("kdict", *theirs))
        return [name, *(f"{figure.median:,.0f}" for figure in figures)]

    def call(workload: str, work: str) -> Series:
        return Series("calls", workload, work, "", "instructions")

    return markdown(["", "kdict", "BPF map", "Redis"], [
        row("instructions for a get", call("plain", "get"), "bpf", "redis"),
        row("for a put", call("plain", "put"), "bpf", "redis"),
        row("for a put into a full cache", call("cache", "put-full"), "bpf-lru", "redis"),
        row("bytes for an entry of 48", Series("memory", "plain", "free", "", "bytes"),
            "bpf", "redis"),
    ], range(1, 4))


def mapped_summary(results: Results) -> str:
    """The README's figures for mapped tables."""
    def row(name: str, workload: str, work: str, unit: str) -> list[str]:
        figures = (results.figures[Series("mapped", workload, work, peer, unit)]
                   for peer in ("kdict", "boost"))
        return [name, *(f"{figure.median:,.0f}" for figure in figures)]

    return markdown(["", "kdict, `--mapped`", "Boost in shared memory"], [
        row("nanoseconds for a get, of 10,000 keys", "10000", "get", "ns"),
        row("of a million keys", "1000000", "get", "ns"),
        row("of a million, in batches of 64", "1000000", "get-batch", "ns"),
        row("instructions for a put", "plain", "put", "instructions"),
    ], range(1, 3))


def target_table(results: Results, old_rows: Sequence[list[str]] = ()) -> str:
    """A target that was not measured keeps its row from old_rows, if it has one."""
    rows = []
    for target in all_targets(results):
        name, value = [target.work, target.against], target.value(results)
        if value is None:
            rows += [row for row in old_rows if row[:2] == name]
        else:
            rows.append([*name, f"{value:,.2f}{target.suffix}", target.bounds,
                         "yes" if target.met(value) else "**no**"])
    return markdown(["Work", "Against", "Measured", "Target", "Met"], rows, range(2, 3))


def losses(results: Results) -> list[tuple[Series, float]]:
    """Where a peer's figure is the lower one, and by what factor."""
    found = []
    for series, figure in results.figures.items():
        ours = results.figures.get(series._replace(peer="kdict"))
        # Of the emulator's times, only the ratio of two CPUs to one means anything.
        if series.part == "scaling" or series.unit == "keys":
            continue
        if not ours or series.peer in ("ioctl", "unmapped"):
            continue
        if 0 < figure.median < ours.median:
            found.append((series, ours.median / figure.median))
    return found


def loss_table(results: Results, old_rows: Sequence[list[str]]) -> str:
    """A part that was not measured keeps its rows from old_rows."""
    rows = [
        [series.part, WORKLOADS.get(series.workload, series.workload), series.work, series.unit,
         NAMES.get(series.peer, series.peer), f"{factor:.2f}x"]
        for series, factor in losses(results)
    ]
    rows += [row for row in old_rows if row[0] not in results.notes]
    rows.sort(key=lambda row: row[0])
    if not rows:
        return "In these figures, no peer's median is better than kdict's."
    return markdown(["Part", "Workload", "Work", "Unit", "Winner", "By"], rows, range(5, 6))


def machine_table(results: Results, old_rows: Sequence[list[str]]) -> str:
    """A part that was not measured keeps what old_rows say about it."""
    parts_by_note: dict[tuple[str, str], list[str]] = {}
    for name, text, listed in old_rows:
        for part in PARTS if listed == "all" else listed.split(", "):
            if part not in results.notes:
                parts_by_note.setdefault((name, text), []).append(part)
    for part, notes in results.notes.items():
        for note in notes.items():
            parts_by_note.setdefault(note, []).append(part)
    rows = [
        [name, text, "all" if len(parts) == len(PARTS) else ", ".join(sorted(parts))]
        for (name, text), parts in sorted(parts_by_note.items())
    ]
    return markdown(["What", "Which", "Parts"], rows, range(0))
