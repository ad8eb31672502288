"""Times 100 alike instances of a dynamic subsystem against one. The target is at most twice the time.

Run it as `python benchmarks/instances.py`. Each case is timed as a whole process, and within one that is warm.
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

from processes import FTREE, run

import ftree as ft

MOST_RATIO = 2
TIME = 1000


def cooler(life: ft.Exponential | ft.Weibull) -> ft.Subsystem:
    """Return a subsystem of unlike fans that share a load and a crew, and whose loss speeds a chip's wear."""
    repair = ft.Repair(ft.Exponential(mean=200), ft.Crew("fitter"))
    fans = [
        ft.Event(f"fan{number}", mechanisms={"wear": ft.Wear(life, ft.PowerStress(1 + number / 4))}, repair=repair)
        for number in range(4)
    ]
    hot = ft.KofN("hot", fans, need=2, load=ft.Load(4))
    chip = ft.Event("chip", ft.Exponential(2e-6))
    return ft.Subsystem("cooler", chip, gates=[ft.Macc("overheating", hot, [chip], factor=300)])


def plant(subsystem: ft.Subsystem, count: int) -> ft.Model:
    """Return a model that fails with any of `count` instances."""
    return ft.Model(top=ft.Or("any", [ft.Instance("unit", subsystem, count=count)]))


def warm_seconds(path: Path) -> float:
    """Return the least time of three to read and analyse a model in this process."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        ft.analyze(ft.load(path), times=TIME)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> int:
    """Print the table, and return 1 if a whole process misses the target."""
    missed = False
    print(f"{'method':12}{'timed':10}{'1':>10}{'100':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for method, life in (("exact", ft.Exponential(3e-4)), ("simulation", ft.Weibull(2000, 2))):
            paths = [Path(folder, f"{method}_{count}.toml") for count in (1, 100)]
            for path, count in zip(paths, (1, 100), strict=True):
                ft.save(plant(cooler(life), count), path)
            warm = [warm_seconds(path) for path in paths]
            runs = [run(*FTREE, "analyze", path, "--time", str(TIME)) for path in paths]
            for timed, (one, hundred) in (("process", [whole.seconds for whole in runs]), ("warm", warm)):
                print(f"{method:12}{timed:10}{one:9.3f}s{hundred:9.3f}s{hundred / one:8.2f}")
            missed |= any(whole.output is None for whole in runs) or runs[1].seconds > MOST_RATIO * runs[0].seconds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
