# SPDX-License-Identifier: MIT
"""Turns sampled addresses into instructions per operation, by function and by line."""

import subprocess
from bisect import bisect_right
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import samples
from tables import markdown

ROWS = 40
LIBRARIES_START = 1 << 32  # the program itself is linked below this


class Symbol(NamedTuple):
    address: int
    name: str
    home: str


def output_of(*command: str) -> list[str]:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def read_symbols(kallsyms: Path, program: Path) -> list[Symbol]:
    symbols = [Symbol(0, "?", "user"), Symbol(LIBRARIES_START, "(libraries, commands)", "user")]
    for home, lines in (("kernel", kallsyms.read_text().splitlines()),
                        ("user", output_of("nm", "--defined-only", str(program)))):
        for address, kind, name, *module in map(str.split, lines):
            if kind in "tT":
                symbols.append(Symbol(int(address, 16), name, module[0] if module else home))
    return sorted(symbols)


def source_lines(module: Path, places: Counter[str]) -> Counter[str]:
    """Sees through inlining: a place goes to its innermost line in the module's own files."""
    lines: Counter[str] = Counter()
    output = output_of("addr2line", "-aifpe", str(module), *places) if places else []
    for count, answer in zip(places.values(), ("\n" + "\n".join(output)).split("\n0x")[1:]):
        frames = [frame.split(" at ") for frame in answer.splitlines() if " at " in frame]
        own = [frame for frame in frames if "/module/" in frame[1]] or [["?", "?"]]
        function, where = own[0]
        lines[f"{function.split()[-1]} {Path(where.split()[0]).name}"] += count
    return lines


def table(title: str, counts: Counter[str], total: int, cost: float) -> str:
    rows = [[name, f"{cost * count / total:.1f}", f"{count / total:.1%}"]
            for name, count in counts.most_common(ROWS)]
    return markdown([title, "Instructions", "Share"], rows, range(1, 3))


def show(directory: Path, program: Path, module: Path) -> None:
    figures = samples.read([directory / "samples"]).figures
    costs = [figure.median for series, figure in figures.items() if series.unit == "instructions"]
    if len(costs) != 1:
        raise ValueError("a profile needs exactly one work, peer and workload")
    symbols = read_symbols(directory / "kallsyms", program)
    addresses = Counter(int(line, 16) for line in (directory / "addresses").read_text().split())

    homes: Counter[str] = Counter()
    functions: Counter[str] = Counter()
    places: Counter[str] = Counter()
    for address, count in addresses.items():
        symbol = symbols[bisect_right(symbols, address, key=lambda s: s.address) - 1]
        homes[symbol.home] += count
        functions[f"{symbol.name} {symbol.home}"] += count
        if symbol.home == "[kdict]":
            places[f"{symbol.name}+{address - symbol.address:#x}"] += count

    total = addresses.total()
    print(f"{costs[0]:,.0f} instructions an operation; {total:,} samples")
    lines = source_lines(module, places)
    inlined: Counter[str] = Counter()
    for line, count in lines.items():
        inlined[line.split()[0]] += count
    for title, counts in (("Where", homes), ("Symbol", functions),
                          ("Function of the module, inlined or not", inlined),
                          ("Line of the module", lines)):
        if counts:
            print(f"\n{table(title, counts, total, costs[0])}")
