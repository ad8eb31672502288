"""What a report says, apart from the format in which it is set. All text is plain text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from matplotlib.figure import Figure

from viz.paper import SCALE
from viz.scene import Scene

PAGE_WIDTH = 510.0
"""The width of the text, in points."""

UPRIGHT, LYING = (PAGE_WIDTH, 655.0), (756.0, 425.0)
"""The largest picture that leaves room for a heading and a caption, on a page that is either way up."""

SHEETS = [(width / SCALE, height / SCALE) for width, height in (UPRIGHT, LYING)]
"""The same in the units of a drawing that is cut into sheets."""

SMALLEST_SCALE = 0.8
"""How far a drawing is shrunk to keep it whole. Its smallest print is then 6.4 pt."""


def size_of(picture: Scene | Figure) -> tuple[float, float]:
    """Width and height in points."""
    if isinstance(picture, Scene):
        return picture.width, picture.height
    return 72 * picture.get_figwidth(), 72 * picture.get_figheight()


def scale_to_fit(picture: Scene | Figure, room: tuple[float, float]) -> float:
    """The factor that shrinks a picture into the room. No picture is enlarged."""
    width, height = size_of(picture)
    return min(1.0, room[0] / width, room[1] / height)


def is_readable(scene: Scene, rooms: Sequence[tuple[float, float]] = (UPRIGHT, LYING)) -> bool:
    """Return whether a drawing goes whole into one of the rooms, with print that can be read."""
    return any(scale_to_fit(scene, room) >= SMALLEST_SCALE for room in rooms)


@dataclass(frozen=True)
class Paragraph:
    """Running text. A quiet one is a remark, and an absent one says why a part of the report is left out."""

    text: str
    tone: Literal["plain", "quiet", "absent", "warning", "item", "code"] = "plain"


class Tile(NamedTuple):
    """One figure of the answer, with what it is and some notes under it."""

    name: str
    value: str
    notes: Sequence[str]


@dataclass(frozen=True)
class Tiles:
    """The figures that a reader should see first."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Grid:
    """A table. The columns in `numeric` are set flush right.

    Without headers, the first column names each row. The column `verdicts` is coloured by what it says, and a table
    `to_sign` has room to write in.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    caption: str = ""
    verdicts: int | None = None
    to_sign: bool = False

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, str]], numeric: Sequence[int] = (), caption: str = "") -> Grid:
        """Return the table of some rows that give each cell by its header, without the columns that are empty.

        `numeric` counts the empty columns too.
        """
        kept = {column: header for column, header in enumerate(rows[0]) if any(row[header] for row in rows)}
        flush_right = [place for place, column in enumerate(kept) if column in numeric]
        return cls(
            list(kept.values()), [[row[header] for header in kept.values()] for row in rows], flush_right, caption
        )

    def without_empty_columns(self) -> Grid:
        """The table with only the columns in which some row says something."""
        return Grid.of([dict(zip(self.headers, row, strict=True)) for row in self.rows], self.numeric, self.caption)


@dataclass(frozen=True)
class Picture:
    """A drawing or a plot. `name` is the stem of its own file. One that no page holds also comes in `sheets`."""

    name: str
    content: Scene | Figure
    caption: str
    sheets: Sequence[Scene] = ()


Block = Paragraph | Tiles | Grid | Picture


@dataclass(frozen=True)
class Section:
    """A heading with what stands under it."""

    title: str
    blocks: Sequence[Block]
    subsections: Sequence[Section] = ()


class Heading(NamedTuple):
    """A section in its place: `number` is like "2.1", and `level` is 1 for the outermost."""

    number: str
    level: int
    section: Section


@dataclass(frozen=True)
class Document:
    """A whole report.

    The `stamp` and the `identity` stand at the foot of each page. The first `summary` sections precede the contents.
    """

    title: str
    label: str
    stamp: str
    sections: Sequence[Section]
    title_block: Sequence[Block] = ()
    identity: str = ""
    summary: int = 1
    kind: str = "Reliability report"

    @property
    def headings(self) -> list[Heading]:
        """Every section, in reading order."""
        return list(_numbered(self.sections, "", 1))

    @property
    def pictures(self) -> list[Picture]:
        """Every picture, in reading order."""
        return [block for heading in self.headings for block in heading.section.blocks if isinstance(block, Picture)]

    def captioned(self, picture: Picture, *, widest: float = 0.0) -> list[tuple[Scene | Figure, str]]:
        """One of its pictures with a numbered caption: whole, or sheet by sheet if it is wider than `widest`."""
        number = next(number for number, other in enumerate(self.pictures, 1) if other is picture)
        if not picture.sheets or size_of(picture.content)[0] <= widest:
            return [(picture.content, f"Figure {number}. {picture.caption}")]
        count = len(picture.sheets)
        places = [f", sheet {index + 1} of {count}" * (count > 1) for index in range(count)]
        return [
            (sheet, f"Figure {number}{place}. {picture.caption}")
            for sheet, place in zip(picture.sheets, places, strict=True)
        ]


def _numbered(sections: Sequence[Section], prefix: str, level: int) -> Iterator[Heading]:
    for number, section in enumerate(sections, 1):
        yield Heading(f"{prefix}{number}", level, section)
        yield from _numbered(section.subsections, f"{prefix}{number}.", level + 1)
