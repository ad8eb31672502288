"""Industrial fault trees, beside SCRAM in the same run. Prints a Markdown table.

Usage: FTREE_CORPUS=FOLDER python benchmarks/static.py [ROW...]
The rows are aralia, hard, start, bounds, columns and python; by default all, which takes under 10 minutes.
"""

from __future__ import annotations

import functools
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lxml import etree

SCRAM_SECONDS, PYTHON_SECONDS = 120, 20
FTREE = [sys.executable, "-c", "from ftree.cli.main import main; main()"]
WARM_RUN = """
import gc, sys, time
from ftree.cli.main import cli
_, small, path, *options = sys.argv
cli(["analyze", small, "--json", *options], standalone_mode=False)  # this pays for the imports
gc.collect()
start = time.perf_counter()
cli(["analyze", path, "--json", *options], standalone_mode=False)
print(time.perf_counter() - start)
"""

Row = tuple[str, str, str, str, bool | None]  # work, ours, the peer's, target, whether it is met


class Run(NamedTuple):
    """One process. `output` is None if it was stopped or ended at a limit."""

    seconds: float
    megabytes: float
    output: str | None


def run(*command: str | Path, seconds: float = SCRAM_SECONDS, **environment: str) -> Run:
    """Time a whole process: the best of three runs if it is short."""
    runs = [_once(list(map(str, command)), seconds, environment)]
    if runs[0].seconds < 3:
        runs += [_once(list(map(str, command)), seconds, environment) for _ in range(2)]
    return min(runs, key=lambda it: it.seconds)


def _once(command: list[str], seconds: float, environment: dict[str, str]) -> Run:
    # An installed package has its bytecode cached, and the command line runs BLAS on one thread.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1", **environment}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        timer = threading.Timer(seconds, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        elapsed, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        timer.cancel()
        output.seek(0)
        errors.seek(0)
        if process.returncode not in (0, 3) and elapsed < seconds:
            sys.exit(f"{' '.join(command[:8])} failed:\n{errors.read()}")
        return Run(elapsed, usage.ru_maxrss / 1024, None if process.returncode else output.read())


def imports_aside(corpus: Path, path: Path, *options: str) -> float:
    """The seconds to load, solve and print, in a process that has already done so for another tree."""
    small = corpus / "aralia" / ("baobab2.xml" if path.stem == "chinese" else "chinese.xml")
    command, times = [sys.executable, "-c", WARM_RUN, str(small), str(path), *options], list[float]()
    while len(times) < 3 and sum(times) < 3:
        times.append(float((_once(command, SCRAM_SECONDS, {}).output or "inf").split()[-1]))
    return min(times)


def scram(path: Path, *options: str) -> Run:
    """SCRAM's quickest way to an exact probability."""
    return run("scram", "--bdd", "--probability", "true", "-l", "1", *options, path)


@functools.cache
def both(path: Path) -> tuple[Run, Run]:
    """ftree's run and SCRAM's, which must agree to SCRAM's six digits."""
    ours, theirs = run(*FTREE, "analyze", path, "--method", "exact", "--json"), scram(path)
    values = {it["top"]: it["points"][0]["probability"]["value"] for it in json.loads(ours.output or "")["results"]}
    for product in etree.fromstring(theirs.output.encode()).iter("sum-of-products") if theirs.output else ():
        top, right = str(product.get("name")), float(product.get("probability") or "nan")
        if not math.isclose(values[top], right, rel_tol=1e-5):
            sys.exit(f"{path.name}, {top}: ftree gives {values[top]}, and SCRAM {right}.")
    return ours, theirs


def trees(corpus: Path) -> list[Path]:
    """The Aralia trees that have an exact answer."""
    return sorted(path for path in (corpus / "aralia").glob("*.xml") if path.stem != "nus9601")


def aralia(corpus: Path, _: Path) -> Iterator[Row]:
    """The sum over all trees, and the worst of them."""
    ours, theirs = (sum(both(path)[side].seconds for path in trees(corpus)) for side in (0, 1))
    work = f"{len(trees(corpus))} Aralia trees, whole process, summed"
    yield work, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f} of SCRAM's; at most 0.5", ours <= theirs / 2
    ratios = []
    for path in trees(corpus):
        seconds = imports_aside(corpus, path)
        ratios.append((seconds / both(path)[1].seconds, seconds, path))
    ratio, seconds, path = max(ratios)
    work = f"Load and solve, imports aside: the worst tree, {path.stem}"
    over = sum(ratio > 2 for ratio, _, _ in ratios)
    target = f"{ratio:.2f} of SCRAM's; at most 2{f' ({over} trees are over)' if over > 1 else ''}"
    yield work, f"{seconds:.3f} s", f"{both(path)[1].seconds:.3f} s", target, ratio <= 2


def hard(corpus: Path, folder: Path) -> Iterator[Row]:
    """das9701, and the fault trees of each file of the reactor model."""
    paths = [corpus / "aralia" / "das9701.xml"]
    for source in sorted((corpus / "pwr").glob("*_et_*.xml")):
        document = etree.parse(source)
        etree.strip_elements(document, "define-event-tree", "define-initiating-event")
        paths.append(folder / f"{source.name.partition('_')[0]}.xml")
        document.write(paths[-1])
    for path in paths:
        ours, theirs = both(path)
        over, gain = "" if theirs.output else "over ", theirs.seconds / ours.seconds
        cells = f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB", f"{over}{theirs.seconds:.1f} s"
        yield (
            path.stem,
            *cells,
            f"{over}{gain:.1f} times faster; at least 3, in 2 GB",
            gain >= 3 and ours.megabytes < 2000,
        )


def start(corpus: Path, _: Path) -> Iterator[Row]:
    """A small tree, beside the imports that no tool on dd can avoid."""
    arguments = ["analyze", corpus / "aralia" / "chinese.xml"]
    ours = min(run(*FTREE, *arguments).seconds for _ in range(3))
    floor = min(run(sys.executable, "-c", "import numpy, dd.cudd").seconds for _ in range(3))
    spy = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); " + FTREE[-1]
    heavy = {"numba", "scipy", "matplotlib"} & set((run(*FTREE[:-1], spy, *arguments).output or "").split())
    target = f"{ours / floor:.2f} of that; at most 1.5" + "".join(f"; imports {name}" for name in sorted(heavy))
    cells = f"{ours:.2f} s", f"`import numpy, dd.cudd`: {floor:.2f} s"
    yield "A small tree, whole process", *cells, target, ours <= 1.5 * floor and not heavy


def bounds(corpus: Path, _: Path) -> Iterator[Row]:
    """The one tree whose BDD does not fit."""
    ours = run(*FTREE, "analyze", corpus / "aralia" / "nus9601.xml", "--json")
    estimate = json.loads(ours.output or "")["results"][0]["points"][0]["probability"]
    gap = estimate["high"] / estimate["low"] - 1
    cell = f"{estimate['low']:.4g} to {estimate['high']:.4g} in {ours.seconds:.0f} s, {ours.megabytes:.0f} MB"
    target = f"{100 * gap:.1f} % apart; within 10 % in 60 s"
    yield "nus9601, guaranteed bounds", cell, "not run", target, gap <= 0.1 and ours.seconds <= 60


def columns(corpus: Path, folder: Path) -> Iterator[Row]:
    """baobab1 with each probability made a life, and then made uncertain."""
    timed = '<exponential><float value="{0}e-3"/><system-mission-time/></exponential>'
    uncertain = '<lognormal-deviate><float value="{0}"/><float value="3"/><float value="0.95"/></lognormal-deviate>'
    jobs = {
        "1,000 time points": (
            timed,
            [f"--time={hour}" for hour in range(1, 1001)],
            ["--mission-time", "1000", "--time-step", "1"],
        ),
        "10,000 uncertainty samples": (
            uncertain,
            ["--uncertainty", "10000"],
            ["--uncertainty", "true", "--num-trials", "10000"],
        ),
    }
    for work, (expression, our_options, their_options) in jobs.items():
        document, path = etree.parse(corpus / "aralia" / "baobab1.xml"), folder / "baobab1.xml"
        for event in document.iter("define-basic-event"):
            event[-1] = etree.fromstring(expression.format(event[-1].get("value")))
        document.write(path)
        theirs, whole = scram(path, *their_options).seconds, run(*FTREE, "analyze", path, *our_options, "--json")
        for how, ours in ("whole process", whole.seconds), ("imports aside", imports_aside(corpus, path, *our_options)):
            target = f"{ours / theirs:.2f} of SCRAM's; at most 1"
            yield f"baobab1, {work}, {how}", f"{ours:.2f} s", f"{theirs:.2f} s", target, ours <= theirs


def python(corpus: Path, _: Path) -> Iterator[Row]:
    """What the pure-Python back end can handle."""
    command = [*FTREE, "analyze", "--method", "exact"]
    runs = {path.stem: _once([*command, str(path)], PYTHON_SECONDS, {"FTREE_BDD": "autoref"}) for path in trees(corpus)}
    solved = sorted(it.seconds for it in runs.values() if it.output)
    missed = ", ".join(name for name, it in runs.items() if not it.output) or "none"
    cell = f"{len(solved)} of {len(runs)} within {PYTHON_SECONDS} s each, median {solved[len(solved) // 2]:.1f} s"
    yield "Aralia trees on the pure-Python back end", cell, "", f"Not solved in that time: {missed}", None


def main() -> None:
    """Print the table."""
    rows = {it.__name__: it for it in (aralia, hard, start, bounds, columns, python)}
    corpus = os.environ.get("FTREE_CORPUS")
    if not corpus or not shutil.which("scram") or not set(sys.argv[1:]) <= rows.keys():
        sys.exit(f"{__doc__}It needs scram on the PATH.")
    print("| Work | ftree | SCRAM | Result; target | Met |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or rows:
            for *cells, met in rows[name](Path(corpus), Path(folder)):
                print(
                    "|", " | ".join([*map(str, cells), "" if met is None else "yes" if met else "no"]), "|", flush=True
                )


if __name__ == "__main__":
    main()
