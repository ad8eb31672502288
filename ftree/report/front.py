"""What a report opens with: the title block, and the verdict on each requirement."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from ftree.analysis.requirements import Compliance, Verdict
from ftree.report.document import Block, Grid, Paragraph, Section
from ftree.report.runner import Missing
from ftree.report.wording import in_full
from gates.elements.requirements import Document
from gates.model import Model
from viz.text import format_number

_REVISIONS_IN_FRONT = 4


def title_block(document: Document | None) -> Iterator[Block]:
    """Yield as much of the title block as the model gives, with empty lines to sign."""
    if document is None:
        return
    facts = {
        "Project": document.project,
        "Document": document.number,
        "Revision": document.revision,
        "Date": document.date,
    }
    if given := {name: text for name, text in facts.items() if text}:
        yield Grid(list(given), [list(given.values())])
    people = {"Prepared": document.author, "Checked": document.checker, "Approved": document.approver}
    if signers := [[role, name, "", ""] for role, name in people.items() if name]:
        yield Grid(["", "By", "Date", "Signature"], signers, to_sign=True)
    if 0 < len(document.history) <= _REVISIONS_IN_FRONT:
        yield _history(document)


def history_sections(document: Document | None) -> list[Section]:
    """Return a revision history that is too long for the first page."""
    is_long = document and len(document.history) > _REVISIONS_IN_FRONT
    return [Section("Revision history", [_history(document)])] if document and is_long else []


def _history(document: Document) -> Grid:
    rows = [[entry.revision, entry.date, entry.author, entry.change] for entry in document.history]
    return Grid(["Revision", "Issued", "By", "Change"], rows).without_empty_columns()


def requirement_section(model: Model, found: Compliance | Missing) -> Section:
    """Return each requirement with its value, its margin and its verdict."""
    if isinstance(found, Missing):
        rows = [[name, requirement.label, "not shown"] for name, requirement in model.requirements.items()]
        table = Grid(["Requirement", "Description", "Verdict"], rows, verdicts=2)
        return Section("Requirements", [Paragraph(f"No requirement could be judged. {found.reason}", "warning"), table])
    rows = [
        [
            f"{verdict.name}\n{verdict.label}".strip(),
            verdict.statement,
            in_full(verdict.estimate) if verdict.estimate else "",
            _margin(verdict),
            verdict.verdict,
        ]
        for verdict in found.verdicts
    ]
    notes = ["The margin is the factor by which a value may worsen before it reaches its limit."]
    if any(verdict.estimate and not verdict.estimate.is_exact for verdict in found.verdicts):
        notes.append('A requirement is met only if its whole interval is within the limit, and else "not shown".')
    notes += [f"{verdict.name}: {verdict.reason}" for verdict in found.verdicts if verdict.reason]
    blocks: list[Block] = [
        Paragraph(summary(found), "plain" if found.met else "warning"),
        Grid(["Requirement", "Limit", "Value", "Margin", "Verdict"], rows, (2, 3), verdicts=4),
        Paragraph(" ".join(notes), "quiet"),
    ]
    return Section("Requirements", blocks)


def summary(compliance: Compliance) -> str:
    """Return one sentence on all the requirements."""
    counts, total = Counter(verdict.verdict for verdict in compliance.verdicts), len(compliance.verdicts)
    if total == 1:
        return f"The requirement is {compliance.verdicts[0].verdict}."
    if compliance.met:
        return f"All {total} requirements are met."
    parts = [
        f"{counts[word]} {'is' if counts[word] == 1 else 'are'} {word}"
        for word in ("not met", "not shown", "met")
        if counts[word]
    ]
    return f"Of {total} requirements, {', '.join(parts)}."


def _margin(verdict: Verdict) -> str:
    if verdict.margin is None or math.isinf(verdict.margin):
        return "" if verdict.margin is None else "unlimited"
    # Enough digits that a near miss does not read as 1.
    return "× " + format_number(verdict.margin, 3 if abs(verdict.margin - 1) > 0.01 else 6)
