"""The section of a report on a system in service: how its parts stand now, and which to renew first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from time import monotonic

from ftree.analysis.condition.parts import states_under
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort
from ftree.analysis.questions.results import PartState
from ftree.analysis.service.entry import from_now
from ftree.analysis.studies.monitor import monitor
from ftree.analysis.studies.sensitivity import Effect, Sensitivity
from ftree.deadline import until
from ftree.figures.service_plots import plot_monitor, plot_state
from ftree.report.answer import Answer, Subject
from ftree.report.document import Block, Grid, Paragraph, Picture
from ftree.report.runner import Missing, Runner
from ftree.report.studies import study_of
from ftree.report.traits import label_of, with_label
from ftree.report.wording import in_full, left_out, remarks
from gates.errors import code_of, listed
from viz.figure import figure_and_axes
from viz.text import capitalised, format_number, format_percent, with_unit

_MOST_PARTS, _MOST_RENEWALS, _MOST_FANS = 100, 10, 6
_HISTORIES, _FAN_HISTORIES = 20_000, 100
_MONITOR_POINTS, _MONITOR_HISTORIES = 40, 4_000
_PLOT_SIZE = (7.0, 2.6)
_CERTAIN = 1 - 1e-9


def present_blocks(whole: Subject, subjects: Sequence[Subject], runner: Runner) -> Iterator[Block]:
    """Yield the state of all that the system `whole` holds, and for each of the `subjects` what to renew first."""
    states = runner.attempt(_states, whole, runner)
    yield Paragraph(_opening(whole, () if isinstance(states, Missing) else states))
    if isinstance(states, Missing):
        yield left_out("remaining lives", states)
    else:
        yield from _state_table(whole, states)
    for subject in subjects:
        found = study_of(subject, runner)
        yield from [left_out("what to renew first", found)] if isinstance(found, Missing) else _renewals(subject, found)
    if not isinstance(states, Missing):
        yield from _fans(whole, states, runner)
    if whole.now and subjects:
        course = runner.attempt(_course, subjects[0], runner)
        yield from [left_out("course along the log", course)] if isinstance(course, Missing) else course


def _states(whole: Subject, runner: Runner) -> list[PartState]:
    effort = Effort(**runner.side_effort(_HISTORIES))
    return list(map(whole.shown, states_under(from_now(whole.model, effort.seed), whole.system.tops, effort)))


def _opening(whole: Subject, states: Sequence[PartState]) -> str:
    state = whole.system.state
    if state is None:
        return "Some parts are not new: at time 0 they have already worked for their age, and have not failed."
    count = len(state.log)
    entries = f"The log has {count:,} entr{'y' if count == 1 else 'ies'}" if count else "The log is empty"
    sentences = [f"Now is {whole.moment(whole.now)}.", f"{entries}, and every figure is conditional on that."]
    if failed := [part.name for part in states if (part.failed or 0) > _CERTAIN]:
        sentences.append(f"Failed now: {listed(failed, 8)}.")
    if state.out:
        sentences.append(f"Taken out: {listed([outage.event for outage in state.out], 8)}.")
    return " ".join(sentences)


def _state_table(whole: Subject, states: Sequence[PartState]) -> Iterator[Block]:
    def urgency(part: PartState) -> tuple[bool, float]:
        return part.name not in whole.system.tops, -1 if (part.failed or 0) > _CERTAIN else _median(part)

    life = with_unit("Remaining life", whole.unit)
    shown = sorted(states, key=urgency)[:_MOST_PARTS]
    rows = [
        {
            "Element": "\n".join(filter(None, [part.name, label_of(whole.model, part.name)])),
            "State": _standing(part),
            "Failed unseen": format_percent(part.unseen) if part.unseen else "",
            "Damage: median (5 to 95 %)": "\n".join(
                f"{name}: " * (name != "life") + _spread(damage.middle, damage.low, damage.high)
                for name, damage in part.damage.items()
            ),
            f"{life}: median (5 to 95 %)": _remaining_life(part),
        }
        for part in shown
    ]
    cut = f", the first {len(shown)} of {len(states):,}" * (len(shown) < len(states))
    yield Grid.of(rows, (2, 3, 4), f"Remaining lives, the shortest first{cut}")
    notes = ["A remaining life is the time from now to the next failure. The brackets hold nine cases of ten."]
    notes += ["A mechanism fails its part at damage 1."] * any(part.damage for part in shown)
    notes += ["≈ marks a simulated one."] * any(part.median and not part.median.is_exact for part in shown)
    yield Paragraph(" ".join(notes), "quiet")


def _median(part: PartState) -> float:
    return part.median.value if part.median else math.inf


def _standing(part: PartState) -> str:
    if part.failed is None:
        return ""
    words = ["failed" if part.failed > _CERTAIN else f"failed with {format_percent(part.failed)}"] * bool(part.failed)
    return ", ".join(words + ["taken out"] * part.out) or ("not seen to fail" if part.unseen else "works")


def _spread(middle: float, low: float, high: float) -> str:
    first, *ends = (format_number(number, 3) if number < math.inf else "infinite" for number in (middle, low, high))
    return first if ends[0] == ends[1] else f"{first} ({ends[0]} to {ends[1]})"


def _remaining_life(part: PartState) -> str:
    if (part.failed or 0) > _CERTAIN:
        return ""
    if not (part.median and part.b5 and part.b95):
        return "not found"
    return "≈ " * (not part.median.is_exact) + _spread(part.median.value, part.b5.value, part.b95.value)


def _renewals(subject: Subject, found: Sensitivity) -> Iterator[Block]:
    sign = 1 if FIGURES[found.figure].higher_is_better else -1

    def gain(effect: Effect, *, least: bool = False) -> float:
        if not (change := effect.change_renewed):
            return 0.0
        return min(sign * change.low, sign * change.high) if least else sign * change.value

    # An exact figure that a renewal leaves as it is can still differ by a rounding error.
    noise = 1e-9 * found.base.value if found.base.value < math.inf else 0.0
    helpful = [effect for effect in found.elements if effect.kind == "event" and gain(effect, least=True) > noise]
    quantity = subject.described(found.figure, found.time, subject.name)
    if not (helpful or found.complete):
        # The part that was not tried may be the one to renew.
        yield left_out("what to renew first", Missing("The time ran out. Run: ftree sensitivity FILE"))
        return
    if not helpful:
        yield Paragraph(f"No renewal of one part is shown to improve the {quantity}.")
        return
    helpful.sort(key=lambda effect: -float(f"{gain(effect):.9g}"))
    first, best = helpful[0], helpful[0].change_renewed
    assert first.renewed and best
    rivals = [effect.name for effect in helpful[1:] if gain(effect) >= gain(first, least=True) - noise]
    yield Paragraph(
        f"{'Renew' if found.complete else 'The time ran out. Of the parts that were tried, renew'} "
        f"{with_label(subject.model, first.name)} first: the {quantity} then goes from "
        f"{format_number(found.base.value, 4)} to {format_number(first.renewed.value, 4)}."
        + f" About as good: {listed(rivals, 4)}."
        * bool(rivals)
    )
    rows = [
        [effect.name, label_of(subject.model, effect.name), in_full(effect.renewed), found.relative(change)]
        for effect in helpful[:_MOST_RENEWALS]
        if effect.renewed and (change := effect.change_renewed)
    ]
    headers = ["If this is renewed now", "Description", capitalised(quantity), "Change"]
    yield Grid(headers, rows, (2, 3), "What to renew first").without_empty_columns()
    source = f" All rows are from the same {found.histories:,} simulated histories." if found.histories else ""
    yield Paragraph(
        f"Each row renews one part, at once and whatever it costs. The gains do not add up.{source}", "quiet"
    )


def _fans(whole: Subject, states: Sequence[PartState], runner: Runner) -> Iterator[Block]:
    worn = sorted((part for part in states if part.damage), key=_median)
    if not (names := [part.name for part in worn[:_MOST_FANS]]):
        return
    end = whole.time if whole.time > whole.now else None
    options = {"parts": names, "until": end, "histories": _FAN_HISTORIES, "seed": runner.effort.seed}
    with until(monotonic() + runner.seconds(0.25)):
        figure = runner.attempt(plot_state, whole.model, **options)
    if isinstance(figure, Missing):
        yield left_out("damage before and after now", figure)
        return
    which = "each working part" if len(names) == len(worn) else f"the {len(names)} parts with the least life left"
    caption = f"The damage of {which}: as it was known up to now, and then in {_FAN_HISTORIES} simulated histories."
    yield Picture("damage-from-now", figure, caption)


def _course(subject: Subject, runner: Runner) -> list[Block]:
    effort = runner.side_effort(_MONITOR_HISTORIES)
    # A system that is restored has a steadier figure than its remaining life, and one that is quicker to find.
    ahead = subject.time - subject.now if isinstance(subject, Answer) and not subject.result.mttf else None
    found = subject.shown(monitor(subject.model, top=subject.top, ahead=ahead, points=_MONITOR_POINTS, **effort))
    caption = f"For {subject.name}, the {found.caption}, by what had been seen up to each time."
    blocks: list[Block] = [Picture("monitor", plot_monitor(found, ax=figure_and_axes(None, _PLOT_SIZE)[1]), caption)]
    if found.outages:
        rows = [["Nothing", in_full(found.points[-1].estimate)]]
        rows += [[listed(outage.events, 6), in_full(outage.estimate)] for outage in found.outages]
        blocks.append(Grid(["Taken out", capitalised(found.caption)], rows, (1,), "What the outages do"))
    return blocks + remarks(text for text in found.warnings if code_of(text) == "run-ended")
