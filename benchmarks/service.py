"""The time that an analysis takes with a long log, over that of the same system when new.

    python benchmarks/service.py [--entries N] [--parts N] [--only TEXT]

Prints a Markdown table. Each time is the CPU time of building the model and analysing it, on one core, after a small
run that loads the compiled code. The log is tried at a tenth of its length too, to show how the time grows.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import ftree as ft

STEP = 10.0
"""The time from one failure in the log to the next. Each is followed by a renewal after half of that."""

SIMULATION = {"method": "simulate", "samples": 100_000}
CASES: dict[str, tuple[bool, dict[str, Any]]] = {
    "independent parts, exact": (False, {}),
    "independent parts, simulated": (False, SIMULATION),
    "shared loads, simulated": (True, SIMULATION),
}


def plant(parts: int, entries: int, *, shares_load: bool) -> ft.Model:
    """Return groups of four parts that wear, of which two are needed, with a log in which they fail in turn."""
    names = [f"p{number}" for number in range(parts)]
    stress, load = (ft.PowerStress(1), ft.Load(4)) if shares_load else (None, None)
    events = [
        ft.Event(name, mechanisms={"wear": ft.Wear(ft.Weibull(5 * STEP * (parts + number), 2.5), stress)})
        for number, name in enumerate(names)
    ]
    groups = [ft.KofN(f"g{first}", names[first : first + 4], need=2, load=load) for first in range(0, parts, 4)]
    log = [
        ft.LogEntry(STEP * (1 + number / 2), names[number // 2 % parts], "renewed" if number % 2 else "failed")
        for number in range(entries)
    ]
    now = STEP * (1 + entries / 2) if entries else 0.0
    state = ft.State(now, log) if entries else None
    return ft.Model(events, top=ft.Or("top", groups), state=state, mission_time=now + 3 * STEP * parts)


def seconds(parts: int, entries: int, shares_load: bool, options: dict[str, Any]) -> float:
    start = time.process_time()
    ft.analyze(plant(parts, entries, shares_load=shares_load), workers=1, max_seconds=600, **options)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=10_000)
    parser.add_argument("--parts", type=int, default=100, help="a multiple of 4")
    parser.add_argument("--only", default="")
    asked = parser.parse_args()
    lengths = (0, asked.entries // 10, asked.entries)
    print(
        f"| Model | New (s) | {lengths[1]:,} entries (s) | {lengths[2]:,} entries (s) | Ratio |\n|---|---|---|---|---|"
    )
    for title, (shares_load, options) in CASES.items():
        if asked.only in title:
            for entries in (0, 4):
                seconds(4, entries, shares_load, options)
            new, short, long = (seconds(asked.parts, entries, shares_load, options) for entries in lengths)
            print(f"| {title} | {new:.3f} | {short:.3f} | {long:.3f} | {long / new:.1f} |", flush=True)


if __name__ == "__main__":
    main()
