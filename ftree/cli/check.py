"""ftree check: find every problem of a model, and judge its requirements."""

from __future__ import annotations

from typing import Any

import click

from ftree.analysis.service.entry import from_now
from ftree.cli import options
from ftree.cli.output import print_json, print_table, say, warn
from gates.elements.modes import ModeGate
from gates.errors import ModelError, listed
from gates.model import Model
from gates.structure.plausibility import plausibility_warnings
from gates.system import System

_NOT_MET = 4


def _event_tree_warnings(model: Model) -> list[str]:
    """Raises ModelError if sequences overlap where they must not."""
    if not (model.event_trees or model.extras):
        return []
    from ftree.analysis.event_trees.risk_checks import event_tree_findings

    problems, warnings = event_tree_findings(model)
    if problems:
        raise ModelError(problems)
    return list(warnings)


def _own_gates(system: System) -> list[str]:
    """Return the gates but for those that stand for failure modes. A mode that nothing reads is no mistake."""
    return [name for name, gate in system.gates.items() if not isinstance(gate, ModeGate)]


def _idle(model: Model) -> list[str]:
    """Warnings about what the author most likely meant to have an effect."""
    system = model.system
    used = system.restricted([*system.tops, *model.asked_names, *system.scenarios])
    unused = [
        name for name in [*_own_gates(system), *system.events] if name not in used.gates and name not in used.events
    ]
    warnings = [f"These cannot influence a top: {listed(unused)}."] if unused else []
    return [*warnings, *plausibility_warnings(system)]


@click.command("check")
@options.files
@options.time_unit
@options.service
@options.settings
@options.as_json
@click.option(
    "--requirements", is_flag=True, help=f"Judge the model's requirements; exit {_NOT_MET} unless all are met."
)
@options.effort
def command(
    files: tuple[str, ...],
    settings: tuple[str, ...],
    as_json: bool,
    requirements: bool,
    time_unit: str | None,
    **effort: Any,
) -> None:
    """Read a model and report all of its problems."""
    if not requirements:
        options.refuse_unused([*effort, "time_unit"], "--requirements")
    try:
        model = options.load_model(files, settings)
        warnings = _event_tree_warnings(model)
        from_now(model)  # only the replay finds a log that the model cannot give
    except ModelError as error:
        if as_json:
            fields = ("file", "line", "element", "cause", "mend")
            print_json(
                valid=False, problems=[{name: getattr(problem, name) for name in fields} for problem in error.problems]
            )
        raise
    system, warnings = model.system, [*warnings, *_idle(model)]
    compliance = None
    if requirements:
        from ftree.analysis.requirements import check_requirements, restated

        with options.computing(**effort) as keywords:
            compliance = restated(check_requirements(model, **keywords), model, time_unit)
        warnings = list(dict.fromkeys([*warnings, *compliance.warnings]))
    warn(warnings)
    counts = {"gates": len(_own_gates(system)), "events": len(system.events)}
    if as_json:
        judged = (
            {"met": compliance.met, "requirements": compliance.to_json()["verdicts"], "time_unit": compliance.time_unit}
            if compliance
            else {}
        )
        print_json(
            None, valid=True, problems=[], tops=system.tops, **counts, warnings=[*model.warnings, *warnings], **judged
        )
    else:
        sizes = " and ".join(f"{count:,} {word if count != 1 else word[:-1]}" for word, count in counts.items())
        say(f"{', '.join(files)}: valid, with {sizes}.")
        for word, names in (("Top event", system.tops), ("Initiator", list(system.scenarios))):
            if names:
                say(f"{word}{'s' * (len(names) > 1)}: {listed(names, 30)}")
        if compliance:
            say()
            print_table(*compliance.table())
    if compliance and not compliance.met:
        click.get_current_context().exit(_NOT_MET)
