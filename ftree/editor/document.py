"""The model that is being edited, and its undo history."""

from __future__ import annotations

import contextlib
import secrets
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from ftree.editor.edits import UNKNOWN_WEIGHT, Edit
from ftree.editor.errors import Refusal
from ftree.editor.inside import Inside, Opened, converted_numbers, library_of, stacks_of, view_of
from ftree.editor.references import TABLES, Data, omitting, value_at
from ftree.editor.reuse import ReuseEdit
from ftree.editor.rewrite import Moves, rewrite
from ftree.editor.sound import without_problems
from ftree.formats.includes import LIBRARY_TABLES, with_includes
from ftree.formats.profiles import with_profile_data
from ftree.formats.text import Source
from ftree.formats.toml import read, read_draft
from gates.elements.reuse import REUSE_TABLES
from gates.errors import ModelError, Problem
from gates.model import Model
from gates.numbers.values import field_name
from gates.schema import FORMAT, from_data, to_data
from gates.structure.plausibility import Slip, slips
from gates.units import hours_in

EMPTY_TEXT = f"format = {FORMAT}\n"
_MOST_UNDOS = 500
_MOST_PROBLEMS = 500


@dataclass(frozen=True, eq=False)
class Version:
    """The model's data at one point of the history, the renamings that led to it, and where the last edit was."""

    data: Data
    moves: Moves = ()
    inside: Inside | None = None


@dataclass(frozen=True)
class Draft:
    """As much of a model as can be understood, and all that is wrong with it. Its profiles' files are in `folder`."""

    data: Data
    folder: Path | None = None

    @cached_property
    def _read(self) -> tuple[Model, list[Problem]]:
        model, problems = from_data(self.data)
        model, not_included = with_includes(model, Source("", b"", self.folder and self.folder / "model"), read)
        problems += not_included
        model, unread = with_profile_data(model, self.folder)
        if model.state and model.state.file:
            from ftree.formats.logs import with_log_data

            model, unread_log = with_log_data(model, self.folder)
            unread += unread_log
        if model.extras:
            from ftree.formats.loading import lifted

            model = lifted(model)
        return model, problems + unread

    @property
    def points(self) -> dict[str, Data]:
        """The times and values of the profiles that name a file."""
        return {
            name: {"times": list(profile.times), "values": list(profile.values)}
            for name, profile in self.model.profiles.items()
            if value_at(self.data, ("profiles", name, "file"))
        }

    @property
    def has_log_file(self) -> bool:
        """Whether some of the log is in a table of its own."""
        state = self.data.get("state")
        return isinstance(value_at(state, ["log"]), str) or bool(value_at(state, ["file"]))

    @property
    def included(self) -> dict[str, Data]:
        """What the libraries define, by table and by name. It is empty unless all of them could be read."""
        if not self.data.get("include") or self._read[1]:
            return {}
        whole = to_data(self.model)
        return {table: omitting(whole.get(table, {}), self.data.get(table, {})) for table in LIBRARY_TABLES}

    @cached_property
    def library(self) -> dict[str, Data]:
        """The types, subsystems and parameters of the libraries that could be read, by table and by name."""
        return library_of(self.data, self.model)

    @property
    def model(self) -> Model:
        """The model, which can be drawn however unfinished it is."""
        return self._read[0]

    @cached_property
    def problems(self) -> list[Problem]:
        """Problems of shape, and the problems of those elements that have none of shape."""
        model, shape = self._read
        reported = {problem.key[:2] for problem in shape}
        return [
            self._reworded(problem)
            for problem in [*shape, *(problem for problem in model.problems() if problem.key[:2] not in reported)]
        ]

    def finished(self) -> Model:
        """Return the model, fit for analysis or export. Raises ModelError."""
        if self.problems:
            raise ModelError(self.problems)
        return self.model

    def sound(self) -> Model:
        """Return as much of the model as no problem can reach. Raises ModelError if that is nothing."""
        draft = self
        if self.problems and self._is_whole_when_flat():
            draft = Draft(to_data(self.model.flat), self.folder)
        # Without its broken parts, what is left may show problems of its own.
        while draft.problems:
            rest = without_problems(draft.data, draft.problems)
            # What a type, a subsystem or the log holds, or is kept as foreign text, may act on any part.
            is_opaque = any(map(draft.data.get, ("extras", "include", "state", *REUSE_TABLES)))
            if rest == draft.data or not rest.get("events") or is_opaque:
                raise ModelError(self.problems)
            draft = Draft(rest, self.folder)
        return draft.model

    def _is_whole_when_flat(self) -> bool:
        """Return whether the model has types or subsystems, and its flat form lacks nothing that they say."""
        model, unread = self._read
        is_lacking = unread or model.flat._flattening.problems or model.state or self.points
        return model.flat is not model and not is_lacking

    @cached_property
    def slips(self) -> list[Slip]:
        """The likely slips in as much of the model as is sound."""
        try:
            return list(slips(self.sound().system))
        except ModelError:
            return []

    def _reworded(self, problem: Problem) -> Problem:
        """Return the problem, in plainer words if its field is only still blank."""
        value = value_at(self.data, problem.key, {})
        is_blank = value == "" or (isinstance(value, list) and not {UNKNOWN_WEIGHT, ""}.isdisjoint(map(str, value)))
        field = problem.key[4:] if problem.key[:1] == ("subsystems",) else problem.key[2:]
        if field in (("inputs",), ("targets",), ("members",)) and not value:
            cause = f"It has no {field[0]} yet"
        elif problem.code == "unbound-port":
            return Problem(problem.cause, problem.element, "Choose a node for it.", key=problem.key, code=problem.code)
        elif field == ("life", "rate") and value == "":
            cause = "It has no failure rate yet"
        elif is_blank or (value == {} and problem.code == "missing-value"):
            cause = f"{field_name(problem.key)} needs a value"
        else:
            return problem
        return Problem(cause, problem.element, key=problem.key, code=problem.code)


@dataclass(eq=False)
class Document:
    """The data of a model, which edits replace, and the TOML text that it was read from, which saving rewrites.

    `file` is where Save writes, relative to the folder, and `digest` the hash of what we last saw there. `origin` is
    the file that the model came from, in any format.
    """

    text: str = EMPTY_TEXT
    title: str = "Untitled"
    file: str | None = None
    digest: str | None = None
    origin: str | None = None
    warnings: Sequence[str] = ()
    recovered: bool = False
    revision: int = 0
    id: str = field(default_factory=lambda: secrets.token_hex(4))

    def __post_init__(self) -> None:
        self._saved: Version | None = Version(_parsed(self.text, self.title))
        self._history, self._position = [self._saved], 0
        self.draft = Draft(self._saved.data)
        self._inside: Inside | None = None

    @property
    def opened(self) -> Opened | None:
        """The subsystem that the page shows and edits in place of the whole model, if there is one."""
        view = self._inside and view_of(self.draft.data, self.draft.library, self._inside.subsystem)
        is_read = self._inside and self._inside.subsystem in self.draft.model.subsystems
        return Opened(self.draft.model, self._inside, view) if self._inside and view and is_read else None

    @property
    def shown(self) -> Data:
        """The data that the page shows."""
        return opened.data if (opened := self.opened) else self.draft.data

    @property
    def drawn(self) -> Model:
        """The model that the page draws, in the names of `shown`."""
        return opened.drawn if (opened := self.opened) else self.draft.model

    def enter(self, subsystem: str | None, copy: str = "") -> None:
        """Open a subsystem with the numbers of one of its copies, or with None the whole model."""
        if subsystem is not None and view_of(self.draft.data, self.draft.library, subsystem) is None:
            raise Refusal(f"There is no subsystem {subsystem} that can be opened.")
        self._go(None if subsystem is None else Inside(subsystem, copy))

    def _go(self, inside: Inside | None, moves: Moves = ()) -> None:
        """Show a subsystem under the name that it has after some renamings, or else the whole model."""
        for old, new in moves:
            if inside and old == ("subsystems", inside.subsystem):
                inside = inside._replace(subsystem=new[1])
        before, self._inside = self._inside, inside
        self._inside = inside if self.opened else None
        # To the page it is another model, so no name and no edit on its way is taken for one of the wrong place.
        if self._inside != before:
            self.id = secrets.token_hex(4)

    def in_shown_names(self, moves: Moves) -> Moves:
        """Return those of some renamings that stay within what the page shows, with the keys that it knows."""
        place = ("subsystems", self._inside.subsystem) if self._inside else ()
        within = ((old, new) for old, new in moves if len(old) == len(new) and old[: len(place)] == place != old)
        return tuple((old[len(place) :], new[len(place) :]) for old, new in within)

    @property
    def unsaved(self) -> bool:
        """Whether there is work that only this document holds."""
        return self._history[self._position] is not self._saved

    def edit(self, steps: Sequence[Mapping[str, Any]]) -> Edit:
        """Apply all of the steps as one entry of the history, or none of them."""
        now = self._history[self._position]
        edit = ReuseEdit(now.data, self.draft.library, self._inside.subsystem if self._inside else None)
        for step in steps:
            edit._apply(**step)
        if edit.data != now.data:
            draft = Draft(edit.data, self.draft.folder)
            draft.problems  # noqa: B018  Whatever cannot even be checked must not enter the history.
            version = Version(edit.data, (*now.moves, *edit.moves), self._inside)
            self._history = [*self._history[: self._position + 1], version]
            del self._history[:-_MOST_UNDOS]
            self._position, self.draft, self.recovered = len(self._history) - 1, draft, False
            self.revision += 1
            self._go(self._inside, tuple(edit.moves))
        return edit

    def travel(self, way: int) -> Moves:
        """Undo (-1) or redo (1), if there is anything to, and show where. Returns the renamings that this makes."""
        if not 0 <= self._position + way < len(self._history):
            return ()
        earlier, later = (self._history[position] for position in sorted([self._position, self._position + way]))
        self._position += way
        self.draft = Draft(self._history[self._position].data, self.draft.folder)
        self.revision += 1
        moves = later.moves[len(earlier.moves) :]
        self._go(later.inside, moves if way > 0 else ())
        return moves if way > 0 else tuple((new, old) for old, new in reversed(moves))

    def rewritten(self) -> str:
        """Return the text to save."""
        now = self._history[self._position]
        return rewrite(self.text, now.data, now.moves)

    def mark_saved(self, file: str, digest: str) -> None:
        """Note that the model as it stands is in that file."""
        self.file = self.origin = file
        self.title, self.digest = file.rpartition("/")[2], digest
        self._saved, self.recovered = self._history[self._position], False

    def record(self) -> dict[str, Any]:
        """Return all that `from_record` needs, as plain data."""
        now = self._history[self._position]
        kept = ("text", "title", "file", "digest", "origin", "warnings")
        return {name: getattr(self, name) for name in kept} | {"data": now.data, "moves": now.moves}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Document:
        """Return the unsaved document that `record` described."""
        document = cls(**omitting(record, ("data", "moves")), recovered=True)
        version = Version(record["data"], tuple((tuple(old), tuple(new)) for old, new in record["moves"]))
        document._history, document._saved, document.draft = [version], None, Draft(version.data)
        return document

    def to_json(self) -> dict[str, Any]:
        """Return the data, problems and state that the page shows."""
        data, model, opened = self.draft.data, self.draft.model, self.opened
        begun = any(data.get(table) for table in TABLES)
        errors = [
            _listed(
                str(Problem(problem.cause, None, problem.mend, problem.file, problem.line)),
                element=problem.element,
                key=problem.key,
                warning=False,
            )
            for problem in self.draft.problems[: _MOST_PROBLEMS if begun else 0]
        ]
        warnings = [*map(_listed, (*self.warnings, *model.warnings))]
        warnings += [_listed(slip.text, about=slip.names) for slip in self.draft.slips]
        return {
            **{name: getattr(self, name) for name in ("id", "revision", "title", "file", "unsaved", "recovered")},
            "data": self.shown,
            "library": self.draft.library,
            "inside": opened and opened.to_json(),
            "problems": [opened.problem(row) if opened else row for row in errors + warnings],
            "valid": begun and not self.draft.problems,
            "tops": opened.tops if opened else model.tops,
            "points": {} if opened else self.draft.points,
            "hours": hours_in(data.get("time_unit")),
            "converted": converted_numbers(model, self.shown, self.draft.library, opened.copy if opened else None),
            "suggested": self.file or ("model" if self.title == "Untitled" else self.stem) + ".toml",
            "timeline": None if self.draft.problems else _timeline(model),
            "can_undo": self._position > 0,
            "can_redo": self._position < len(self._history) - 1,
        }

    @property
    def stem(self) -> str:
        """The title without its ending, for the names of exports."""
        return self.title.rpartition(".")[0] or self.title


def _timeline(model: Model) -> dict[str, Any] | None:
    """Return now and the log in numbers, with the entries of its file, and the copies that an entry may name."""
    if not (state := model.state and model.system.state):
        return None
    log = [[entry.time, entry.event, entry.is_] for entry in state.log]
    return {"now": state.time, "log": log, "copies": stacks_of(model)}


def _listed(text: str, **details: Any) -> dict[str, Any]:
    """Return a row of the page's list of problems. Without details, it is a warning about the whole model."""
    return {"element": None, "key": [], "text": text, "warning": True} | details


def _parsed(text: str, title: str) -> Data:
    """Return the data of a model file. It may be unfinished, but its tables of elements must be tables."""
    with contextlib.suppress(ValueError, RecursionError):
        data = tomllib.loads(text) or {"format": FORMAT}
        tables = {name: data.get(name, {}) for name in TABLES}
        bodies = (body for table in omitting(tables, ["parameters"]).values() for body in table.values())
        # Saving would damage a file of a newer ftree, or one that is no model at all.
        if data.get("format") == FORMAT and all(isinstance(part, dict) for part in chain(tables.values(), bodies)):
            return data
    raise ModelError(read_draft(text, title)[1])
