"""A top event's plans as a table: which parts are exact, which are simulated, and why."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ftree.analysis.analyze import suited
from ftree.analysis.planning.job import is_wanted
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner
from ftree.analysis.questions.defaults import chosen_time
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Clock, Effort, Question, checked_times, chosen_tops, given_time
from ftree.analysis.questions.results import Serializable, Table
from ftree.analysis.service.entry import in_service
from gates.model import Model
from gates.structure.rewards import require_costs
from gates.system import System


@dataclass(frozen=True)
class PlannedPart:
    """The static logic or one module of a plan, with the number of its `events`."""

    name: str
    method: str
    events: int
    detail: str
    why_not_exact: str


@dataclass(frozen=True)
class PlanOutline(Serializable):
    """The parts by which some `figures` of a top are found."""

    top: str
    figures: tuple[str, ...]
    method: str
    parts: tuple[PlannedPart, ...]
    warnings: tuple[str, ...] = ()

    def table(self) -> Table:
        """Return headers and a row for each part, those that are not exact first."""
        parts = sorted(self.parts, key=lambda part: not part.why_not_exact)
        return ["part", "method", "events", ""], [[part.name, part.method, part.events, part.detail] for part in parts]


@in_service
def outline_plans(
    model: Model, tops: Iterable[str] | None, time: float | str | None, effort: Effort, **asked: bool
) -> list[PlanOutline]:
    """Return the plans that `analyze` would follow for the options in `asked`. Nothing is simulated."""
    time = given_time(model, time)
    names, (time, notes) = chosen_tops(model, tops), chosen_time(model.system, time)
    if asked.get("cost"):
        require_costs(model.system)
    system, clock = model.system.restricted(names), Clock(effort, len(names))
    question = suited(Question(checked_times(time), **asked), system)  # type: ignore[arg-type]
    planner, outlines = Planner(system, names, question, effort), []
    for top in names:
        with clock.limit(clock.next_deadline()):
            plans = planner.plans(top)
            parts = {plan: _parts(plan) for plan in (plans.state, plans.first, plans.every) if plan}
            rewards = [_of_rewards(model.system, top, question, effort, clock)] if question.has_rewards else []
        figures: dict[Plan, list[str]] = {}
        for figure in FIGURES.values():
            if is_wanted(figure, question, system.restricted([top])) and (plan := plans.of(figure)):
                figures.setdefault(plan, []).append(figure.name)
        outlines += [
            PlanOutline(top, tuple(own), plan.method, parts[plan], (*notes, *plans.warnings))
            for plan, own in figures.items()
        ]
        outlines += rewards
    return outlines


def _of_rewards(system: System, top: str, question: Question, effort: Effort, clock: Clock) -> PlanOutline:
    """Return the outline of the cost, the production and the parts' figures, with a part for each meter."""
    from ftree.analysis.rewards.exact_meters import ExactMeters
    from ftree.analysis.rewards.ledger import Rewards

    rewards = Rewards(system, top, question)
    reasons = ExactMeters(rewards.system, rewards.meters, rewards.times, effort, clock.solved).reasons
    parts = []
    for meter in rewards.meters:
        why, events = reasons.get(meter, ""), len(rewards.scope(system, [meter]).events)
        parts.append(PlannedPart(f"{meter.label} {meter.name}", "simulation" if why else "exact", events, "", why))
    figures = tuple(name for name in ("cost", "production", "parts") if getattr(question, name))
    return PlanOutline(top, figures, "simulation" if reasons else "exact", tuple(parts))


def _parts(plan: Plan) -> tuple[PlannedPart, ...]:
    reasons = {leaf.name: leaf.why_not_exact for leaf in plan.dynamic_leaves}
    if plan.method == "bounds":
        reasons[plan.top] = "Its logic fits neither a BDD nor variable elimination."
    controls = {module.top: module.control.detail for module in plan.sampled if module.control}
    return tuple(
        PlannedPart(part.name, part.method, part.events, controls.get(part.name, "") if why else part.detail, why)
        for part in plan.modules
        for why in [reasons.get(part.name, "")]
    )
