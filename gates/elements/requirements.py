"""Requirements, which limit a system's figures, and the title block of the report."""

from __future__ import annotations

from collections.abc import Iterable

from gates.records import NON_NEGATIVE, Coerced, Dimension, Element, Name, Number, Range, Record, key, known, record

SIL_FIGURES = ("mean_probability", "mean_frequency")
LIMITED_FIGURES = (
    *("probability", "unreliability", "mean_probability", "peak_probability", "steady_state"),
    *("failures", "frequency", "mean_frequency", "mean_hidden_frequency", "mttf", "b10", "median"),
    *("cost", "production"),
)


def figure_dimension(figure: str) -> Dimension:
    """Return the dimension of a figure, and so of a limit or a target for it."""
    if figure in ("mttf", "b10", "median"):
        return "time"
    return "rate" if figure.endswith("frequency") else "plain" if figure in ("failures", "cost") else "chance"


@record
class Requirement(Element):
    """A limit on a figure of a top event or an end state, or a safety integrity level.

    Examples
    --------
    >>> limit = ft.Requirement("safe_enough", "probability", max=0.01)
    >>> ft.check_requirements(ft.Model([limit, ft.Event("pump", probability=0.001)])).met
    True
    """

    table = "requirements"
    figure: str | None = key(
        "text",
        "What is limited. By default: the PFDavg for a sil, an end state's frequency, or the probability.",
        default=None,
        choices=LIMITED_FIGURES,
    )
    top: Name | None = key("name", "The gate or event. By default, the model's top event.", default=None, kw_only=True)
    end: str | None = key("text", "In place of top: an end state of the event trees.", default=None, kw_only=True)
    time: Number | None = key(
        "number",
        "When. By default, the mission time.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="time",
    )
    max: Number | None = key(
        "number", "The most that is allowed.", default=None, kw_only=True, within=NON_NEGATIVE, dimension="contextual"
    )
    min: Number | None = key(
        "number", "The least that is allowed.", default=None, kw_only=True, within=NON_NEGATIVE, dimension="contextual"
    )
    sil: Number | None = key(
        "integer",
        "In place of a limit: this band of IEC 61508, or a better one.",
        default=None,
        kw_only=True,
        within=Range(lambda x: 1 <= x <= 4, "from 1 to 4"),
    )

    @property
    def limited(self) -> str:
        """The name of the figure, with the default filled in."""
        return self.figure or (SIL_FIGURES[0] if self.sil else "frequency" if self.end else "probability")

    def _dimension_of(self, name: str, entry: str = "") -> Dimension:
        return figure_dimension(str(self.limited)) if name in ("max", "min") else super()._dimension_of(name)

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from self.exactly_one("max", "min", "sil")
        if self.top and self.end:
            yield "top and end exclude each other", "Write one requirement for each."
        if self.end and (self.sil or self.limited not in ("probability", "frequency")):
            yield "an end state has only a probability and a frequency", "Limit one of those with max or min."
        elif self.sil and self.limited not in SIL_FIGURES:
            yield f"SIL {known(self.sil)} sets no limit on {self.figure}", f"Choose {' or '.join(SIL_FIGURES)}."
        if self.time is not None and self.limited in ("mttf", "b10", "median", "steady_state"):
            yield f"{self.figure} does not depend on a time", "Remove time."


@record
class Revision(Record):
    """One line of a document's revision history.

    Examples
    --------
    >>> document = ft.Document(revision="B", history=[ft.Revision("A", "2024-03-01", change="First issue")])
    """

    revision: str = key("text", "Its number or letter.")
    date: str = key("text", "When it was issued.", default="")
    author: str = key("text", "Who made it.", default="")
    change: str = key("text", "What changed.", default="")


@record
class Document(Record):
    """The title block of the report and the drawings.

    Examples
    --------
    >>> document = ft.Document(project="Cooling water", number="FTA-001", revision="A")
    >>> ft.Model([ft.Event("pump", probability=0.1)], document=document).document.number
    'FTA-001'
    """

    project: str = key("text", "The project's name.", default="")
    number: str = key("text", "The document's number.", default="")
    revision: str = key("text", "This revision.", default="")
    date: str = key("text", "The date of this revision.", default="")
    author: str = key("text", "Who prepared it.", default="")
    checker: str = key("text", "Who checks it.", default="")
    approver: str = key("text", "Who approves it.", default="")
    history: Coerced[tuple[Revision, ...], Iterable[Revision]] = key(
        "record", "The revisions so far.", default=(), many="list", classes=(Revision,)
    )
