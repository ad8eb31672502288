"""The sections of a report on event trees: frequencies by end state, and each initiator's tree and sequences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

from ftree.analysis.event_trees.risk_results import InitiatorRisk, Outcome, Risk, largest_first
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.risk_targets import TOTAL
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.questions.time_units import in_time_unit
from ftree.figures.event_trees import event_tree_view, headline, quantity_of
from ftree.report.answer import Subject, estimate_tile
from ftree.report.document import SHEETS, UPRIGHT, Block, Grid, Paragraph, Picture, Section, Tiles, is_readable
from ftree.report.traits import label_of, with_label
from ftree.report.wording import in_full
from gates.errors import listed
from gates.model import Model
from gates.sequences.scenarios import FAILURE, SUCCESS, Scenario
from gates.system import System
from viz.event_tree import event_tree_scenes
from viz.plot_bars import Bar, plot_bars
from viz.scene import Text
from viz.text import format_number, format_percent, moment

_MOST_TILES = 4
_MOST_BARS = 10
_MOST_ROWS = 100
_MOST_SHEETS = 12
_MOST_INITIATORS_IN_FULL = 10
_MOST_SUBJECTS = 3


def _value(outcome: Outcome) -> float:
    estimate = headline(outcome)[1]
    return estimate.value if estimate else 0.0


def _text(outcome: Outcome) -> str:
    estimate = headline(outcome)[1]
    return in_full(estimate) if estimate else ""


def _uneventful(scenario: Scenario) -> set[str]:
    """Return the sequences in which nothing fails."""
    return {
        route.sequence for route in scenario.routes if not route.factors and not any(c.holds for c in route.conditions)
    }


def _eventful(model: Model, risk: Risk) -> Iterator[tuple[str, Outcome]]:
    """Yield the name and the outcome of each sequence that can occur and in which something fails."""
    for initiator in risk.initiators:
        calm, prefix = _uneventful(model.system.scenarios[initiator.name]), f"{initiator.name}/"
        for outcome in initiator.sequences:
            if outcome.name not in calm and _value(outcome) > 0:
                yield prefix * (len(risk.initiators) > 1) + outcome.name, outcome


def _is_partial(system: System) -> bool:
    """Return whether the sequences leave out the safe cases, so that their total says something."""
    return all(any(tree.partial for tree in scenario.trees) for scenario in system.scenarios.values())


def main_outcomes(model: Model, solved: Risk | InitiatorRisk) -> list[Outcome]:
    """Return the end states, and the total if it is not all cases. With neither, one initiator's largest sequences."""
    sums = [*solved.ends, *[solved.total] * _is_partial(model.system)]
    first, *others = solved.initiators if isinstance(solved, Risk) else [solved]
    if sums or others:
        return sums
    calm = _uneventful(model.system.scenarios[first.name])
    return [outcome for outcome in first.sequences if outcome.name not in calm][:_MOST_TILES]


def risk_blocks(model: Model, risk: Risk) -> Iterator[Block]:
    """Yield the frequency of each end state, and of each initiator if there are several."""
    unit, first = risk.time_unit, risk.initiators[0]
    count = sum(len(initiator.sequences) for initiator in risk.initiators)
    who = f"The initiator {with_label(model, first.name)} leads"
    if len(risk.initiators) > 1:
        who = f"{len(risk.initiators):,} initiators lead"
    estimates = [headline(outcome)[1] for initiator in risk.initiators for outcome in initiator.sequences]
    sure = "The figures are exact for the model: shared events and success branches count, and nothing is cut off."
    if not all(estimate is None or estimate.is_exact for estimate in estimates):
        sure = "Brackets hold a 95 % interval, or the limits of the method bounds."
    when = ""
    if first.time:
        is_mean = FIGURES[headline(first.total)[0]].span == "up to"
        means = "means from now to" if model.state else "means up to"
        when = f" They are {means if is_mean else 'for the headings as at'} {moment(first.time, unit)}."
    when += " All is conditional on the log." * bool(model.state)
    yield Paragraph(f"{who} to {count:,} sequence{'s' * (count != 1)}. {sure}{when}")
    sums = main_outcomes(model, risk)
    titles = [
        quantity_of(outcome, unit, "all sequences" if outcome is risk.total else outcome.name) for outcome in sums
    ]
    tiles = [
        estimate_tile(title, value, first.method, chance=False)
        for title, outcome in zip(titles, sums, strict=True)
        if (value := headline(outcome)[1])
    ]
    if 0 < len(tiles) <= _MOST_TILES:
        yield Tiles(tiles)
    elif tiles:
        yield Grid(
            ["End state", quantity_of(sums[0], unit)], [[outcome.name, _text(outcome)] for outcome in sums], (1,)
        )
    if len(risk.initiators) > 1:
        yield _initiator_table(model, risk)
    yield from _ranking(model, risk)


def _initiator_table(model: Model, risk: Risk) -> Grid:
    quantity = quantity_of(risk.initiators[0].total, risk.time_unit)

    def row(initiator: InitiatorRisk) -> dict[str, str]:
        outcomes, kind = main_outcomes(model, initiator), " (probability)" * (initiator.frequency is None)
        return {
            "Initiator": initiator.name,
            "Description": label_of(model, initiator.name),
            "Its frequency": "" if initiator.frequency is None else format_number(initiator.frequency),
            "Outcome": "\n".join(outcome.name for outcome in outcomes),
            quantity: "\n".join(_text(outcome) + kind for outcome in outcomes),
        }

    return Grid.of(list(map(row, risk.initiators)), (2, 4))


def _ranking(model: Model, risk: Risk) -> Iterator[Block]:
    if not headline(risk.total)[1]:
        return  # Probabilities after different initiators cannot be compared.
    bars = [
        Bar(name + f" ({outcome.end})" * bool(outcome.end), _value(outcome), format_number(_value(outcome), 3))
        for name, outcome in _eventful(model, risk)
    ]
    if len(bars) > 1:
        figure = plot_bars(
            sorted(bars, key=lambda bar: -bar.value)[:_MOST_BARS], xlabel=quantity_of(risk.total, risk.time_unit)
        )
        yield Picture("sequence-ranking", figure, "The largest of the sequences in which something fails.")


def initiator_sections(model: Model, risk: Risk, time_unit: str) -> list[Section]:
    """Return each initiator's event tree, with the table of its sequences in any `time_unit`."""
    shown = risk.initiators[:_MOST_INITIATORS_IN_FULL]
    if len(risk.initiators) == 1:
        return [Section("Event tree", list(_initiator_blocks(model, shown[0], "event-tree", time_unit)))]
    parts = [
        Section(initiator.name, list(_initiator_blocks(model, initiator, f"event-tree-{at}", time_unit)))
        for at, initiator in enumerate(shown, 1)
    ]
    note = f"These are the {len(shown)} largest of {len(risk.initiators):,}. For all: ftree risk FILE -o sequences.xlsx"
    return [Section("Event trees", [Paragraph(note, "quiet")] * (len(shown) < len(risk.initiators)), parts)]


def _initiator_blocks(model: Model, solved: InitiatorRisk, name: str, time_unit: str) -> Iterator[Block]:
    scenario = model.system.scenarios[solved.name]
    view = event_tree_view(model, scenario, solved)._replace(title="")
    (whole,) = event_tree_scenes(view)
    sheets, caption = [], f"The event tree {scenario.trees[0].name}. Success branches upward."
    if any(state not in (SUCCESS, FAILURE) for route in scenario.routes for _, state in route.states):
        caption = f"The event tree {scenario.trees[0].name}."
    if not is_readable(whole, [UPRIGHT]):
        cuts = [(event_tree_scenes(view, width, height), width) for width, height in SHEETS]
        sheets = min(cuts, key=lambda cut: (any(sheet.width > cut[1] + 1 for sheet in cut[0]), len(cut[0])))[0]
        caption += " For all of it: ftree draw FILE --kind event-tree -o tree.pdf" * (len(sheets) > _MOST_SHEETS)
    yield Picture(name, whole, caption, sheets[:_MOST_SHEETS])
    solved, unit = in_time_unit(solved, time_unit, own_unit=model.time_unit), time_unit or model.time_unit
    yield _sequence_table(model, scenario, solved, unit)
    drawn = " ".join(shape.text for shape in (sheets or [whole])[0].shapes if isinstance(shape, Text))
    if any(heading.label not in drawn for heading in view.headings):
        yield Grid(
            ["Heading", "Description"], [[heading.name, heading.label] for heading in view.headings if heading.label]
        )
    if solved.phases:
        rows = [
            [part.alignment, part.phase or "weighted mean", format_percent(part.fraction), outcome.name, _text(outcome)]
            for part in solved.phases
            for outcome in part.ends or [part.total]
        ]
        yield Grid(
            ["Alignment", "Phase", "Share of the time", "End state", quantity_of(solved.total, unit)], rows, (2, 4)
        )


def _sequence_table(model: Model, scenario: Scenario, solved: InitiatorRisk, unit: str) -> Grid:
    paths: dict[str, list[str]] = {}
    for route in scenario.routes:
        said = [name if state == FAILURE else f"{name}: {state}" for name, state in route.states if state != SUCCESS]
        paths.setdefault(route.sequence, []).append(", ".join(said) or "none")
    shown, total = largest_first(solved.sequences)[:_MOST_ROWS], _value(solved.total) * _is_partial(model.system)

    def row(outcome: Outcome, running: float) -> dict[str, str]:
        ways, chance = paths[outcome.name], outcome.mean_probability or outcome.probability
        return {
            "Sequence": f"{outcome.name}\n{outcome.label}".strip(),
            "Headings that fail": ways[0] if len(ways) == 1 else f"{len(ways):,} paths",
            "End state": outcome.end or "",
            "Probability, given the initiator": in_full(chance) if chance and solved.frequency is not None else "",
            quantity_of(solved.total, unit): _text(outcome),
            "Share": format_percent(round(_value(outcome) / total, 9)) if total else "",
            "Running total": format_percent(round(running / total, 9)) if total else "",
        }

    caption = f"The {len(shown)} largest of {len(solved.sequences):,} sequences" * (len(shown) < len(solved.sequences))
    return Grid.of(list(map(row, shown, accumulate(map(_value, shown)))), (3, 4, 5, 6), caption)


def heading_gates(model: Model) -> list[str]:
    """Return the headings that have fault trees."""
    asked = (heading.gate or "" for scenario in model.system.scenarios.values() for heading in scenario.headings)
    return [name for name in dict.fromkeys(asked) if name in model.gates]


def headings_subject(model: Model, risk: Risk, used: Sequence[str], time_unit: str) -> Subject:
    """Return the subject of the headings' own drawings."""
    system = model.system.restricted(used)
    figure = FIGURES["mean_probability" if is_tested(system) else "probability"]
    return Subject(model, system, listed(heading_gates(model)), risk.initiators[0].time, figure, time_unit=time_unit)


def unwanted_outcomes(model: Model, risk: Risk) -> list[str]:
    """Return the largest end states that take a failure, or else the total or the largest sequences."""
    scenarios = model.system.scenarios
    calm = {name: _uneventful(scenario) for name, scenario in scenarios.items()}
    safe = {
        end
        for name, scenario in scenarios.items()
        for end, own in scenario.ends.items()
        if calm[name].intersection(own)
    }
    if not any(route.conditions for scenario in scenarios.values() for route in scenario.routes):
        return []  # Its branches are numbers, with no events behind them.
    if ends := [outcome.name for outcome in risk.ends if outcome.name not in safe and _value(outcome)]:
        return ends[:_MOST_SUBJECTS]
    if _is_partial(model.system) and _value(risk.total):
        return [TOTAL]
    return [name for name, _ in sorted(_eventful(model, risk), key=lambda pair: pair[1].rank)][:_MOST_SUBJECTS]
