# SPDX-License-Identifier: MIT
"""Rewrites the figures in the docs, for those parts that have the samples of a whole run."""

import re
import sys
from pathlib import Path

import chart
import tables
import targets
from samples import Results


def whole_parts(results: Results) -> Results:
    """Leaves out each part that was run with a selection, or lacks a target's figure."""
    parts = {part for part, notes in results.notes.items() if "partial" not in notes}
    parts -= {target.figure.part for target in targets.all_targets(results)
              if target.value(results) is None}
    return Results(
        {series: figure for series, figure in results.figures.items() if series.part in parts},
        {part: notes for part, notes in results.notes.items() if part in parts})


def find_block(page: Path, name: str) -> str:
    """The named block of the page, with the comments that mark its ends."""
    found = re.search(f"<!-- figures: {name} -->.*?<!-- end -->", page.read_text(), re.DOTALL)
    if not found:
        raise ValueError(f"{page} lacks <!-- figures: {name} -->")
    return found[0]


def rows_of(page: Path, name: str) -> list[list[str]]:
    """The cells of the table in the named block, without its heading."""
    lines = [line for line in find_block(page, name).splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def fill_in(page: Path, blocks: dict[str, str]) -> str:
    text = page.read_text()
    for name, block in blocks.items():
        text = text.replace(find_block(page, name),
                            f"<!-- figures: {name} -->\n\n{block}\n\n<!-- end -->")
    return text


def page_blocks(results: Results, page: Path) -> dict[str, str]:
    """The last three tables span all parts, and keep their rows for those without samples."""
    parts = results.notes
    blocks = {part: tables.part_table(results, part, tables.leads) for part in parts}
    if "calls" in parts:
        blocks["services"] = tables.labelled_table(results, "calls", "Instructions",
                                                   tables.SERVICES)
    if "memory" in parts:
        blocks["memory"] = tables.labelled_table(results, "memory", "Bytes", tables.MEMORY)
    if "python" in parts:
        blocks["python"] = tables.python_table(results)
    return blocks | {
        "targets": tables.target_table(results, rows_of(page, "targets")),
        "losses": tables.loss_table(results, rows_of(page, "losses")),
        "machines": tables.machine_table(results, rows_of(page, "machines")),
    }


def readme_blocks(results: Results) -> dict[str, str]:
    blocks = {}
    if "calls" in results.notes and "memory" in results.notes:
        blocks["summary"] = tables.summary(results)
    if "mapped" in results.notes:
        blocks["mapped"] = tables.mapped_summary(results)
    return blocks


def update(top: Path, all_results: Results) -> None:
    results = whole_parts(all_results)
    if not results.figures:
        raise ValueError("the docs need a whole run of at least one part")

    page, readme = top / "docs/benchmarks.md", top / "README.md"
    texts = {page: fill_in(page, page_blocks(results, page)),
             readme: fill_in(readme, readme_blocks(results))}
    if svg := chart.draw(results):
        texts[page.with_suffix(".svg")] = svg
    for path, text in texts.items():
        path.write_text(text)
    if kept := [part for part in tables.PARTS if part not in results.notes]:
        print(f"report: the docs keep the figures that need a whole run of: {' '.join(kept)}",
              file=sys.stderr)
