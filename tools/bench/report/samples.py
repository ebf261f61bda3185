# SPDX-License-Identifier: MIT
"""Reads samples, and reduces each series to its median and spread."""

from dataclasses import dataclass, field
from pathlib import Path
from statistics import median, quantiles
from typing import Iterable, NamedTuple


class Series(NamedTuple):
    part: str
    workload: str
    work: str
    peer: str
    unit: str


@dataclass
class Figure:
    samples: list[float] = field(default_factory=list)

    @property
    def median(self) -> float:
        return median(self.samples)

    @property
    def spread(self) -> float:
        """Half the interquartile range, as a fraction of the median."""
        if len(self.samples) < 2 or not self.median:
            return 0.0
        low, _, high = quantiles(self.samples, method="inclusive")
        return (high - low) / 2 / abs(self.median)

    def __str__(self) -> str:
        digits = 0 if self.median >= 200 else 1 if self.median >= 10 else 2
        text = f"{self.median:,.{digits}f}"
        return f"{text} ±{self.spread:.0%}" if self.spread >= 0.005 else text


@dataclass
class Results:
    figures: dict[Series, Figure] = field(default_factory=dict)
    notes: dict[str, dict[str, str]] = field(default_factory=dict)  # by part

    @property
    def call_unit(self) -> str:
        """Calls cost instructions in a guest, and time on a real host."""
        counted = any(series.unit == "instructions" for series in self.figures)
        return "instructions" if counted else "ns"


def read(paths: Iterable[Path]) -> Results:
    results = Results()
    for path in dict.fromkeys(paths):
        notes = results.notes.setdefault(path.stem, {})
        for number, line in enumerate(path.read_text().splitlines(), 1):
            try:
                first, *rest, last = line.split("\t")
                if first == "#":
                    notes[rest[0]] = last
                else:
                    series = Series(first, *rest)
                    results.figures.setdefault(series, Figure()).samples.append(float(last))
            except (IndexError, TypeError, ValueError):
                raise ValueError(f"{path}:{number}: not a sample: {line!r}") from None
    if not results.figures:
        raise ValueError("no samples: the options select nothing")
    return results
