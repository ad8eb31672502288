"""What the page builds its forms and palette from. The forms follow the fields that the model's classes declare."""

from __future__ import annotations

import functools
import re
import tomllib
from typing import Any

import numpy as np

from ftree.analysis.questions.figures import FIGURES
from ftree.editor.errors import Refusal
from ftree.editor.exports import EXPORTS
from ftree.editor.references import GATES, Data
from ftree.files import example_names, example_path
from gates.elements.contents import Header
from gates.elements.events import Event
from gates.elements.reuse import FILE_TABLES
from gates.model import Model
from gates.numbers.distributions import Distribution
from gates.numbers.parameters import Scope
from gates.numbers.values import ValueChecker
from gates.records import REQUIRED, Element, Record, Spec
from gates.schema import FORMAT, from_data
from viz.symbols import icon_scene

_PLOT_POINTS = 80
_OWN_WORDS = {"k-of-n": "Holds when too few of its inputs work. They may share a load."}


@functools.cache
def catalogue() -> dict[str, Any]:
    """Return the forms by class name, and the gate types, icons, examples and exports."""
    forms: dict[str, Any] = {}
    pending: list[type[Record]] = [Header, *(cls for classes in FILE_TABLES.values() for cls in classes)]
    while pending:
        if (cls := pending.pop()).__name__ not in forms:
            forms[cls.__name__] = _form(cls)
            pending += [inner for spec in cls.specs.values() for inner in spec.classes]
    return {
        "forms": forms,
        "tables": {table: classes[0].__name__ for table, classes in FILE_TABLES.items()},
        "gates": {tag: cls.__name__ for tag, cls in GATES.items()},
        "figures": {
            name: {"label": figure.label, "span": figure.span, "unit": figure.unit} for name, figure in FIGURES.items()
        },
        "icons": {tag: icon_scene(tag).to_json() for tag in (*GATES, *Event.specs["kind"].choices)},
        "examples": [{"name": name, "title": _example_title(name)} for name in example_names()],
        "exports": [{"group": group, "id": suffix, "title": title} for suffix, (group, title) in EXPORTS.items()],
    }


def density(draft: Model, law: Data, positive: bool) -> dict[str, Any]:
    """Return points of a distribution's density, and its mean, for its form's plot. A life is cut off at 0."""
    name = "the law that is drawn"
    model, problems = from_data({"format": FORMAT, "parameters": {name: law}})
    parameters = {**draft.parameters, **model.parameters}
    parameters = dict(Model.draft(time_unit=draft.time_unit, parameters=parameters)._converted.parameters)
    unknown, checker = parameters.get(name), ValueChecker(Scope(parameters))
    known = checker.checked(unknown, ("law",)) if isinstance(unknown, Distribution) else None
    if known is None or problems or checker.problems:
        raise Refusal("The distribution is unfinished.")
    with np.errstate(all="ignore"):
        frozen = known.frozen()
        kept = frozen.sf(0) if positive else 1.0
        x = np.linspace(frozen.isf(0.999 * kept), frozen.isf(0.01 * kept), _PLOT_POINTS)
        y = frozen.pdf(x) / kept
        if not np.isfinite([x, y]).all():
            raise Refusal("The distribution has no density to draw.")
        mean = known.expectation() if kept == 1 else frozen.expect(lb=0, conditional=True)
        # A density that is infinite at its edge would flatten all the rest.
        return {"x": x.tolist(), "y": np.minimum(y, 3 * y[2:].max()).tolist(), "mean": float(mean)}


def _form(cls: type[Record]) -> dict[str, Any]:
    specs = {name: spec for name, spec in cls.specs.items() if not (name == "name" and issubclass(cls, Element))}
    doc = _OWN_WORDS.get(cls.type) or _plain((cls.__doc__ or "").split("\n")[0])
    return {"type": cls.type, "doc": doc, "fields": [_field(name, spec) for name, spec in specs.items()]}


def _field(name: str, spec: Spec) -> dict[str, Any]:
    return {
        "key": name,
        "kind": spec.kind,
        "doc": _plain(spec.doc),
        "required": spec.default is REQUIRED,
        "default": spec.default if isinstance(spec.default, str | int | float) else None,
        "many": spec.many,
        "byMode": spec.by_mode,
        "dimension": spec.dimension,
        "refers": spec.refers if spec.kind == "name" else None,
        "choices": spec.choices,
        "classes": [cls.__name__ for cls in spec.classes],
    }


def _plain(doc: str) -> str:
    return re.sub("`+", "", doc)


def _example_title(name: str) -> str:
    return str(tomllib.loads(example_path(name).read_text("utf-8")).get("name", name))
