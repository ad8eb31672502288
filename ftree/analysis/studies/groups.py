"""Groups of events that a study makes perfect, or fails, together: all of one type, or all of one instance."""

from __future__ import annotations

from ftree.analysis.studies.changes import Change, Subject, can_be_failed, renewal
from gates.errors import AnalysisError
from gates.records import FrozenDict
from gates.system import System

GROUPINGS = ("type", "instance")


def group_subjects(system: System, by: str) -> list[Subject]:
    """Return a line for each type, or each copy of a subsystem, that has events in a restricted system.

    An event counts toward each type that it is like, and each instance that it lies in. House events are left as set.
    """
    if by not in GROUPINGS:
        raise AnalysisError(f"Events cannot be grouped by '{by}'. Choose {' or '.join(GROUPINGS)}.")
    groups: dict[str, list[str]] = {}
    for name, event in system.events.items():
        origin = system.origin[name]
        for group in () if event.kind == "house" else origin.types if by == "type" else origin.instances:
            groups.setdefault(group, []).append(name)
    if not groups:
        lacking = "is like a type" if by == "type" else "lies in an instance of a subsystem"
        raise AnalysisError(
            f"No event under '{system.tops[0]}' {lacking}, so none can be grouped by {by}.", code="no-groups"
        )

    def line(group: str, names: list[str]) -> Subject:
        without, failed = (Change(FrozenDict(dict.fromkeys(names, state))) for state in (False, True))
        can_hold = all(can_be_failed(name, system) for name in names)
        return Subject(group, by, without, failed if can_hold else None, renewed=renewal(names, system))

    return [line(group, names) for group, names in groups.items()]
