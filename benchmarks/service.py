"""The time that an analysis takes with a long log, over that of the same system when new.

    python benchmarks/service.py [--entries N] [--parts N] [--only TEXT]

Prints a Markdown table of CPU times on one core, each the least of three. "Command" is the whole process of `ftree
analyze` with the log as a CSV file. "Call" is building the model and analysing it in a process that has loaded all
its code. The log is tried at a tenth of its length too, to show how the time grows.
"""

from __future__ import annotations

import argparse
import dataclasses
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from processes import FTREE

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


def call_seconds(parts: int, entries: int, shares_load: bool, options: dict[str, Any]) -> float:
    start = time.process_time()
    ft.analyze(plant(parts, entries, shares_load=shares_load), workers=1, max_seconds=600, **options)
    return time.process_time() - start


def command_seconds(parts: int, entries: int, shares_load: bool, options: dict[str, Any]) -> float:
    model = plant(parts, entries, shares_load=shares_load)
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, "plant.toml"), Path(folder, "log.csv")
        words = [str(path), "--workers=1", *(f"--{name}={value}" for name, value in options.items())]
        if state := model.state:
            log.write_text("time,event,is\n" + "".join(f"{row.time},{row.event},{row.is_}\n" for row in state.log))
            model, words = model.replace(state=dataclasses.replace(state, log=())), [*words, f"--log={log}"]
        ft.save(model, path)
        before = os.times()
        subprocess.run([*FTREE, "analyze", *words], check=True, capture_output=True)
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=10_000)
    parser.add_argument("--parts", type=int, default=100, help="a multiple of 4")
    parser.add_argument("--only", default="")
    asked = parser.parse_args()
    lengths = (0, asked.entries // 10, asked.entries)
    print(f"| Model | Timed | New (s) | {lengths[1]:,} entries (s) | {lengths[2]:,} entries (s) | Ratio |")
    print("|---|---|---|---|---|---|")
    for title, case in CASES.items():
        for timed, seconds in (("command", command_seconds), ("call", call_seconds)):
            if asked.only in f"{title}, {timed}":
                new, short, long = (min(seconds(asked.parts, n, *case) for _ in range(3)) for n in lengths)
                print(f"| {title} | {timed} | {new:.3f} | {short:.3f} | {long:.3f} | {long / new:.1f} |", flush=True)


if __name__ == "__main__":
    main()
