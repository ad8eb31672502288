"""The sections of a report that say which failures matter: minimal cut sets, cut sequences and importance."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeVar

from ftree.analysis.contributors.cutsets import TITLES, CutSets, cut_sets
from ftree.analysis.contributors.importance import Importance, importance
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.time_units import in_time_unit
from ftree.figures.plots import plot_importance
from ftree.report.answer import Answer, Subject
from ftree.report.document import Block, Grid, Paragraph, Picture
from ftree.report.runner import Missing, Runner
from ftree.report.traits import has_closed_modules, label_of, with_label
from ftree.report.wording import left_out, remarks
from gates.elements.mechanisms import Overstress
from gates.errors import code_of, listed
from gates.structure.modules import dynamic_parts
from gates.structure.static import static_view
from viz.text import capitalised, format_number, format_percent, with_unit

_MOST_SETS = 20
_MOST_EVENTS = 20
_MOST_IN_A_SET = 30
_MOST_GROUPS = 40
_MOST_SINGLES_NAMED = 8
_ORDERS_PER_TABLE = 7
_SEARCHED_IN_FULL, _LONGEST_SEQUENCE = 12, 4  # events
_T = TypeVar("_T")


class Contributors:
    """Runs the analyses of one top that need its BDD. It `is_bounded` if no exact method gave its probability."""

    def __init__(self, subject: Subject, runner: Runner, *, is_bounded: bool = False) -> None:
        self._subject, self._runner, self._is_bounded = subject, runner, is_bounded
        self.is_ordered = has_closed_modules(subject.system)

    def _attempt(self, analysis: Callable[..., _T], **options: Any) -> _T | Missing:
        subject = self._subject
        if self._is_bounded:
            return Missing("That needs the BDD, which was too large. Choose a lower gate as the top (--top).")
        options.setdefault("max_seconds", self._runner.seconds(0.3))
        time = None if options.get("kind") == "sequence" else subject.time
        return self._runner.attempt(analysis, subject.model, top=subject.top, time=time, **options)

    def _shown(self, found: _T | Missing) -> _T | Missing:
        # For a sequence or an end state, Birnbaum's measure includes the initiator's frequency.
        further = [] if isinstance(self._subject, Answer) else ["birnbaum"]
        unit = self._subject.time_unit
        return found if isinstance(found, Missing) else in_time_unit(found, unit, like_the_figure=further)

    @cached_property
    def _importance(self) -> Importance | Missing:
        system, top = self._subject.system, self._subject.top
        if isinstance(self._subject, Answer) and dynamic_parts(system):
            view = static_view(system, [top])
            if (
                (root := view.roots[top]) in view.modules
                and len(view.modules[root].events) > 1
                and not (self._subject.model.ccf or system.crews or system.stocks)
            ):
                return Missing(f"Its measures are for independent events, and all under {top} is one dynamic module.")
        return self._shown(self._attempt(importance, figure=self._subject.figure.name))

    @property
    def ranking(self) -> list[str]:
        """The events, from the most important down, as far as that is known."""
        return [] if isinstance(self._importance, Missing) else [event.name for event in self._importance.events]

    def cut_set_blocks(self) -> Iterator[Block]:
        """Yield the number of minimal cut sets by order, and the first of them."""
        found = self._shown(self._attempt(cut_sets, limit=_MOST_SETS, figure=self._subject.figure.name))
        if isinstance(found, Missing):
            whole = Missing(f"All under {self._subject.name} is one dynamic module, which only cut sequences can open.")
            yield left_out(TITLES["cut"], whole if found.code == "dynamic-top" else found)
            return
        # A dynamic module counts as one event here, though it may take many failures. Cut sequences look inside.
        singles = "A set of order 1 may be a whole module, which takes several failures." * (1 in found.by_order)
        singles = singles if self.is_ordered else self._single_points(found)
        yield Paragraph(f"{self._opening(found)} {singles}".strip())
        if isinstance(self._subject, Answer):
            yield from remarks(found.warnings)
        else:
            success = "A set lists only what fails after the initiator."
            if any(cut_set.share is not None for cut_set in found.sets):
                success += " Its value leaves out the chance that the other headings succeed."
            yield from remarks(success if code_of(text) == "negation" else text for text in found.warnings)
        yield from self._tables(found, "Sets")

    def cut_sequence_blocks(self) -> Iterator[Block]:
        """Yield the shortest orders of failure that make a dynamic top event occur."""
        if not self.is_ordered or not isinstance(self._subject, Answer):
            return
        longest = _LONGEST_SEQUENCE if len(self._subject.system.events) > _SEARCHED_IN_FULL else None
        options = {"limit": _MOST_SETS, "max_order": longest, "max_seconds": self._runner.side_seconds()}
        found = self._attempt(cut_sets, kind="sequence", **options)
        if isinstance(found, Missing):
            yield left_out(TITLES["sequence"], found)
            return
        yield Paragraph(f"{self._opening(found)} {self._single_points(found)}".strip())
        yield from remarks(found.warnings)
        yield from self._tables(found, "Sequences")

    def _opening(self, found: CutSets) -> str:
        name = self._subject.name
        return f"{name if name == self._subject.top else capitalised(name)} has {found.title}."

    def _single_points(self, found: CutSets) -> str:
        """Return what the sets of one event say, or nothing if the top event is certain or impossible."""
        if not (found.count or found.max_order) or 0 in found.by_order:
            return ""
        system, count = self._subject.system, found.by_order.get(1, 0)
        names = [cut_set.events[0] for cut_set in found.sets if cut_set.order == 1]
        if len(names) < min(count, _MOST_SINGLES_NAMED):
            more = self._attempt(cut_sets, limit=_MOST_SINGLES_NAMED, max_order=1, kind=found.kind)
            names = names if isinstance(more, Missing) else [cut_set.events[0] for cut_set in more.sets]
        names = names[:_MOST_SINGLES_NAMED]
        rest = f" and {count - len(names):,} more" * (count > len(names))
        after = ", once the initiator has occurred" * (not isinstance(self._subject, Answer))
        said = f"Single points of failure{after}: {', '.join(names) + rest if names else f'{count:,}'}."
        breaks = any(
            isinstance(mechanism, Overstress)
            for event in system.events.values()
            for mechanism in event.mechanisms.values()
        )
        caveat = " That is by the logic alone: a shock or an overload can fail several parts at once."
        caveat *= breaks or bool(system.shocks)
        # With an event that always occurs, a set takes fewer failures than its order says.
        if sure := [name for name, event in system.events.items() if event.probability == 1]:
            caveat += f" The order of a set also counts events whose probability is 1: {listed(sure, 5)}."
        none = "No set has order 1." if sure else f"No single failure is enough{after}."
        return (said if count else none) + caveat

    def _tables(self, found: CutSets, noun: str) -> Iterator[Block]:
        orders = sorted(found.by_order) if found.count > len(found.sets) else []
        for start in range(0, len(orders), _ORDERS_PER_TABLE):
            part = orders[start : start + _ORDERS_PER_TABLE]
            counts = [f"{found.by_order[order]:,}" for order in part]
            yield Grid(["Order", *map(str, part)], [[noun, *counts]], range(1, len(part) + 1))
        if not found.sets:
            return
        model, is_rate = self._subject.model, FIGURES[found.figure].unit == "rate"
        values = [cut_set.frequency if is_rate else cut_set.probability for cut_set in found.sets]
        shares = [cut_set.share or 0.0 for cut_set in found.sets]
        joint, rows = " → " if found.kind == "sequence" else ", ", []
        for rank, (cut_set, value, running) in enumerate(zip(found.sets, values, accumulate(shares), strict=True), 1):
            names = [with_label(model, name) for name in cut_set.events]
            events = joint.join(names) if len(names) <= _MOST_IN_A_SET else listed(names, _MOST_IN_A_SET)
            row = {
                "No." if values[0] is None else "Rank": str(rank),
                "Order": str(cut_set.order),
                "Events": events or str(cut_set),
                capitalised(self._subject.quantity): "" if value is None else format_number(value, 4),
                "Share": format_percent(round(cut_set.share or 0.0, 9)) * any(shares),
                "Running total": format_percent(round(running, 9)) * any(shares),
            }
            rows.append(row)
        first = f"The first {len(rows)}, by order" if values[0] is None else f"The {len(rows)} largest"
        yield Grid.of(rows, (3, 4, 5), first * (found.count > len(rows)))
        if any(shares) and found.count > 1:
            yield Paragraph(
                "A share is of the sum over all the sets. Sets overlap, so that sum is not the answer.", "quiet"
            )

    def importance_blocks(self) -> Iterator[Block]:
        """Yield the plot and the table of the most important events."""
        found, subject = self._importance, self._subject
        if isinstance(found, Missing) or not found.events:
            reason = found if isinstance(found, Missing) else Missing(f"No event affects {subject.name}.")
            yield left_out("importance", reason)
            return
        events, label = found.events[:_MOST_EVENTS], FIGURES[found.figure].label
        if len(events) > 1 and found.probability:
            caption = f"The events that contribute most to {subject.name}, by its {subject.quantity}."
            yield Picture("importance", plot_importance(found), caption)
        rows = [
            [event.name, label_of(subject.model, event.name)]
            + [
                format_number(x, 4)
                for x in (event.probability, event.fussell_vesely, event.birnbaum, event.raw, event.rrw)
            ]
            for event in events
        ]
        own = "Mean probability" if FIGURES[found.figure].span == "up to" else "Probability"
        headers = ["Event", "Description", own, "Fussell-Vesely", "Birnbaum", "RAW", "RRW"]
        caption = f"The first {len(events)} of {len(found.events):,} events" if len(events) < len(found.events) else ""
        birnbaum = f"the {label} with the event failed, less that with it working"
        if FIGURES[found.figure].unit == "rate" and isinstance(subject, Answer):
            birnbaum = "the chance that the event decides"
        else:
            headers[4] = with_unit(headers[4], FIGURES[found.figure].unit_text(subject.unit))
        yield Grid(headers, rows, range(2, 7), caption).without_empty_columns()
        negative = f" A negative value is that of an event whose failure makes {subject.name} less likely"
        negative += "." if isinstance(subject, Answer) else ", as it leads to another outcome."
        yield Paragraph(
            f"Fussell-Vesely: the share of the {label} of {subject.name} that goes if the event never fails. Birnbaum: "
            f"{birnbaum}. RAW: the factor by which the {label} rises with the event failed. RRW: the factor by which "
            "it falls with the event working." + negative * any(event.fussell_vesely < 0 for event in events),
            "quiet",
        )
        yield from remarks(text for text in found.warnings if code_of(text) != "no-unions")  # a measure not shown
        if isinstance(subject, Answer):
            origins = [subject.system.origin[name] for name in subject.system.events]
            yield from self._group_blocks("type", {name for origin in origins for name in origin.types})
            yield from self._group_blocks("instance", {name for origin in origins for name in origin.instances})

    def _group_blocks(self, by: str, groups: Collection[str]) -> Iterator[Block]:
        """Yield the importance of each type or instance, if there are some to compare."""
        if len(groups) < 2:
            return
        found: Importance | Missing = Missing(f"There are many. Run: ftree analyze FILE --importance --by {by}")
        if len(groups) <= _MOST_GROUPS:
            seconds = self._runner.side_seconds()
            found = self._attempt(importance, figure=self._subject.figure.name, by=by, max_seconds=seconds)
        if isinstance(found, Missing):
            yield left_out(f"importance by {by}", found)
            return
        rows = [
            [group.name, *(format_number(x, 4) for x in (group.fussell_vesely, group.raw, group.rrw))]
            for group in found.events[:_MOST_EVENTS]
        ]
        caption = f"By {by}: all its events work, or fail, together"
        yield Grid([by.capitalize(), "Fussell-Vesely", "RAW", "RRW"], rows, (1, 2, 3), caption)
        yield from remarks(text for text in found.warnings if code_of(text) in ("run-ended", "simulated"))
