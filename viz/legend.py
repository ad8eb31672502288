"""The heading above a drawing and the key below it."""

from collections.abc import Sequence
from typing import NamedTuple

from viz import palette
from viz.scene import Rect, Shape, Style, Text, moved
from viz.symbols import SMALL
from viz.text import text_width, wrap

SAMPLE_WIDTH = 22.0

_TITLE_SIZE = 13.0
_PITCH = 14.0
_GAP = 18.0


class Entry(NamedTuple):
    """A sample, drawn from x = 0 to `width` around y = 0, and what it means."""

    sample: Sequence[Shape]
    text: str
    width: float = SAMPLE_WIDTH


def heading(title: str, x: float, y: float, width: float) -> tuple[list[Shape], float]:
    """Return the lines of a title whose top is at y, and the height that they take with the space below."""
    lines = wrap(title, width, _TITLE_SIZE, True)
    first = Text(x, y + 11, "", _TITLE_SIZE, "start", bold=True, role="title")
    return [*first.lines(lines, 16)], 16.0 * len(lines) + 12 * bool(lines)


def scale_entry(title: str, pale: str, dark: str) -> Entry:
    """Return the key to the palette's ramp."""
    steps, step, start = 10, 7.0, text_width(pale, SMALL) + 4
    end = start + steps * step
    sample: list[Shape] = [
        Rect(start + step * number, -4, step, 8, Style(palette.ramp((number + 0.5) / steps), None))
        for number in range(steps)
    ]
    sample.append(Rect(start, -4, steps * step, 8, Style(None, palette.MUTED, 0.5)))
    sample.append(Text(0, 2.8, pale, SMALL, "start", palette.MUTED))
    sample.append(Text(end + 4, 2.8, dark, SMALL, "start", palette.MUTED))
    return Entry(sample, title, end + 6 + text_width(dark, SMALL))


def least_width(entries: Sequence[Entry]) -> float:
    """Return the width that the widest entry takes."""
    return max((entry.width + 5 + text_width(entry.text, SMALL) for entry in entries), default=0.0)


def legend(
    entries: Sequence[Entry], notes: Sequence[str], x: float, y: float, width: float
) -> tuple[list[Shape], float]:
    """Return the entries in as many lines as they need, then the notes, from y down; and their height."""
    shapes: list[Shape] = []
    lines, used = 0, width
    for entry in entries:
        needed = least_width([entry])
        if used + needed > width:
            lines, used = lines + 1, 0.0
        middle = y + _PITCH * (lines - 0.5)
        shapes += moved(entry.sample, x + used, middle)
        shapes.append(Text(x + used + entry.width + 5, middle + 2.8, entry.text, SMALL, "start", palette.MUTED))
        used += needed + _GAP
    for line in wrap(" ".join(notes), width, SMALL):
        lines += 1
        shapes.append(Text(x, y + _PITCH * (lines - 0.5) + 2.8, line, SMALL, "start", palette.MUTED))
    return [shape._replace(role="legend") for shape in shapes], _PITCH * lines
