"""A whole reactor's event trees, beside the model counter Ganak and SCRAM in the same run. Prints a Markdown table.

Usage: FTREE_PLANT=FOLDER python benchmarks/plant.py [ROW...]
The folder holds saphsolve/*.JSInp, from Idaho National Laboratory's generic PWR model. The rows are transient, files,
importance and scram; by default all, which takes about 4 minutes. The first two need `pip install pyganak`.
"""

from __future__ import annotations

import functools
import itertools
import json
import math
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from lxml import etree
from processes import FTREE, Row, Run, print_table, run, run_once

import ftree
from ftree.bdd.circuit import AND, Circuit, to_circuit, vote_steps
from ftree.waiting import usable_cores
from gates.elements.logic import And, Not
from gates.structure.static import static_view

TRANSIENT, SCRAM_FILES = "TRANS-1", ("FRI-MCR-1", "LLOCA-1", "MLOCA-1", "TRANS-1")
PLANT_SEQUENCES, SCRAM_SECONDS = 1965, 20


def file_of(plant: Path, name: str) -> Path:
    """One event tree."""
    return plant / "saphsolve" / f"{name}.JSInp"


def sequences_in(ours: Run) -> dict[tuple[int, str], float]:
    """The probabilities that `ftree risk --json` printed, by result and name."""
    results = enumerate(json.loads(ours.output or "")["results"])
    return {
        (at, sequence["name"]): sequence["probability"]["value"]
        for at, result in results
        for sequence in result["sequences"]
    }


def clauses_of(circuit: Circuit) -> list[list[int]]:
    """Tseitin's encoding of a circuit of ANDs and votes. The variable of node n is n + 1."""
    fresh, clauses = itertools.count(len(circuit) + 1), [[-1]]

    def signed(literal: int) -> int:
        return ((literal >> 1) + 1) * (-1 if literal & 1 else 1)

    def define_and(output: int, inputs: list[int]) -> int:
        clauses.extend([[output, *(-member for member in inputs)], *([-output, member] for member in inputs)])
        return output

    for node in circuit.gates(circuit.uses()):
        inputs = [signed(literal) for literal in circuit.inputs[node]]
        if circuit.op[node] is not AND:
            at_least = [-1] + [1] * circuit.threshold[node]
            for one, counts in zip(inputs, vote_steps(circuit.threshold[node], len(inputs)), strict=True):
                for count in counts:
                    reached = define_and(next(fresh), [one, at_least[count - 1]])
                    at_least[count] = -define_and(next(fresh), [-reached, -at_least[count]])
            inputs = at_least[-1:]
        define_and(node + 1, inputs)
    return [*clauses, [signed(circuit.roots[0])]]


def count_models(circuit: Circuit, chances: Mapping[str, float]) -> float:
    """The probability of a circuit's root, by Ganak."""
    from pyganak import WeightedCounter

    clauses, counter = clauses_of(circuit), WeightedCounter()
    weights = {node + 1: chances[name] for node, name in enumerate(circuit.variables, 1)}
    number = {
        literal: index
        for index, literal in enumerate(sorted({abs(literal) for clause in clauses for literal in clause}), 1)
    }
    counter.add_clauses(
        [[number[literal] if literal > 0 else -number[-literal] for literal in clause] for clause in clauses]
    )
    for variable in weights.keys() & number.keys():
        counter.set_lit_weight(number[variable], weights[variable])
        counter.set_lit_weight(-number[variable], 1 - weights[variable])
    return float(counter.count())


@functools.cache
def ganak(path: Path) -> tuple[float, dict[str, float]]:
    """The seconds of counting alone, and the probability of each sequence."""
    system, seconds, values = ftree.load(path).system, 0.0, {}
    (scenario,) = system.scenarios.values()
    view = static_view(
        system, list({condition.formula: 0 for route in scenario.routes for condition in route.conditions})
    )
    gates = {**view.gates, **{f"not {name}": Not(f"not {name}", [root]) for name, root in view.roots.items()}}
    chances = {name: float(event.probability or 0) for name, event in view.events.items()}
    for route in scenario.routes:
        inputs = [
            view.roots[condition.formula] if condition.holds else f"not {condition.formula}"
            for condition in route.conditions
        ]
        circuit = to_circuit({**gates, " ": And(" ", inputs)}, [" "], view.constants)
        start = time.perf_counter()
        values[route.sequence] = count_models(circuit, chances)
        seconds += time.perf_counter() - start
    return seconds, values


def transient(plant: Path, _: Path) -> Iterator[Row]:
    """The ordinary transient, for which no BDD fits."""
    ours, (seconds, values) = run(*FTREE, "risk", path := file_of(plant, TRANSIENT), "--json"), ganak(path)
    for (__, name), value in sequences_in(ours).items():
        if not math.isclose(value, values[name], rel_tol=1e-6):
            sys.exit(f"{name}: ftree gives {value}, and Ganak {values[name]}.")
    cells, gain = (f"{ours.seconds:.2f} s", f"Ganak: {seconds:.0f} s"), seconds / ours.seconds
    yield f"{TRANSIENT}, {len(values)} sequences, whole process", *cells, f"{gain:.0f} times faster; 40", gain >= 40


def files(plant: Path, _: Path) -> Iterator[Row]:
    """Every file in one command. If some of the plant's are missing, their time is a guess from the sequences."""
    paths = sorted((plant / "saphsolve").glob("*.JSInp"))
    ours, seconds = run(*FTREE, "risk", *paths, "--json"), ganak(file_of(plant, TRANSIENT))[0]
    sequences, megabytes = len(sequences_in(ours)), ours.megabytes * (usable_cores() + 1)
    whole = ours.seconds * max(PLANT_SEQUENCES / sequences, 1)
    scaled = f"at that pace the plant's {PLANT_SEQUENCES:,} would take {whole:.0f} s, " if whole > ours.seconds else ""
    cells = f"{ours.seconds:.1f} s, at most {megabytes:.0f} MB", f"Ganak, {TRANSIENT} alone: {seconds:.0f} s"
    result = f"{scaled}{whole / seconds:.2f} of Ganak's; at most 0.25, in 2 GB"
    yield f"{len(paths)} files, {sequences} sequences", *cells, result, whole <= seconds / 4 and megabytes < 2000


def importance(plant: Path, _: Path) -> Iterator[Row]:
    """Every event's importance for the transient's total."""
    floor = run(*FTREE, "risk", path := file_of(plant, TRANSIENT), "--json").seconds
    ours = run(*FTREE, "analyze", path, "--top", "total", "--importance", "--json")
    cells, ratio = (f"{ours.seconds:.2f} s", f"Its probabilities: {floor:.2f} s"), ours.seconds / floor
    yield (
        f"Importance for the total of {TRANSIENT}",
        *cells,
        f"{ratio:.1f} of that; at most 4",
        bool(ours.output) and ratio <= 4,
    )


def scram(plant: Path, folder: Path) -> Iterator[Row]:
    """Some files, which SCRAM gets as our export. It must agree to its six digits."""
    for name in SCRAM_FILES:
        ftree.save(ftree.load(path := file_of(plant, name)), export := folder / f"{name}.xml")
        ours = run(*FTREE, "risk", path, "--json")
        theirs = run_once("scram", "--bdd", "--probability", "true", "-l", "1", export, seconds=SCRAM_SECONDS)
        for sequence in etree.fromstring(theirs.output.encode()).iter("sequence") if theirs.output else ():
            value, right = sequences_in(ours)[0, str(sequence.get("name"))], float(sequence.get("value") or "nan")
            # SCRAM takes complements as 1 - p, which leaves its smallest values with few right digits.
            if not math.isclose(value, right, rel_tol=1e-5, abs_tol=1e-15):
                sys.exit(f"{name}, {sequence.get('name')}: ftree gives {value}, and SCRAM {right}.")
        over, under = ("", "") if theirs.output else ("over ", "under ")
        cells = f"{ours.seconds:.2f} s", f"SCRAM: {over}{theirs.seconds:.2f} s"
        yield f"{name}, whole process", *cells, f"{under}{ours.seconds / theirs.seconds:.2f} of SCRAM's", None


if __name__ == "__main__":
    print_table([transient, files, importance, scram], "FTREE_PLANT", __doc__)
