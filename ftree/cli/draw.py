"""ftree draw: pictures of a model and of its results."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ftree.analysis.questions.figures import LEAF_FIGURES
from ftree.analysis.questions.results import Result
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli import options
from ftree.cli.output import say, warn
from ftree.figures.drawings import TreeDrawing, bdd_picture
from ftree.figures.overlays import MEASURES
from ftree.figures.saving import SUFFIXES, Drawing, picture_format, save_figure
from ftree.files import write_atomically
from gates.errors import FtreeError, FtreeWarning
from gates.model import Model
from viz.paper import PAPERS, with_footer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EFFORT = ("method", "samples", "max_seconds", "seed", "workers", "scheduler")
_TREE = ("depth", "time", "probabilities", "figure", "importance", "highlight", "sequence", "paper")
_FLAGS = {
    "tree": (*_TREE, *_EFFORT),
    "blocks": ("depth", "time", "probabilities", "figure", "importance", "highlight", *_EFFORT),
    "event-tree": ("time", "depth", "paper", "precision", *_EFFORT),
    "bdd": (),
    "mechanisms": (),
    "sequences": ("time", "precision", *_EFFORT),
    "reliability": ("time", "time_unit", "compare", "precision", *_EFFORT),
    "availability": ("time", "time_unit", "compare", "precision", *_EFFORT),
    "production": ("time", "precision", *_EFFORT),
    "damage": ("time", "seed", "history"),
    "profiles": ("time",),
}
_SEVERAL_TOPS = ("tree", "event-tree", "profiles")
_PLOTS = ("reliability", "availability", "production", "damage", "profiles")
_WIDE_SHEET = 6000


def _events(model: Model, texts: Iterable[str]) -> tuple[str, ...]:
    """Return the names in flags that may each hold several, with commas between."""
    return tuple(
        name.strip() for text in texts for name in ([text] if text in model.system.events else text.split(","))
    )


def _drawing(kind: str, model: Model, tops: tuple[str, ...], flags: dict[str, Any]) -> Drawing:
    top = next(iter(tops), None)
    if kind == "bdd":
        return Drawing(with_footer(bdd_picture(model, top=top), model))
    flags |= {name: _events(model, flags[name]) for name in ("highlight", "sequence") if name in flags}
    if kind == "blocks":
        from ftree.figures.blocks import blocks_picture

        with options.computing(**flags) as keywords:
            return Drawing(with_footer(blocks_picture(model, top=top, **keywords), model))
    if kind == "tree":
        if flags.keys() & {"time", "probabilities", "figure"}:
            with options.computing(**flags) as keywords:
                return TreeDrawing(model, top=tops, **keywords)
        if steering := [name for name in _EFFORT if name in flags]:
            raise FtreeError(f"{_flag(steering[0])} steers the probabilities on a tree. Add --time or --probabilities.")
        return TreeDrawing(model, top=tops, **flags)
    if kind == "event-tree":
        from ftree.figures.event_trees import EventTreeDrawing

        with options.computing(**flags) as keywords:
            return EventTreeDrawing(model, top=tops, **keywords)
    from ftree.figures.diagrams import mechanisms_picture, sequences_picture

    if kind == "mechanisms":
        return Drawing(with_footer(mechanisms_picture(model, top=top), model))
    return Drawing(with_footer(sequences_picture(model, _analyzed(model, top, flags, details=True)), model))


def _plot(kind: str, model: Model, tops: tuple[str, ...], flags: dict[str, Any]) -> Figure:
    from ftree.analysis.scenes.history import replay
    from ftree.figures import plots

    top = next(iter(tops), None)
    if kind == "profiles":
        return plots.plot_profiles(model, names=tops or None, until=flags.get("time"))
    if kind == "production":
        from ftree.figures.upkeep_plots import plot_production

        return plot_production(_analyzed(model, top, flags, production=True, curve=flags.get("time", True)))
    if kind == "damage":
        return plots.plot_damage(replay(model, top=top, until=flags.pop("time", None), **flags))
    compare, unit = flags.pop("compare", False), flags.pop("time_unit", None)
    result = _analyzed(model, top, flags, curve=flags.get("time", True))
    plot = plots.plot_reliability if kind == "reliability" else plots.plot_availability
    if not (compare and result.curve):
        return plot(in_time_unit(result, unit))
    plain = _analyzed(model.independent(), top, flags, curve=float(result.curve.times[-1]))
    return plot(
        {"as written": in_time_unit(result, unit), "without sharing or acceleration": in_time_unit(plain, unit)}
    )


def _analyzed(model: Model, top: str | None, flags: dict[str, Any], **asked: Any) -> Result:
    from ftree.analysis.analyze import analyze

    effort = {name: value for name, value in flags.items() if name != "time"}
    with options.computing(**effort) as keywords:
        result = analyze(model, top=top, times=flags.get("time"), **asked, **keywords)
    warn(result.warnings)
    return result


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@click.command("draw")
@options.files
@click.option("-o", "--output", "outputs", metavar="FILE", multiple=True, required=True, help="A .svg, .png or .pdf.")
@click.option("--kind", type=click.Choice(list(_FLAGS)), default="tree", help="What to draw. By default, the tree.")
@options.tops
@click.option("--depth", type=click.IntRange(min=1), metavar="N", help="Draw only this many levels below the top.")
@click.option(
    "--time", type=options.with_unit, metavar="T", help="Write the probabilities at this time. For a plot: its end."
)
@click.option("--probabilities", is_flag=True, help="Write the probabilities at the mission time.")
@click.option("--figure", type=click.Choice(LEAF_FIGURES), help="Write this figure in place of the probability.")
@click.option("--importance", type=click.Choice(list(MEASURES)), help="Colour the events by this importance.")
@click.option("--highlight", metavar="A,B", multiple=True, help="Stress these events and all that fails with them.")
@click.option("--sequence", metavar="A,B", multiple=True, help="The same, for events that fail in this order.")
@click.option("--paper", type=click.Choice(list(PAPERS), case_sensitive=False), help="Set a tree's PDF on this paper.")
@click.option("--compare", is_flag=True, help="For a curve: add the model without sharing and acceleration.")
@click.option("--history", type=click.IntRange(min=0), metavar="N", help="For damage: which history, from 0.")
@options.time_unit
@options.service
@options.settings
@options.effort
def command(
    files: tuple[str, ...],
    outputs: tuple[str, ...],
    kind: str,
    tops: tuple[str, ...],
    settings: tuple[str, ...],
    **rest: Any,
) -> None:
    """Draw a fault tree, a block diagram, an event tree, a BDD, mechanisms, sequences, a curve, damage or profiles."""
    source = click.get_current_context().get_parameter_source
    flags = {name: value for name, value in rest.items() if source(name) is not ParameterSource.DEFAULT}
    for name in flags.keys() - _FLAGS[kind]:
        kinds = " or ".join(other for other, allowed in _FLAGS.items() if name in allowed)
        raise FtreeError(f"{_flag(name)} does nothing for --kind {kind}. It is for {kinds}.")
    if len(tops) > 1 and kind not in _SEVERAL_TOPS:
        raise FtreeError(f"--kind {kind} is for one top. Give --top once.")
    options.check_outputs(outputs, SUFFIXES, files)
    if "paper" in flags and "pdf" not in map(picture_format, outputs):
        raise FtreeError("Only a PDF has a paper size. End the output's name in .pdf, or remove --paper.")
    if kind == "event-tree" and "depth" in flags and "pdf" not in map(picture_format, outputs):
        raise FtreeError(
            "--depth is for the fault trees that follow an event tree in a PDF. Write a .pdf, or remove it."
        )
    model = options.load_model(files, settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FtreeWarning)
        picture = _plot(kind, model, tops, flags) if kind in _PLOTS else _drawing(kind, model, tops, flags)
    warn(str(warning.message) for warning in caught)
    for path in outputs:
        if not isinstance(picture, Drawing):
            save_figure(picture, path)
            say(f"Wrote {path}")
            continue
        write_atomically(path, picture.to_bytes(picture_format(path)))
        is_wide = kind in _SEVERAL_TOPS and max(picture.scene.width, picture.scene.height) > _WIDE_SHEET
        if is_wide and picture_format(path) != "pdf":
            warn(["The drawing is very large. A .pdf is set on linked pages, and --top or --depth draws a part."])
        say(f"Wrote {path}" + f" ({picture.pages} pages)" * (picture.pages > 1))
