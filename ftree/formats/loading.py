"""Runs the readers over some files, in the order in which they depend on each other."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

from ftree.formats.draft import Draft, without_collector
from ftree.formats.mef.vocabulary import LAYERS, NotAnalysed, is_foreign
from ftree.formats.registry import FORMATS, TABLE_FORMATS, format_of
from ftree.formats.text import Source
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.parameters import Definition

_MOST_SHOWN = 3


def read_sources(sources: Sequence[Source], overrides: Mapping[str, Definition]) -> Model:
    """Return one model from files in any formats."""
    try:
        with without_collector():
            return assembled(functools.partial(_fill, sources), overrides, sources[0].name)
    except ModelError as error:
        # A wrong guess at a code page may be the cause.
        raise ModelError([*error.problems, *(warning for source in sources for warning in source.warnings)]) from None


def lifted(model: Model) -> Model:
    """Return a model that did not come through `load`, with the valid Open-PSA layers in its extras made elements."""
    if not any(map(is_foreign, model.extras)) or model.problems():
        return model

    def fill(draft: Draft) -> None:
        draft.absorb(model)
        _lift_layers(draft)

    return assembled(fill, {}, None)


def assembled(fill: Callable[[Draft], None], overrides: Mapping[str, Definition], file: str | None) -> Model:
    """The model that `fill` drafts. Open-PSA layers with an error are kept as text, so that its fault trees open."""
    trees, substitutions, alignments = LAYERS
    errors: list[ModelError] = []
    for kept in ([], [trees], [alignments], [substitutions], [trees, alignments], LAYERS):
        try:
            fill(draft := Draft(file, as_text=kept))
            model = draft.finish(overrides)
        except ModelError as error:
            if not kept and not draft.has_layers:
                raise
            errors.append(error)
            continue
        if not kept:
            return model
        shown = " ".join(map(str, errors[0].problems[:_MOST_SHOWN]))
        warning = NotAnalysed(f"The {' and '.join(kept)} are not analysed, but kept for export. {shown}")
        warning.problems = errors[0].problems
        return model.with_warnings([warning])
    raise errors[0]


def _lift_layers(draft: Draft) -> None:
    if any(map(is_foreign, draft.extras)):
        from ftree.formats.mef.layers import lift

        lift(draft)


def _read_profile_files(draft: Draft, tables: list[Source]) -> None:
    """Give their data to the profiles that name a file. Such a file is taken out of the model's `tables`."""
    if draft.profile_homes:
        from ftree.formats.profiles import read_profiles

        model = Model.draft(draft.elements, locations=draft.locations, time_unit=draft.time_unit)
        draft.elements, problems, warnings = read_profiles(model, draft.profile_homes, tables)
        draft.problems += problems
        draft.warnings += warnings


def _read_log_file(draft: Draft, tables: list[Source]) -> None:
    """Give the state the entries of the table that it names. That file is taken out of the model's `tables`."""
    if draft.log_home:
        from ftree.formats.logs import with_log_file

        model = Model.draft(locations=draft.locations, time_unit=draft.time_unit, state=draft.header["state"])
        draft.header["state"], places, warnings = with_log_file(model, draft.log_home, tables)
        draft.places |= places
        draft.warnings += warnings


def _fill(sources: Sequence[Source], draft: Draft) -> None:
    tables: list[Source] = []
    groups: dict[str, list[Source]] = {}
    for source in sources:
        name = format_of(source).name
        (tables if name in TABLE_FORMATS else groups.setdefault(name, [])).append(source)
    for name, group in groups.items():
        FORMATS[name].reader()(group, draft)
    _read_profile_files(draft, tables)
    _read_log_file(draft, tables)
    _lift_layers(draft)
    if tables:
        FORMATS["csv"].reader()(list(tables), draft)
        _read_profile_files(draft, [])
        _lift_layers(draft)
    draft.warnings += [str(warning) for source in sources for warning in source.warnings]
