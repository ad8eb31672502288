"""How a report's numbers were found, and what it takes to find them again."""

from __future__ import annotations

import hashlib
import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version

from ftree.analysis.event_trees.risk_results import Risk
from ftree.analysis.questions.request import DEFAULT_PRECISION, Effort
from ftree.analysis.questions.results import Module
from ftree.report.answer import WITHOUT, Answer
from ftree.report.document import Block, Grid, Paragraph, Section
from ftree.version import __version__
from gates.model import Model
from gates.schema import to_data

_MOST_MODULES = 30
_METHODS = {
    "bdd": "the exact probability from a binary decision diagram, with no cut-off or rare-event approximation",
    "elimination": "the exact probability by summing out one event or gate after another, with no cut-off",
    "closed form": "an exact formula",
    "markov": "a Markov chain, solved numerically",
    "simulation": "Monte Carlo simulation from one failure to the next, with no time steps. A history is one trial",
    "importance sampling": "simulation that makes rare failures frequent, and weights each history to undo that",
    "bounds": "guaranteed lower and upper bounds, with a sampled estimate between them",
    "joined": "independent modules solved apart and joined through the BDD, with their errors carried through",
}


@dataclass(frozen=True)
class Origin:
    """The `command` that asked for a report, and the SHA-256 of each of its `files`. A script has neither."""

    command: str = ""
    files: Mapping[str, str] = field(default_factory=dict)


def model_hash(model: Model) -> str:
    """Return the SHA-256 of a model as it was read, with its included files and any changed parameters."""
    data = to_data(model)
    data.pop("include", None)  # What the libraries define is in the data, and where they lie changes nothing.
    return hashlib.sha256(json.dumps(data, separators=(",", ":")).encode()).hexdigest()


def method_section(
    answers: Sequence[Answer], risk: Risk | None, effort: Effort, origin: Origin, digest: str, time_unit: str
) -> Section:
    """Return the section on how the numbers were found."""
    runs = [
        *(answer.result for answer in answers),
        *(answer.compared for answer in answers),
        *(risk.initiators if risk else ()),
    ]
    is_sampled = any(run and run.histories for run in runs)
    return Section(
        "Method and reproduction",
        [*_methods(answers, risk), *_reproduction(is_sampled, effort, origin, digest, time_unit)],
    )


def _methods(answers: Sequence[Answer], risk: Risk | None) -> Iterator[Block]:
    runs = [(answer.top, answer.result) for answer in answers]
    runs += [(f"{answer.top}, {WITHOUT}", answer.compared) for answer in answers if answer.compared]
    rows = [[name, module.name, module.method, _size(module)] for name, result in runs for module in result.modules]
    rows += [[initiator.name, "its sequences", initiator.method, ""] for initiator in (risk.initiators if risk else ())]
    if rows:
        yield Grid(["Result", "Module", "Method", "Detail"], rows[:_MOST_MODULES]).without_empty_columns()
    if len(rows) > _MOST_MODULES:
        yield Paragraph(f"These are {_MOST_MODULES} of {len(rows):,} modules. ftree analyze --json lists all.", "quiet")
    if any(len(result.modules) > 1 for _, result in runs):
        yield Paragraph("A module is a part of the tree that is independent of the rest, and is solved apart.", "item")
    # The table of several tops gives each one's method as a whole.
    wholes = [result.method for _, result in runs if len(answers) > 1 or risk]
    used = dict.fromkeys([*wholes, *(row[2] for row in rows)])
    yield from (Paragraph(f"{method}: {_METHODS[method]}.", "item") for method in used if method in _METHODS)


def _size(module: Module) -> str:
    events = f"{module.events:,} event{'s' * (module.events != 1)}" if module.events else ""
    return "; ".join(filter(None, [events, module.detail])) or "no events of its own"


def _reproduction(is_sampled: bool, effort: Effort, origin: Origin, digest: str, time_unit: str) -> Iterator[Block]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "dd"))
    precision = f"until each 95 % interval is within ±{100 * (effort.precision or DEFAULT_PRECISION):g} %"
    rows = [
        ["Program", f"ftree {__version__} (Python {platform.python_version()}, {libraries})"],
        ["Method asked for", effort.method],
        ["Seed", str(effort.seed)],
        *([["Sampling", f"{effort.samples:,} histories" if effort.samples else precision]] * is_sampled),
        *(["Input file", f"{name}\nSHA-256 {file_hash}"] for name, file_hash in origin.files.items()),
        ["Model as read", f"SHA-256 {digest}"],
    ]
    if time_unit:
        rows.append(["Unit of time", f"Results are in {time_unit}. Drawings, data and warnings keep the model's unit."])
    yield Grid((), rows)
    yield Paragraph(
        "The same version, input, options and seed give the same numbers on any number of cores. "
        "The exception is a run that a time limit or an interrupt cut short, which the report then says."
    )
    if origin.command:
        yield Paragraph(origin.command, "code")
