"""Times maintained plants: against the release 1.1.0 where they are simulated, and against `ftree check` where not.

Run it as `python benchmarks/maintained.py [--release FOLDER] [crew] [fixed] [large-crew] [exact]`. Without a folder,
the release is taken from the repository by `git archive`. Each time is the CPU time of a whole process on one worker.

The release takes a minute or two for each row. So it is timed for few histories and for more, and the time that its
histories take is scaled to the precision of 1 % by the square of the precision that it reached.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from processes import FTREE

import ftree as ft

RELEASE = "cce43e1"
REPOSITORY = Path(__file__).resolve().parent.parent
PRECISION = 0.01
FEW_HISTORIES = 100


def plant(events: int, *, crew: bool = False, fixed_repair: bool = False) -> ft.Model:
    """Return a plant with a system for each ten events: two trains with tested valves, two sensors, two generators.

    Every fifth pair of sensors has a common cause, and every tenth pair of generators is a duty and a standby.
    """
    rng, systems, groups = random.Random(1), [], []
    team = ft.Crew("team", 1 + events // 300) if crew else None

    def upkeep(low: float, high: float, *, fixed: bool = False) -> dict[str, Any]:
        hours = rng.choice([8, 24, 48])
        repair = ft.Repair(hours if fixed else ft.Exponential(rate=float(f"{1 / hours:.3g}")), team)
        return {"life": ft.Exponential(rate=float(f"{rng.uniform(low, high):.3g}")), "repair": repair}

    for number in range(events // 10):
        is_standby, sensor = number % 10 == 1, upkeep(1e-6, 3e-6) | {"tests": [ft.ProofTest(4380)]}
        trains, sensors, generators = [], [], []
        for side in (f"{number}A", f"{number}B"):
            parts = [ft.Event(f"pump{side}", **upkeep(1e-5, 5e-5)), ft.Event(f"motor{side}", **upkeep(1e-6, 1e-5))]
            test = ft.ProofTest(rng.choice([730, 2190, 8760]))
            trains.append(ft.Or(f"train{side}", [*parts, ft.Event(f"valve{side}", tests=[test], **upkeep(1e-6, 3e-6))]))
            sensors.append(ft.Event(f"sensor{side}", **sensor))
            cold = {"dormancy": 0, "on_demand": 0.01} if is_standby and generators else {}
            generator = upkeep(2e-5, 1e-4, fixed=is_standby and fixed_repair) | cold
            generators.append(ft.Event(f"generator{side}", **generator))
        if number % 5 == 0:
            groups.append(ft.CommonCause(f"cause{number}", sensors, model="beta", factors=[0.05]))
        supply = (ft.Spare if is_standby else ft.And)(f"generators{number}", generators)
        pairs = [ft.And(f"trains{number}", trains), ft.And(f"sensors{number}", sensors), supply]
        systems.append(ft.Or(f"system{number}", pairs))
    return ft.Model(groups, top=ft.Or("top", systems), mission_time=43800, time_unit="h")


class Timing(NamedTuple):
    """A process's CPU time, and what it printed."""

    seconds: float
    output: str

    @property
    def precision(self) -> float:
        """The half-width of the mean probability's interval, over its value."""
        mean = json.loads(self.output)["results"][0]["points"][0]["mean_probability"]
        return float((mean["high"] - mean["low"]) / 2 / mean["value"])


def timed(source: Path, *arguments: str | Path | int, runs: int = 1) -> Timing:
    """Return the quickest of some runs of the command line whose packages are in a folder."""
    environment = {**os.environ, "PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1"}
    timings = []
    for _ in range(runs):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [*FTREE, *map(str, arguments)]
        done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"ftree {' '.join(map(str, arguments))} failed:\n{done.stderr}")
        timings.append(Timing(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done.stdout))
    return min(timings)


def against_release(label: str, path: Path, release: Path, histories: int, target: int) -> None:
    """Print the row of a simulated plant. The first run of each side compiles, and is not the quickest."""
    command: list[str | Path | int] = ["analyze", path, "--average", "--workers", 1, "--json", "--max-seconds", 600]
    ours = timed(REPOSITORY, *command, runs=3)
    start = timed(release, *command, "--samples", FEW_HISTORIES, runs=2).seconds
    some = timed(release, *command, "--samples", histories)
    theirs = start + (some.seconds - start) * (some.precision / PRECISION) ** 2
    met = "yes" if theirs >= target * ours.seconds and ours.precision <= PRECISION else "no"
    print(
        f"| {label} | {ours.seconds:.1f} s, ±{100 * ours.precision:.2g} % | the release: {theirs:.0f} s, scaled from "
        f"±{100 * some.precision:.2g} % | {theirs / ours.seconds:.0f} times faster; {target} | {met} |",
        flush=True,
    )


def against_check(path: Path) -> None:
    """Print the rows of the large exact plant. The memory is that of the largest process so far."""
    peer, name, most = timed(REPOSITORY, "check", path, runs=2).seconds, "`ftree check`", 10
    for more in ([], ["--importance"], ["--importance", "--figure", "mean_probability"]):
        seconds = timed(REPOSITORY, "analyze", path, "--average", "--workers", 1, *more).seconds
        megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        met = "yes" if seconds <= most * peer and megabytes < 1000 else "no"
        print(
            f"| 3,000 events, exactly, `{' '.join(['--average', *more])}` | {seconds:.1f} s, {megabytes:.0f} MB | "
            f"{name}: {peer:.1f} s | {seconds / peer:.1f}; at most {most}, and 1 GB | {met} |",
            flush=True,
        )
        if not more:
            peer, name, most = seconds, "without it", 3


def main() -> None:
    """Print a row for each plant that the command line names, or for all."""
    simulated = {
        "crew": ("30 events and a crew", 30, {"crew": True}, 600_000, 30),
        "fixed": ("30 events, a standby pair with constant repairs", 30, {"fixed_repair": True}, 600_000, 50),
        "large-crew": ("300 events and a crew", 300, {"crew": True}, 60_000, 30),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a folder with the packages of the release")
    parser.add_argument("rows", nargs="*", default=[*simulated, "exact"])
    options = parser.parse_args()
    if unknown := set(options.rows) - {*simulated, "exact"}:
        parser.error(f"there is no row {unknown.pop()}")
    print("| Work | ftree | Against | Result; target | Met |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path, release = Path(folder) / "plant.toml", (options.release or Path(folder)).resolve()
        if not options.release and simulated.keys() & set(options.rows):
            archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, capture_output=True, check=True)
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        for row in options.rows:
            if row == "exact":
                ft.save(plant(3000), path)
                against_check(path)
            else:
                label, events, kind, histories, target = simulated[row]
                ft.save(plant(events, **kind), path)
                against_release(label, path, release, histories, target)


if __name__ == "__main__":
    main()
