"""Making a report, as a file or as bytes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ftree.analysis.questions.request import Effort, checked_times, chosen_tops
from ftree.analysis.questions.results import Result
from ftree.figures.saving import scene_bytes
from ftree.files import check_writable, write_atomically
from ftree.report.document import Document, Picture, size_of
from ftree.report.outline import Report, compile_report
from ftree.report.provenance import Origin
from gates.errors import FtreeError
from gates.model import Model
from viz.figure import figure_bytes
from viz.scene import Scene

FORMATS = ("html", "pdf")

_LARGEST_FILE = 3000.0  # points


def write_report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    top: str | Iterable[str] | None = None,
    times: float | str | Iterable[float | str] | None = None,
    figures: str | os.PathLike[str] | None = None,
    time_unit: str | None = None,
    **effort: Any,
) -> list[Result]:
    """Analyse a model, and write one self-contained file with the answer and all that supports it.

    Parameters
    ----------
    model
        The model.
    path
        Ends in .html or .pdf.
    top
        One gate, event, sequence or end state, or several. By default, the model's tops and event trees.
    times
        By default the mission time, or else a range chosen from the model's lives. Drawings, cut sets and importance
        are for the latest.
    figures
        A folder in which to write each figure as SVG and PNG too.
    time_unit
        The unit in which the report shows times and frequencies. Its drawings and input data keep the model's.
    **effort
        `method`, `samples`, `precision`, `max_seconds`, `seed`, `workers`, `executor` and `progress`, as in `analyze`.
        `max_seconds` is for all the analyses together. By default the answer takes as long as in `analyze`, and the
        other sections share 120 seconds.

    Returns
    -------
    list of Result
        The figures of each top, in the model's unit of time. Those of event trees are what `risk` gives.

    Raises
    ------
    FtreeError
        If the suffix is not .html or .pdf, or the file cannot be written.
    AnalysisError
        If a top is not known, or cannot be analysed as asked.

    Examples
    --------
    >>> results = ft.write_report(ft.Model([ft.Event("pump", probability=0.1)]), "pump.html")
    >>> print(results[0].points[0].probability)
    0.1
    """
    check_targets(path, figures)
    report = _compiled(model, top, times, time_unit, effort)
    save(report.document, path, figures)
    return [answer.result for answer in report.answers]


def report_bytes(
    model: Model,
    format: str = "html",
    *,
    top: str | Iterable[str] | None = None,
    times: float | str | Iterable[float | str] | None = None,
    time_unit: str | None = None,
    **effort: Any,
) -> bytes:
    """Return the "html" or "pdf" file that `write_report` would write."""
    if format not in FORMATS:
        raise FtreeError(f"A report cannot be made as '{format}'. Choose html or pdf.")
    return document_bytes(_compiled(model, top, times, time_unit, effort).document, format)


def _compiled(
    model: Model,
    top: str | Iterable[str] | None,
    times: float | str | Iterable[float | str] | None,
    time_unit: str | None,
    effort: dict[str, Any],
) -> Report:
    given: Iterable[Any] = top if isinstance(top, Iterable) and not isinstance(top, str) else [top] if top else []
    if not isinstance(model, Model):
        chosen_tops(model, None)  # which says what is wrong
    at = None if times is None else checked_times(times, model.time_unit).tolist()
    return compile_report(
        model, [getattr(item, "name", item) for item in given] or None, at, Effort(**effort), Origin(), time_unit or ""
    )


def _format_of(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def check_targets(path: str | os.PathLike[str], figures: str | os.PathLike[str] | None) -> None:
    """Refuse, before the long work, what could not be written after it."""
    if _format_of(path) not in FORMATS:
        raise FtreeError(f"{path}: a report's name must end in .html or .pdf.")
    check_writable(path)
    if figures is not None and Path(figures).exists() and not Path(figures).is_dir():
        raise FtreeError(f"{figures}: that is a file. Name a folder for the figures.")


def document_bytes(document: Document, format: str) -> bytes:
    """Return a document in one of the `FORMATS`."""
    if format == "pdf":
        from ftree.report.pdf import pdf_bytes

        return pdf_bytes(document)
    from ftree.report.html import html_bytes

    return html_bytes(document)


def save(document: Document, path: str | os.PathLike[str], figures: str | os.PathLike[str] | None) -> None:
    """Write a document, and each of its pictures into the folder `figures` if there is one."""
    write_atomically(path, document_bytes(document, _format_of(path)))
    if figures is None:
        return
    try:
        Path(figures).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FtreeError(f"{figures}: the folder cannot be made: {error.strerror}. The report is written.") from None
    for name, content in (file for picture in document.pictures for file in _files_of(picture)):
        for format in ("svg", "png"):
            data = scene_bytes(content, format) if isinstance(content, Scene) else figure_bytes(content, format)
            write_atomically(Path(figures, f"{name}.{format}"), data)


def _files_of(picture: Picture) -> list[tuple[str, Scene | Figure]]:
    if picture.sheets and max(size_of(picture.content)) > _LARGEST_FILE:
        return [(f"{picture.name}-{number}", sheet) for number, sheet in enumerate(picture.sheets, 1)]
    return [(picture.name, picture.content)]
