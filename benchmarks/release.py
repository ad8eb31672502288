"""This version beside an earlier release, in CPU time on one worker. Prints a Markdown table.

Usage: FTREE_CORPUS=FOLDER FTREE_PLANT=FOLDER python benchmarks/release.py [ROW...]
The rows are static, wide, histories and compiling; by default all. The releases come from `git archive`.
"""

from __future__ import annotations

import io
import os
import resource
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from processes import FTREE, Row, print_table

REPOSITORY = Path(__file__).resolve().parents[1]
CASES = REPOSITORY / "tests" / "cases"
RELEASES = {"1.0.0": "e5628a1", "1.1.0": "cce43e1"}
NOISE = 1.05


def checked_out(release: str, folder: Path) -> Path:
    """Return a folder with the files of a release."""
    if not (tree := folder / release).exists():
        archive = subprocess.check_output(["git", "archive", RELEASES[release]], cwd=REPOSITORY)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree)
    return tree


def cpu_seconds(tree: Path, arguments: list[str | Path], *, cold: bool = False) -> float:
    """Return the CPU time of a command of the ftree in this folder. If `cold`, it must compile its kernel."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
        environment |= {"NUMBA_CACHE_DIR": scratch} if cold else {}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([*FTREE, *arguments], cwd=scratch, env=environment, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def compared(work: str, folder: Path, *arguments: str | Path, release: str = "1.1.0", cold: bool = False) -> Row:
    """Return the row of a command: the best of five runs of each in turn, or with `cold` one."""
    trees = REPOSITORY, checked_out(release, folder)
    runs = [[cpu_seconds(tree, list(arguments), cold=cold) for tree in trees] for _ in range(1 if cold else 5)]
    ours, theirs = map(min, zip(*runs, strict=True))
    target = 0.5 if cold else 1
    result = f"{ours / theirs:.2f} of that; at most {target}"
    return work, f"{ours:.2f} s", f"{release}: {theirs:.2f} s", result, ours <= NOISE * target * theirs


def static(corpus: Path, folder: Path) -> Iterator[Row]:
    """The start, and the everyday static analyses."""
    small, baobab1 = (corpus / "aralia" / f"{name}.xml" for name in ("chinese", "baobab1"))
    yield compared("A small tree", folder, "analyze", small, "--json")
    yield compared("baobab1's importance", folder, "analyze", baobab1, "--importance", "--json")
    yield compared("baobab1's cut sets", folder, "cutsets", baobab1, "--json")
    if plant := os.environ.get("FTREE_PLANT"):
        yield compared("The reactor's transient", folder, "risk", Path(plant, "saphsolve", "TRANS-1.JSInp"), "--json")


def wide(_: Path, folder: Path) -> Iterator[Row]:
    """A row of parts that fails if one fails with some of the next few. Its BDD is small, and its tables are wide."""
    for length, reach in (100, 40), (400, 30):
        lines = ['toplevel "top";', '"top" or ' + " ".join(f'"pair{at}"' for at in range(length)) + ";"]
        for at in range(length):
            others = " ".join(f'"part{at + step}"' for step in range(1, reach + 1) if step * (at + 3) % 7 < 5)
            lines += [f'"pair{at}" and "part{at}" "next{at}";', f'"next{at}" or {others};']
        lines += [f'"part{at}" prob=0.001;' for at in range(length + reach)]
        (path := folder / "wide.dft").write_text("\n".join(lines))
        yield compared(f"A wide tree of {2 * length} gates", folder, "analyze", path, "--time=1", release="1.0.0")


def histories(corpus: Path, folder: Path) -> Iterator[Row]:
    """Simulations of models that use no key of this version."""
    for path, time, count in (
        (CASES / "stabilizer_sharing.toml", 4000, 10**7),
        (corpus / "dft" / "dft-examples" / "cas.dft", 1, 10**7),
        (CASES / "standby_repair.toml", 1000, 10**6),
    ):
        options = f"--time={time}", "--method=simulate", f"--samples={count}", "--workers=1"
        yield compared(f"{count:,} histories of {path.stem}", folder, "analyze", path, *options)


def compiling(_: Path, folder: Path) -> Iterator[Row]:
    """First runs, from an empty cache."""
    yield compared("The first report", folder, "report", "example:stabilizer", "--workers=1", cold=True)
    rare = CASES / "rare_sharing_repair.toml", "--time=1000", "--method=simulate", "--precision=0.1", "--workers=1"
    yield compared("The first rare failure of a maintained model", folder, "analyze", *rare, cold=True)


if __name__ == "__main__":
    print_table([static, wide, histories, compiling], "FTREE_CORPUS", __doc__)
