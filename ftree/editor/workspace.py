"""The folder that the editor was started for, and the one document that is open in it."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

from ftree import formats
from ftree.editor.document import EMPTY_TEXT, Document, Draft
from ftree.editor.errors import Question, Refusal
from ftree.editor.recovery import Recovery
from ftree.editor.references import omitting
from ftree.files import EXAMPLE_PREFIX, example_path, write_atomically
from ftree.formats import toml
from gates.errors import FtreeError
from gates.schema import to_data

_MOST_FILES = 500
_MOST_FOLDERS = 2000
_READABLE = {suffix for known in formats.FORMATS.values() if known.read for suffix in known.suffixes}


class Workspace:
    """Opens and saves documents, and keeps unsaved work safe. No path that it is given may lead out of its folder."""

    def __init__(self, file: str | None = None) -> None:
        """Start for a file, which need not exist yet, for ``example:NAME``, or for the working folder."""
        path = Path(file).resolve() if file and not file.startswith(EXAMPLE_PREFIX) else Path.cwd().resolve()
        self.folder = path if path.is_dir() else path.parent
        if not self.folder.is_dir():
            raise Refusal(f"{file}: there is no folder {self.folder}. Make it first.")
        self._recovery = Recovery(self.folder)
        self.document = Document()
        if file and file.startswith(EXAMPLE_PREFIX):
            self._replace(self._recovered(file) or _example(file))
        elif path.is_dir():
            self._replace(self._recovered() or self.document)
        elif path.exists() or path.suffix.lower() != ".toml":
            self.open(path.name)
        else:
            self._replace(self._recovered(path.name) or Document(title=path.name, file=path.name, origin=path.name))

    def open(self, file: str | None = None, content: bytes | None = None, example: str | None = None) -> None:
        """Open a file of the folder, the `content` of a file from elsewhere, an example, or else an empty model.

        Unsaved work is set aside, and `resume` brings it back.
        """
        self.protect()
        if example is not None:
            self._replace(_example(example))
        elif file is None:
            self._replace(Document())
        elif content is not None:
            self._replace(_document(Path(Path(file).name), content, on_disk=False))
        else:
            name = self._inside(file).relative_to(self.folder).as_posix()
            self._replace(self._recovered(name) or self._read(name))

    def set_aside(self) -> list[dict[str, Any]]:
        """Return the key, title and time of all unsaved work in the folder that is open in no editor."""
        return self._recovery.abandoned()

    def resume(self, key: str) -> None:
        """Go back to unsaved work that was set aside."""
        self.protect()
        document = self._recovered(key=key)
        if document is None:
            raise Refusal("That work is open in another editor, or cannot be read.")
        self._replace(document)

    def forget(self, key: str) -> None:
        """Delete unsaved work that was set aside."""
        other = Recovery(self.folder)
        other.adopt(key=key)
        other.clear()

    def discard(self) -> None:
        """Drop the unsaved work."""
        old = self.document
        on_disk = old.file is not None and self._inside(old.file).is_file()
        blank = Document(old.text, old.title, old.file, None, old.origin, old.warnings)
        self.document = self._read(str(old.file)) if on_disk else blank
        self._place()
        self._recovery.clear()

    def save(self, file: str | None = None, *, overwrite: bool = False) -> None:
        """Write the document, by default to its own file. Raises Question rather than replace what it has not seen."""
        document, file = self.document, file or self.document.file
        if not file:
            raise Refusal("The model needs a file name.")
        path = self._inside(file if Path(file).suffix else f"{file}.toml")
        if path.suffix.lower() != ".toml":
            raise Refusal(
                f"Save writes .toml files only, as no other format holds everything. Export makes {path.suffix}."
            )
        name = path.relative_to(self.folder).as_posix()
        if path.exists() and not overwrite:
            if name != document.file:
                raise Question(f"{name} already exists.")
            if _digest(_bytes_of(path)) != document.digest:
                raise Question(f"{name} has changed on disk since the editor read it. Overwriting loses those changes.")
        if path.parent != document.draft.folder:
            document.enter(None)
            document.edit(_embedding(document.draft))
        content = document.rewritten().encode()
        write_atomically(path, content)
        document.mark_saved(name, _digest(content))
        self._place()

    def protect(self) -> str:
        """Bring the record of unsaved work up to date. Returns a warning if it cannot."""
        try:
            if self.document.unsaved:
                self._recovery.keep(self.document.record())
            else:
                self._recovery.clear()
        except (OSError, FtreeError):
            return "The folder cannot be written to, so this work would be lost if the server stopped."
        return ""

    def close(self) -> None:
        """Leave any unsaved work for the next editor."""
        self._recovery.release()

    def files(self) -> list[str]:
        """Return the files in and below the folder whose endings are those of a format that can be read."""
        found: list[str] = []
        for count, (folder, below, names) in enumerate(os.walk(self.folder)):
            hidden = "pyvenv.cfg" in names
            below[:] = sorted(name for name in below if not (hidden or name.startswith(".") or name == "node_modules"))
            paths = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
            found += [path.relative_to(self.folder).as_posix() for path in paths if path.suffix.lower() in _READABLE]
            if len(found) > _MOST_FILES or count > _MOST_FOLDERS:
                break
        return found[:_MOST_FILES]

    def _replace(self, document: Document) -> None:
        self.document = document
        self._place()
        if not document.recovered:
            self._recovery.release()

    def _place(self) -> None:
        """Tell the draft in which folder its profiles' files are."""
        origin = self.document.origin or ""
        is_example = origin.startswith(EXAMPLE_PREFIX)
        folder = (example_path(origin) if is_example else self._inside(origin or "model.toml")).parent
        self.document.draft = Draft(self.document.draft.data, folder)

    def _recovered(self, origin: str | None = None, key: str | None = None) -> Document | None:
        record = self._recovery.adopt(origin, key)
        try:
            return Document.from_record(record) if record else None
        except (FtreeError, TypeError, KeyError, ValueError):
            # It is damaged, or a newer ftree wrote it. Either way it is not ours to delete.
            self._recovery.release()
            return None

    def _inside(self, file: str) -> Path:
        path = Path(os.path.realpath(self.folder / file.replace("\0", "")))
        if self.folder not in path.parents:
            raise Refusal(f"{file} is outside {self.folder}, the folder that the editor was started for.")
        return path

    def _read(self, name: str) -> Document:
        path = self._inside(name)
        content = _bytes_of(path)
        document = _document(path, content)
        document.origin = name
        if path.suffix.lower() == ".toml":
            document.file, document.digest = name, _digest(content)
        return document


def _embedding(draft: Draft) -> list[dict[str, Any]]:
    """Return the steps that put into a model what it reads from files, which another folder would not have."""
    steps: list[dict[str, Any]] = []
    troubled = {key for problem in draft.problems for key in problem.key[:1]}
    for name, points in draft.points.items() if "profiles" not in troubled else ():
        body = omitting(draft.data["profiles"][name], ["file"]) | points
        steps.append({"op": "put", "path": ["profiles", name], "value": body})
    if draft.has_log_file and draft.model.state and "state" not in troubled:
        state = omitting(draft.data["state"], ["file"]) | {"log": list(map(to_data, draft.model.state.log))}
        steps.append({"op": "put", "path": ["state"], "value": state})
    if draft.included:
        steps.append({"op": "embed", "definitions": draft.included})
    return steps


def _document(path: Path, content: bytes, *, on_disk: bool = True) -> Document:
    if path.suffix.lower() != ".toml":
        model = formats.load(path) if on_disk else formats.load_bytes({path.name: content})
        return Document(
            toml.write(model), path.name, warnings=[f"When it was read: {warning}" for warning in model.warnings]
        )
    try:
        return Document(content.decode("utf-8-sig") or EMPTY_TEXT, path.name)
    except UnicodeDecodeError:
        raise Refusal(f"{path.name} is not UTF-8 text. Save it as UTF-8 first.") from None


def _example(name: str) -> Document:
    path = example_path(name)
    document = _document(path, _bytes_of(path))
    document.origin = EXAMPLE_PREFIX + path.stem
    return document


def _bytes_of(path: Path) -> bytes:
    if not path.is_file():
        raise Refusal(f"{path.name}: there is no such file.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"{path.name} cannot be read: {error.strerror}.") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
