"""The time that a model with failure modes takes, over that of its twin with an independent event for each mode.

    python benchmarks/modes.py [--pairs N] [--repeats N] [--only TEXT]

Prints a Markdown table, and exits with 1 if a ratio is above 2. Each time is the least CPU time of building the model
and analysing it, on one core, after a run that loads the compiled code.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any

import ftree as ft

SHARES = {"stuck": 0.4, "trips": 0.6}
DETECTED = {"stuck": 0, "trips": 1}
MOST_RATIO = 2.0

Part = Callable[[str, float, bool], list[ft.Event]]
"""Returns the events of a part, from its name, a factor on its rate, and whether it is to have modes."""


def on_demand(name: str, factor: float, by_mode: bool) -> list[ft.Event]:
    if by_mode:
        return [ft.Event(name, probability=1e-3 * factor, modes=SHARES)]
    return [ft.Event(f"{name}.{mode}", probability=1e-3 * factor * share) for mode, share in SHARES.items()]


def unmaintained(name: str, factor: float, by_mode: bool) -> list[ft.Event]:
    if by_mode:
        return [ft.Event(name, ft.Exponential(1e-6 * factor), modes=SHARES)]
    return [ft.Event(f"{name}.{mode}", ft.Exponential(1e-6 * factor * share)) for mode, share in SHARES.items()]


def tested(name: str, factor: float, by_mode: bool) -> list[ft.Event]:
    upkeep: dict[str, Any] = {"repair": ft.Repair(ft.Exponential(mean=24)), "tests": [ft.ProofTest(8760)]}
    if by_mode:
        return [ft.Event(name, ft.Exponential(1e-5 * factor), modes=SHARES, detected=DETECTED, **upkeep)]
    return [
        ft.Event(f"{name}.stuck", ft.Exponential(1e-5 * factor * SHARES["stuck"]), **upkeep),
        ft.Event(f"{name}.trips", ft.Exponential(1e-5 * factor * SHARES["trips"]), repair=upkeep["repair"]),
    ]


def competing(name: str, factor: float, by_mode: bool) -> list[ft.Event]:
    lives = {"stuck": ft.Weibull(9e4 / factor, 3), "trips": ft.Weibull(9e5 / factor, 1.4)}
    if by_mode:
        return [ft.Event(name, mechanisms={f"to_{mode}": ft.Wear(life, modes=mode) for mode, life in lives.items()})]
    return [ft.Event(f"{name}.{mode}", life) for mode, life in lives.items()]


def plant(part: Part, pairs: int, by_mode: bool) -> ft.Model:
    """Return pairs of unlike parts: the top holds if a pair is stuck, or if two parts anywhere have tripped."""
    names = [f"p{number}" for number in range(2 * pairs)]
    events = [event for number, name in enumerate(names) for event in part(name, 1 + number / len(names), by_mode)]
    stuck = [ft.And(f"{a} {b}", [f"{a}.stuck", f"{b}.stuck"]) for a, b in zip(names[::2], names[1::2], strict=True)]
    tripped = ft.KofN("tripped", [f"{name}.trips" for name in names], fail=2)
    return ft.Model(events, top=ft.Or("top", [ft.Or("stuck", stuck), tripped]))


def analysis(**options: Any) -> Callable[[ft.Model], object]:
    return lambda model: ft.analyze(model, **{"times": 26280, "workers": 1, "max_seconds": 600} | options)


SIMULATION = {"method": "simulate", "samples": 200_000}
CASES: dict[str, tuple[Part, int, Callable[[ft.Model], object]]] = {
    "probabilities, exact": (on_demand, 10, analysis()),
    "probabilities, cut sets": (on_demand, 1, ft.cut_sets),
    "probabilities, importance": (on_demand, 1, ft.importance),
    "lives, exact MTTF": (unmaintained, 1, analysis(mttf=True)),
    "competing mechanisms, exact": (competing, 1, analysis()),
    "tested parts, exact means": (tested, 1, analysis(average=True)),
    "tested parts, exact frequency": (tested, 1, analysis(frequency=True)),
    "lives, simulated": (unmaintained, 1, analysis(**SIMULATION)),
    "tested parts, simulated": (tested, 1, analysis(**SIMULATION)),
}


def seconds(part: Part, pairs: int, by_mode: bool, run: Callable[[ft.Model], object], repeats: int) -> float:
    run(plant(part, 2, by_mode))
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run(plant(part, pairs, by_mode))
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="")
    options, ratios = parser.parse_args(), []
    print("| Model | Parts | With modes (s) | Independent events (s) | Ratio |\n|---|---|---|---|---|")
    for title, (part, scale, run) in CASES.items():
        if options.only in title:
            pairs = scale * options.pairs
            ours, twin = (seconds(part, pairs, by_mode, run, options.repeats) for by_mode in (True, False))
            ratios.append(ours / twin)
            print(f"| {title} | {2 * pairs:,} | {ours:.3f} | {twin:.3f} | {ratios[-1]:.2f} |", flush=True)
    return int(max(ratios, default=0) > MOST_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
