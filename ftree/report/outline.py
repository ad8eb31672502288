"""Which sections a report has, and in which order."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ftree.analysis.event_trees.risk import risk
from ftree.analysis.event_trees.risk_focus import Target
from ftree.analysis.event_trees.risk_results import Risk
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort, chosen_tops
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.questions.time_units import in_time_unit, time_ratio
from ftree.analysis.requirements import Compliance, check_requirements, restated
from ftree.analysis.service.entry import has_past
from ftree.report import event_trees
from ftree.report.answer import WITHOUT, Answer, Subject, answer_blocks, find_answers, overview_blocks
from ftree.report.assumptions import assumptions
from ftree.report.contributors import Contributors
from ftree.report.document import Block, Document, Grid, Paragraph, Picture, Section
from ftree.report.drawings import bdd_blocks, mechanism_blocks, network_blocks, tree_blocks
from ftree.report.fmea import fmea_blocks
from ftree.report.front import history_sections, requirement_section, title_block
from ftree.report.inputs import input_section
from ftree.report.over_time import curve_blocks, failure_blocks
from ftree.report.present import present_blocks
from ftree.report.provenance import Origin, method_section, model_hash
from ftree.report.runner import Missing, Runner
from ftree.report.studies import sensitivity_blocks, uncertainty_blocks
from ftree.report.subsystems import subsystem_sections
from ftree.report.traits import has_damage
from ftree.report.upkeep import upkeep_sections
from ftree.report.wording import in_place
from ftree.version import __version__
from gates.elements.requirements import Requirement
from gates.errors import code_of, listed
from gates.model import Model
from gates.structure.rewards import priced
from viz.paper import essentials

_MOST_TOPS_IN_FULL = 3
_MOST_WARNINGS_FIRST = 4
_LEFT_OUT = "Left out"


class Report(NamedTuple):
    """A report before it is set, with the results and the analyses' warnings that stand in it."""

    document: Document
    answers: Sequence[Answer]
    warnings: Sequence[str]
    risk: Risk | None = None
    compliance: Compliance | None = None


def compile_report(
    model: Model,
    tops: Sequence[str] | None,
    times: Sequence[float] | None,
    effort: Effort,
    origin: Origin,
    time_unit: str = "",
) -> Report:
    """Run every analysis that applies, and put the results in order. They are shown in any `time_unit`."""
    runner, system = Runner(effort), model.system
    if time_unit:
        time_ratio(model.time_unit, time_unit)  # refuses it before the long work
    outcomes = [name for name in tops or () if is_outcome(system, name)]
    has_risk = bool(system.scenarios) and (bool(outcomes) or not tops)
    others = [name for name in tops or system.tops if name not in outcomes]
    names = list(dict.fromkeys(chosen_tops(model, others))) if others or not has_risk else []
    answers, warnings = find_answers(model, names, times, runner, time_unit) if names else ([], [])
    found = runner.main(risk, model, 0.5, time=max(times) if times else None) if has_risk else None
    compliance = runner.attempt(runner.main, check_requirements, model, 0.4) if model.requirements else None
    if isinstance(compliance, Compliance):
        compliance = restated(compliance, model, time_unit)
    warnings += [text for answer in answers for text in _warnings(answer)]
    warnings = list(dict.fromkeys([*(found.warnings if found else ()), *warnings]))
    every_warning, digest = list(dict.fromkeys([*warnings, *model.warnings])), model_hash(model)

    used = [*names, *([*model.asked_names, *system.scenarios] if found else ())]
    used = [name for name in dict.fromkeys(used) if name in system.gates or name in system.events]
    # A requirement is judged whatever top is asked for, so what it rests on is input too.
    limits_ends = any(requirement.end for requirement in model.requirements.values())
    limited = [name for requirement in model.requirements.values() for name in _resting_on(requirement, model)]
    inputs = [
        name
        for name in dict.fromkeys([*used, *limited, *priced(system)])
        if name in system.gates or name in system.events
    ]
    # A heading's fault tree is drawn with its event tree.
    own = [answer for answer in answers if not (found and answer.top in model.asked_names)]
    in_full = answers if tops else sorted(own, key=lambda answer: -answer.value.value)[:_MOST_TOPS_IN_FULL]
    headings = event_trees.headings_subject(model, found, used, time_unit) if found else None
    chosen = (
        _outcome_subjects(headings, outcomes or event_trees.unwanted_outcomes(model, found))
        if headings and found
        else []
    )
    whole = _whole_subject(headings or answers[0], used)
    plant = [*_present_sections(whole, [*in_full, *chosen], runner), *upkeep_sections(whole, answers, runner)]
    parts = [_RiskDetails(found, headings, chosen, runner)] if found and headings else []
    details = [_TopDetails(answer, runner) for answer in in_full]
    summary = [requirement_section(model, compliance)] if compliance else []
    shown_risk = found and in_time_unit(found, time_unit)
    if shown_risk:
        summary.append(Section("Answer", _warned(list(event_trees.risk_blocks(model, shown_risk)), every_warning)))
    if answers:
        opening = _warned(_opening(answers, details, len(own)), () if found else every_warning)
        summary.append(Section("Top events" if found else "Answer", opening))
    is_alone = len(answers) == 1 and not found
    drawn = [section for part in [*parts, *details] for section in part.sections]
    ranking = [name for part in [*parts, *details] for name in part.ranking]
    chapters = [detail.chapter(number, len(answers) > 1) for number, detail in enumerate(details, 1)]
    of_tops = [
        *(section for part in parts for section in part.sections),
        *(details[0].sections if is_alone else chapters),
    ]
    sections = [
        *summary,
        *plant,
        *(section for section in of_tops if section.title != _LEFT_OUT),
        *_fmea_sections(whole, in_full or answers, runner),
        *subsystem_sections(whole, drawn, runner),
        *(section for section in of_tops if section.title == _LEFT_OUT),
        input_section(model, inputs, ranking, risk=bool(found) or limits_ends),
        _assumptions(model, inputs, [*every_warning, *_own_warnings(compliance, every_warning)]),
        method_section(answers, found, effort, origin, digest, time_unit),
        *history_sections(model.document),
    ]
    file, _ = model.locations.get((), (None, None))
    title = model.name or (Path(file).stem if file else listed(names or model.event_trees, 3))
    document = Document(
        title,
        model.label,
        f"ftree {__version__} · model {digest[:12]}",
        sections,
        title_block=list(title_block(model.document)),
        identity=" · ".join([*essentials(model.document, people=False), title]),
        summary=len(summary),
        kind="Risk report" if found else "Reliability report",
    )
    return Report(document, answers, warnings, shown_risk, None if isinstance(compliance, Missing) else compliance)


def _outcome_subjects(headings: Subject, names: Sequence[str]) -> list[Subject]:
    figures = {name: FIGURES[Target(headings.model, name).figure] for name in names}
    return [dataclasses.replace(headings, top=name, figure=figure) for name, figure in figures.items()]


def _whole_subject(first: Subject, used: Sequence[str]) -> Subject:
    """Return the subject of the sections on the whole model: its system has all that is used, at the first's time."""
    system = first.model.system.restricted(used)
    return Subject(first.model, system, used[0] if used else "", first.time, first.figure, time_unit=first.time_unit)


def _fmea_sections(whole: Subject, answers: Sequence[Subject], runner: Runner) -> list[Section]:
    if not any(event.mode_names for event in whole.system.events.values()):
        return []
    headings = [
        dataclasses.replace(whole, top=name) for name in whole.system.tops if name not in whole.system.scenarios
    ]
    blocks = in_place(fmea_blocks((answers or headings)[:_MOST_TOPS_IN_FULL], runner))
    return [Section("Failure modes and effects", blocks)] * bool(blocks)


def _present_sections(whole: Subject, subjects: Sequence[Subject], runner: Runner) -> list[Section]:
    if not (whole.system.tops and has_past(whole.system)):
        return []
    return [Section("Present state", in_place(present_blocks(whole, subjects[:_MOST_TOPS_IN_FULL], runner)))]


def _resting_on(requirement: Requirement, model: Model) -> Sequence[str]:
    """Return the gates and events from which a requirement's figure is computed."""
    system = model.system
    if requirement.end or (requirement.top and is_outcome(system, requirement.top)):
        return [*model.asked_names, *system.scenarios]
    return [requirement.top] if requirement.top else system.tops


def _warnings(answer: Answer) -> list[str]:
    own, others = answer.result.warnings, answer.compared.warnings if answer.compared else ()
    # A tested system is judged by its means, so its report does not miss the first failure.
    own = tuple(text for text in own if not (is_tested(answer.system) and code_of(text) == "first-failure-unasked"))
    others = tuple(text for text in others if text not in answer.result.warnings and code_of(text) != "compiling")
    own = tuple(text for text in own if code_of(text) != "compiling")  # It says nothing about the figures.
    return [*own, *(f"{WITHOUT.capitalize()}: {text}" for text in others)]


def _own_warnings(compliance: Compliance | Missing | None, said: Sequence[str]) -> list[str]:
    warnings = compliance.warnings if isinstance(compliance, Compliance) else ()
    return [f"Of the requirements: {text}" for text in warnings if text not in said and code_of(text) != "no-claim"]


def _opening(answers: Sequence[Answer], details: Sequence[_TopDetails], own: int) -> list[Block]:
    """Return the figures of all tops, of which `own` are not headings of an event tree."""
    if len(answers) == len(details) == 1:
        return list(answer_blocks(answers[0], details[0].main_pictures))
    notes = ["A heading's figure is that of its fault tree alone, whatever comes before it in a sequence."]
    notes *= own < len(answers)
    notes += [f"Only the {len(details)} largest have sections. Name others with --top."] * (len(details) < own)
    return [*overview_blocks(answers), *(Paragraph(note, "quiet") for note in notes)]


def _warned(blocks: list[Block], warnings: Sequence[str]) -> list[Block]:
    """Put the first warnings above any table or picture, where no reader can miss them."""
    shown = list(warnings[:_MOST_WARNINGS_FIRST])
    if len(warnings) > len(shown):
        shown.append(f"All {len(warnings)} warnings stand under Assumptions and warnings.")
    place = next((at for at, block in enumerate(blocks) if isinstance(block, Grid | Picture)), len(blocks))
    return [*blocks[:place], *(Paragraph(text, "warning") for text in shown), *blocks[place:]]


def _assumptions(model: Model, used: Sequence[str], warnings: Sequence[str]) -> Section:
    blocks = [Paragraph(text, "item") for text in assumptions(model, model.system.restricted(used))]
    blocks += [Paragraph(text, "warning") for text in warnings] or [Paragraph("There were no warnings.")]
    return Section("Assumptions and warnings", blocks)


class _Details:
    """Some sections. One that has nothing to show shrinks to a line under "Left out"."""

    def __init__(self) -> None:
        self.sections: list[Section] = []
        self.ranking: list[str] = []
        self._absent: list[Block] = []

    def _section(self, title: str, blocks: Iterable[Block]) -> list[Section]:
        kept: list[Block] = []
        for block in blocks:
            is_absence = isinstance(block, Paragraph) and block.tone == "absent"
            (self._absent if is_absence else kept).append(block)
        return [Section(title, kept)] if kept else []

    def _left_out(self) -> list[Section]:
        return [Section(_LEFT_OUT, list(dict.fromkeys(self._absent)))] if self._absent else []


def _renamed(blocks: Iterable[Block], prefix: str) -> list[Block]:
    """Return the blocks with a prefix on the name of each picture, so that no two have one file."""
    return [
        dataclasses.replace(block, name=prefix + block.name) if isinstance(block, Picture) else block
        for block in blocks
    ]


class _TopDetails(_Details):
    """The sections about one top event, and the pictures that go with its answer."""

    def __init__(self, answer: Answer, runner: Runner) -> None:
        super().__init__()
        self._answer, contributors = answer, Contributors(answer, runner, is_bounded=answer.result.method == "bounds")
        # In the order of their worth, in case the time runs out.
        cut_sets = self._section("Cut sets", contributors.cut_set_blocks())
        sequences = self._section("Cut sequences", contributors.cut_sequence_blocks())
        ranked, over_time = list(contributors.importance_blocks()), list(curve_blocks(answer, runner))
        self.ranking = contributors.ranking
        # Importance sees a dynamic module as one event, and says nothing of mechanisms.
        is_studied = has_damage(answer.system) or contributors.is_ordered or not self.ranking
        varied = list(sensitivity_blocks(answer, runner)) if is_studied else []
        sources = [varied] * has_damage(answer.system) + [
            over_time if over_time and isinstance(over_time[0], Picture) else ranked
        ]
        self.main_pictures = [blocks.pop(0) for blocks in sources if isinstance(blocks[0], Picture)]
        importance, curves = self._section("Importance", ranked), self._section("Further curves", over_time)
        drawn = [*tree_blocks(answer, [answer.top], runner), *network_blocks(answer, runner)]
        drawn += [*mechanism_blocks(answer), *bdd_blocks(answer, runner)]
        self.sections = [
            *self._section("Drawings", drawn),
            *curves,
            *cut_sets,
            *sequences,
            *importance,
            *self._section("Sensitivity", varied),
            *self._section("Uncertainty", uncertainty_blocks(answer, runner)),
            *self._section("How it fails", failure_blocks(answer, runner)),
            *self._left_out(),
        ]

    def chapter(self, number: int, with_answer: bool) -> Section:
        """Return the sections under one heading, for a report of several tops."""
        prefix, opening = f"top{number}-", answer_blocks(self._answer, self.main_pictures) if with_answer else ()
        sections = [Section(section.title, _renamed(section.blocks, prefix)) for section in self.sections]
        return Section(self._answer.top, _renamed(opening, prefix), sections)


class _RiskDetails(_Details):
    """The event trees, their headings' fault trees, and what contributes to the outcomes that matter."""

    def __init__(self, found: Risk, headings: Subject, outcomes: Sequence[Subject], runner: Runner) -> None:
        super().__init__()
        model, gates = headings.model, event_trees.heading_gates(headings.model)
        chapters = []
        for number, subject in enumerate(outcomes, 1):
            contributors = Contributors(
                subject, runner, is_bounded=any(initiator.method == "bounds" for initiator in found.initiators)
            )
            parts = [
                *self._section("Cut sets", contributors.cut_set_blocks()),
                *self._section("Importance", _renamed(contributors.importance_blocks(), f"outcome{number}-")),
                *self._section("Uncertainty", _renamed(uncertainty_blocks(subject, runner), f"outcome{number}-")),
            ]
            chapters += [Section(f"Contributors to {subject.name}", [], parts)] * bool(parts)
            self.ranking += contributors.ranking
        drawn = self._section("Fault trees", tree_blocks(headings, gates, runner) if gates else ())
        drawn += self._section("Block diagrams", network_blocks(headings, runner))
        trees = event_trees.initiator_sections(model, found, headings.time_unit)
        self.sections = [*trees, *chapters, *drawn, *self._left_out()]
