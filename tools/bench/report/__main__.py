# SPDX-License-Identifier: MIT
"""Reports the benchmark's samples.  tools/bench/run is the way to call this."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import chart
import docs
import hotspots
import samples
import tables
import targets


def as_json(results: samples.Results) -> str:
    figures = [
        series._asdict() | {"median": figure.median, "spread": figure.spread,
                            "samples": figure.samples}
        for series, figure in results.figures.items()
    ]
    ratios = [
        {"work": target.work, "against": target.against, "value": value, "least": target.least,
         "most": target.most, "met": target.met(value)}
        for target, value in targets.measured(results)
    ]
    return json.dumps({"machines": results.notes, "figures": figures, "targets": ratios}, indent=1)


def show_results(args: argparse.Namespace) -> None:
    results = samples.read(args.files)
    for part in tables.PARTS:
        if any(series.part == part for series in results.figures):
            print(f"\n{part}\n{tables.part_table(results, part)}")
    if targets.measured(results):
        print(f"\ntargets\n{tables.target_table(results)}")
    (args.out / "results.json").write_text(as_json(results) + "\n")
    if svg := chart.draw(results):
        (args.out / "chart.svg").write_text(svg)


def update_docs(args: argparse.Namespace) -> None:
    docs.update(args.top, samples.read(args.files))


def main() -> None:
    parser = argparse.ArgumentParser(prog="report", description=__doc__)
    commands = parser.add_subparsers(required=True)

    for name, option, action in ("results", "--out", show_results), ("docs", "--top", update_docs):
        command = commands.add_parser(name)
        command.add_argument(option, type=Path, required=True)
        command.add_argument("files", type=Path, nargs="+")
        command.set_defaults(action=action)

    command = commands.add_parser("profile")
    for name in "directory", "program", "module":
        command.add_argument(name, type=Path)
    command.set_defaults(action=lambda a: hotspots.show(a.directory, a.program, a.module))

    args = parser.parse_args()
    try:
        args.action(args)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        print(f"report: {error}", file=sys.stderr)
        sys.exit(2)


main()
