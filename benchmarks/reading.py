"""Reading takes linear time: each format at 10,000 and 100,000 gates, and MEF beside SCRAM's validation.

Usage: python benchmarks/reading.py [SMALL LARGE]
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ftree.formats import FORMATS, load, save
from gates.elements.events import Event
from gates.elements.logic import And, Or
from gates.model import Model
from gates.records import Element


def tree(gates: int) -> Model:
    """A binary tree of gates, each with an event of its own and one that it shares."""
    elements: list[Element] = []
    for index in range(gates):
        below = [f"g{child}" for child in (2 * index + 1, 2 * index + 2) if child < gates]
        inputs = [*below, f"e{index}", f"e{(index + 7) % gates}"]
        elements += [(And if index % 2 else Or)(f"g{index}", inputs), Event(f"e{index}", probability=1 / (index + 9))]
    return Model(elements, top="g0")


def seconds(work: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    """Print the table."""
    small, large = map(int, sys.argv[1:] or (10_000, 100_000))
    models = [tree(20), tree(small), tree(large)]
    print(f"| Format | {small:,} gates | {large:,} gates | Growth of the time per gate |\n|---|---|---|---|")

    def report(title: str, jobs: list[Callable[[], object]]) -> float:
        _, first, second = map(seconds, jobs)  # the smallest pays for the imports
        print(f"| {title} | {first:.2f} s | {second:.2f} s | {second / large / (first / small):.2f} |", flush=True)
        return second

    with tempfile.TemporaryDirectory() as folder:
        for format in (known for known in FORMATS.values() if known.read and known.parts):
            paths = [Path(folder, f"{index}{format.suffixes[0]}") for index in range(len(models))]
            for model, path in zip(models, paths, strict=True):
                save(model, path)
            ours = report(format.name, [partial(load, path) for path in paths])
            if format.name == "mef" and (scram := shutil.which("scram")):
                runs = [[scram, "--validate", str(path)] for path in paths]
                theirs = report("mef, by SCRAM", [partial(subprocess.run, run, check=True) for run in runs])
                print(f"| mef, ours over SCRAM's | | {ours / theirs:.2f} | |")


if __name__ == "__main__":
    main()
