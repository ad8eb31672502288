"""The figures of cut sets whose events are not independent, or need a simulation over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ftree.analysis.contributors.set_values import SetValues, product, row_of
from ftree.analysis.contributors.tied_events import Conjunction, joint_figures
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner
from ftree.analysis.planning.readings import read
from ftree.analysis.questions.figures import Figure
from ftree.estimate import Estimate
from gates.elements.dependency import Fdep
from gates.errors import AnalysisError, Notice, listed
from gates.structure.static import StaticView


class TiedSets:
    """Weighs sets of the leaves `names` of a logic `view`. `owners` has the plan's leaf for each that is tied.

    Raises AnalysisError if the sets can have no numbers.
    """

    def __init__(
        self,
        planner: Planner,
        plan: Plan,
        view: StaticView,
        names: Sequence[str],
        owners: Mapping[str, str],
        figure: Figure,
    ) -> None:
        self._planner, self._plan, self._view, self._names, self._figure = planner, plan, view, names, figure
        # Independent factors multiply at an instant, but their means do not.
        self._owners = (
            dict(owners) if figure.name == "probability" else {name: owners.get(name, name) for name in names}
        )
        self._triggers: dict[str, list[str]] = {}
        for gate in plan.system.gates.values():
            if isinstance(gate, Fdep):
                if gate.name in self._owners:
                    raise AnalysisError(
                        f"Whether '{gate.name}' fires is no event that the others could be joined with."
                    )
                struck = {*gate.targets, *(name for name, mode in view.modes.items() if mode.part in gate.targets)}
                for target in self._owners.keys() & view.events.keys() & struck:
                    self._triggers.setdefault(target, []).append(gate.trigger)
        if coins := (view.exclusive.keys() - view.modes.keys()) & self._owners.keys():
            raise AnalysisError(f"Whether '{min(coins)}' is no event that the others could be joined with.")
        self._rows = {name: row for row, name in enumerate(name for name in names if name not in self._owners)}
        readings = read(planner, plan, list(self._rows), figure) if self._rows else None
        self._independent = readings and SetValues(readings, 0.0)
        self.warnings = list(readings.warnings if readings else ())
        if owners:
            note = (
                f"Through loads, acceleration, shocks or repair, these events depend on others: {listed(owners, 5)}. "
                f"A set's {figure.label} is that of its events together, and no product."
            )
            self.warnings.append(Notice(note, "tied-events"))
        if self._triggers:
            self.warnings.append(
                f"These count only while no FDEP's trigger holds: {listed(sorted(self._triggers), 5)}."
            )

    def estimates(self, sets: Sequence[Sequence[int]]) -> list[Estimate]:
        """Return the figure of each set of literals."""
        factors = [self._conjunctions(literals) for literals in sets]
        asked = {conjunction: is_solvable for own in factors for conjunction, is_solvable in own.items()}
        times, effort = self._planner.question.times, self._planner.effort
        found = joint_figures(self._plan.system, self._view, asked, self._figure, times, effort)
        return [
            product([self._of_independent(literals), *(found[conjunction][0] for conjunction in own)])
            for literals, own in zip(sets, factors, strict=True)
        ]

    def _of_independent(self, literals: Sequence[int]) -> Estimate:
        rows = [(self._rows.get(self._names[row_of(literal)]), literal & 1) for literal in literals]
        own = [2 * row + 2 + works for row, works in rows if row is not None]
        return self._independent.estimate(own) if self._independent else Estimate.exact(1)

    def _conjunctions(self, literals: Sequence[int]) -> dict[Conjunction, bool]:
        """Return the factors of a set that are not independent leaves, each with whether it has an exact method."""
        groups: dict[str | None, dict[str, bool]] = {}
        for literal in literals:
            name, holds = self._names[row_of(literal)], not literal & 1
            if name in self._owners:
                group = groups.setdefault(self._owners[name] if self._figure.name == "probability" else None, {})
                # In a set, an FDEP's target has failed for its own reason.
                group |= {**dict.fromkeys(self._triggers.get(name, ()) if holds else (), False), **group, name: holds}
        return {
            tuple(sorted(group.items())): all(
                self._plan.leaves[self._owners[name]].solution for name in group if name in self._owners
            )
            for group in groups.values()
        }
