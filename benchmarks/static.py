"""Industrial fault trees, beside SCRAM in the same run. Prints a Markdown table.

Usage: FTREE_CORPUS=FOLDER python benchmarks/static.py [ROW...]
The rows are aralia, without_cudd, cut_sets, start, nus9601 and columns; by default all, which takes about 7 minutes.
aralia and columns need scram on the PATH. without_cudd and cut_sets need both CUDD and OxiDD.
"""

from __future__ import annotations

import functools
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from lxml import etree
from processes import FTREE, MAIN, Row, Run, print_table, run, run_once

NUS9601 = 9.944533211e-6
WITHOUT_CUDD = [sys.executable, "-c", f"import sys; sys.modules['dd.cudd'] = None; {MAIN}"]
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


def imports_aside(corpus: Path, path: Path, *options: str) -> float:
    """The seconds to load, solve and print, in a process that has already done so for another tree."""
    small = corpus / "aralia" / ("baobab2.xml" if path.stem == "chinese" else "chinese.xml")
    command, times = [sys.executable, "-c", WARM_RUN, str(small), str(path), *options], list[float]()
    while len(times) < 3 and sum(times) < 3:
        times.append(float((run_once(*command).output or "inf").split()[-1]))
    return min(times)


def scram(path: Path, *options: str) -> Run:
    """SCRAM's quickest way to an exact probability."""
    return run("scram", "--bdd", "--probability", "true", "-l", "1", *options, path)


@functools.cache
def both(path: Path) -> tuple[Run, Run]:
    """ftree's run and SCRAM's, which must agree to SCRAM's six digits."""
    ours, theirs = run(*FTREE, "analyze", path, "--method", "exact", "--json"), scram(path)
    values = {
        result["top"]: result["points"][0]["probability"]["value"]
        for result in json.loads(ours.output or "")["results"]
    }
    for product in etree.fromstring(theirs.output.encode()).iter("sum-of-products") if theirs.output else ():
        top, right = str(product.get("name")), float(product.get("probability") or "nan")
        if not math.isclose(values[top], right, rel_tol=1e-5):
            sys.exit(f"{path.name}, {top}: ftree gives {values[top]}, and SCRAM {right}.")
    return ours, theirs


def trees(corpus: Path) -> list[Path]:
    """The Aralia trees that SCRAM can solve."""
    return sorted(path for path in (corpus / "aralia").glob("*.xml") if path.stem != "nus9601")


def aralia(corpus: Path, _: Path) -> Iterator[Row]:
    """The sum over all trees, with and without the one that takes most of it."""
    paths = trees(corpus)
    ours, theirs = (sum(both(path)[side].seconds for path in paths) for side in (0, 1))
    work, ratio = f"{len(paths)} Aralia trees, whole process, summed", f"{ours / theirs:.2f} of SCRAM's; at most 0.25"
    yield work, f"{ours:.1f} s", f"SCRAM: {theirs:.1f} s", ratio, ours <= theirs / 4
    hardest = max(paths, key=lambda path: both(path)[1].seconds)
    one, other = both(hardest)
    for work, mine, peers in (
        (hardest.stem, one.seconds, other.seconds),
        ("The rest", ours - one.seconds, theirs - other.seconds),
    ):
        yield work, f"{mine:.1f} s", f"SCRAM: {peers:.1f} s", f"{mine / peers:.2f} of SCRAM's", None


def _on_both_back_ends(corpus: Path, work: str, *arguments: str) -> Row:
    """A command on every tree, as it runs here and as it runs where dd has no CUDD. The answers must agree."""
    seconds, missed = [0.0, 0.0], []
    for path in trees(corpus):
        runs = [run_once(*command, *arguments, path, "--json") for command in (WITHOUT_CUDD, FTREE)]
        seconds = [total + it.seconds for total, it in zip(seconds, runs, strict=True)]
        results = [json.loads(ended.output)["results"][0] for ended in runs if ended.output]
        values = [
            result["count"] if "count" in result else result["points"][0]["probability"]["value"] for result in results
        ]
        if len(values) < 2:
            missed.append(path.stem)
        elif not math.isclose(*values, rel_tol=1e-12):
            sys.exit(f"{path.name}: the back ends give {values}.")
    ratio = seconds[0] / seconds[1]
    result = f"{ratio:.2f} of that; at most 2" + (f"; not solved: {', '.join(missed)}" if missed else "")
    return work, f"{seconds[0]:.1f} s", f"With CUDD: {seconds[1]:.1f} s", result, ratio <= 2 and not missed


def without_cudd(corpus: Path, _: Path) -> Iterator[Row]:
    """Exact probabilities on OxiDD."""
    yield _on_both_back_ends(corpus, "The Aralia trees without CUDD", "analyze", "--method", "exact")


def cut_sets(corpus: Path, _: Path) -> Iterator[Row]:
    """All minimal cut sets, counted, on OxiDD."""
    yield _on_both_back_ends(corpus, "All their minimal cut sets without CUDD", "cutsets")


def start(corpus: Path, _: Path) -> Iterator[Row]:
    """A small tree, beside the one import that no numerical tool in Python can avoid."""
    arguments = ["analyze", corpus / "aralia" / "chinese.xml"]
    pairs = [(run(*FTREE, *arguments).seconds, run(sys.executable, "-c", "import numpy").seconds) for _ in range(5)]
    ours, floor = map(min, zip(*pairs, strict=True))
    spy = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {MAIN}"
    imported = (run_once(sys.executable, "-c", spy, *arguments).output or "").split()
    heavy = {"dd", "matplotlib", "networkx", "numba", "scipy"}.intersection(imported)
    target = f"{ours / floor:.2f} of that; at most 1.5" + "".join(f"; imports {name}" for name in sorted(heavy))
    cells = f"{ours:.3f} s", f"`import numpy`: {floor:.3f} s"
    yield "A small tree, whole process", *cells, target, ours <= 1.5 * floor and not heavy


def nus9601(corpus: Path, _: Path) -> Iterator[Row]:
    """The one tree whose BDD does not fit."""
    path = corpus / "aralia" / "nus9601.xml"
    ours = run_once(*FTREE, "analyze", path, "--method", "exact", "--max-seconds", "600", "--json", seconds=660)
    value = json.loads(ours.output)["results"][0]["points"][0]["probability"]["value"] if ours.output else math.nan
    met = math.isclose(value, NUS9601, rel_tol=1e-9) and ours.megabytes < 4000
    cell = f"{ours.seconds:.0f} s, {ours.megabytes:.0f} MB"
    yield "nus9601, exact", cell, "not run", f"{value:.10g}; {NUS9601} in 600 s and 4 GB", met


def columns(corpus: Path, folder: Path) -> Iterator[Row]:
    """baobab1 with each probability made a life, and then made uncertain."""
    timed = '<exponential><float value="{0}e-3"/><system-mission-time/></exponential>'
    uncertain = '<lognormal-deviate><float value="{0}"/><float value="3"/><float value="0.95"/></lognormal-deviate>'
    jobs = {
        "1,000 time points": (
            timed,
            [f"--time={hour}" for hour in range(1, 1001)],
            ["--mission-time", "1000", "--time-step", "1"],
            2,  # importing numpy takes as long as SCRAM's whole run
        ),
        "10,000 uncertainty samples": (
            uncertain,
            ["--uncertainty", "10000"],
            ["--uncertainty", "true", "--num-trials", "10000"],
            1,
        ),
    }
    for work, (expression, our_options, their_options, most_as_process) in jobs.items():
        document, path = etree.parse(corpus / "aralia" / "baobab1.xml"), folder / "baobab1.xml"
        for event in document.iter("define-basic-event"):
            event[-1] = etree.fromstring(expression.format(event[-1].get("value")))
        document.write(path)
        theirs, whole = scram(path, *their_options).seconds, run(*FTREE, "analyze", path, *our_options, "--json")
        aside = imports_aside(corpus, path, *our_options)
        for how, ours, most in ("whole process", whole.seconds, most_as_process), ("imports aside", aside, 1):
            target = f"{ours / theirs:.2f} of SCRAM's; at most {most}"
            yield f"baobab1, {work}, {how}", f"{ours:.2f} s", f"SCRAM: {theirs:.2f} s", target, ours <= most * theirs


if __name__ == "__main__":
    print_table([aralia, without_cudd, cut_sets, start, nus9601, columns], "FTREE_CORPUS", __doc__)
