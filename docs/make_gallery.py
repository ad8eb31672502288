"""Writes docs/gallery.md and the pictures in docs/images. Run it from anywhere: python docs/make_gallery.py

It needs Poppler's pdftoppm for the pictures of pages.
"""

import contextlib
import shlex
import subprocess
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

import ftree
from ftree.cli.main import cli
from viz import palette
from viz.scene import Scene, Text, moved
from viz.svg import scene_svg
from viz.symbols import SYMBOLS, icon_scene

DOCS = Path(__file__).parent

PICTURES = {
    "stabilizer": ("A tree with dependencies and shared loads", "example:stabilizer"),
    "probabilities": ("Probabilities at one time", "example:stabilizer --time 5000"),
    "maintenance": ("Tests, repair, common causes and the mean", "example:safety_function --figure mean_probability"),
    "importance": ("Colour by importance", "../cooling.toml --probabilities --importance fussell_vesely"),
    "cut-set": ("A cut set", "../cooling.toml --highlight valve_a,pump_b"),
    "sequence": ("A failure sequence on the tree", "example:stabilizer --sequence R1,F1,F2,R2"),
    "event-tree": ("An event tree", "example:event_tree --kind event-tree"),
    "blocks": ("A block diagram", "example:water_supply --kind blocks"),
    "bdd": ("The binary decision diagram", "example:stabilizer --kind bdd"),
    "mechanisms": ("The mechanism tree", "example:stabilizer --kind mechanisms"),
    "sequences": ("The most frequent failure sequences", "example:stabilizer --kind sequences --time 20000"),
    "reliability": (
        "Reliability with and without sharing",
        "example:stabilizer --kind reliability --compare --time 10000",
    ),
    "saw-tooth": ("A tested system, with its mean and the SIL bands", "example:safety_function --kind availability"),
    "damage": ("Damage over one history", "example:stabilizer --kind damage"),
}
PLOTS = {
    "availability": (
        "Availability with repair",
        'plant = ftree.load("example:repairable_shocks")\n'
        "figure = ftree.plot_availability(ftree.analyze(plant, curve=True))",
    ),
    "hazard": (
        "The hazard rate",
        'model = ftree.load("example:stabilizer")\n'
        'variants = {"with sharing": model, "without": model.independent()}\n'
        "figure = ftree.plot_hazard({name: ftree.analyze(it, curve=9000) for name, it in variants.items()})",
    ),
    "causes": (
        "What ends the system",
        'model = ftree.load("example:stabilizer")\n'
        "figure = ftree.plot_causes(ftree.analyze(model, mttf=True, details=True))",
    ),
    "ranking": (
        "Importance",
        'model = ftree.load("../cooling.toml")\nfigure = ftree.plot_importance(ftree.importance(model))',
    ),
    "tornado": (
        "Sensitivity",
        'model = ftree.load("example:stabilizer")\n'
        "figure = ftree.plot_sensitivity(ftree.sensitivity(model, mttf=True, samples=20_000), failed=False)",
    ),
    "profiles": (
        "A profile",
        'day = ftree.Profile("kelvin", [0, 6, 14, 24], [285, 285, 320, 285], between="linear", period=24)\n'
        'board = ftree.Event("board", probability=0.01)\n'
        'figure = ftree.plot_profiles(ftree.Model([board, day], top=board, time_unit="h"))',
    ),
    "folded-bdd": (
        "The top of a large BDD",
        'cells = ftree.Event("cell", probability=0.01, count=60)\n'
        'figure = ftree.draw_bdd(ftree.Model(top=ftree.KofN("battery", [cells], fail=20)))',
    ),
    "uncertainty": (
        "Uncertainty",
        'valves = [ftree.Event(name, probability="lognormal_deviate(1e-3, 3, 0.95)") for name in "abc"]\n'
        'model = ftree.Model(top=ftree.KofN("leak", valves, fail=2))\n'
        "figure = ftree.plot_uncertainty(ftree.uncertainty(model))",
    ),
    "sweep": (
        "A sweep",
        'model = ftree.load("example:engine_cluster")\n'
        'figure = ftree.plot_sweep(ftree.sweep(model, {"n": range(2, 13), "delta": [0.8, 1, 1.2]}))',
    ),
}
PAGES = {
    "paged": ("The first page of a tree that needs several", "draw plant.toml --probabilities --paper a4"),
    "report": ("The first page of a report", "report example:stabilizer"),
    "safety-report": ("The first page of a safety function's report", "report example:safety_function"),
}
INTRODUCTION = """\
# Gallery

`python docs/make_gallery.py` writes this page and its pictures. [Drawings](drawings.md) and
[Reports and plots](report.md) explain them.
The commands run in `docs/images`, so `../cooling.toml` is [this model](cooling.toml). The script makes `plant.toml`.
"""


def symbols_scene(columns: int = 8, cell: tuple[float, float] = (76.0, 62.0)) -> Scene:
    """Every symbol over the word that a model file has for it."""
    kinds = [kind for kind in SYMBOLS if kind != "missing"]
    scene = Scene(columns * cell[0], -(-len(kinds) // columns) * cell[1] + 8, title="The symbols")
    for position, kind in enumerate(kinds):
        icon = icon_scene(kind)
        x, y = (position % columns + 0.5) * cell[0], position // columns * cell[1] + 8
        scene.shapes += [*moved(icon.shapes, x - icon.width / 2, y), Text(x, y + 48, kind, colour=palette.MUTED)]
    return scene


def large_plant() -> ftree.Model:
    """A tree that no single page holds."""
    power = ftree.Event("bus", probability=1e-4, label="Power bus is dead")
    parts = {"pump": 3e-3, "valve": 1e-3, "breaker": 5e-4, "sensor": 2e-3}

    def train(system: str, number: int) -> ftree.Or:
        failures = [
            ftree.Event(f"{system}_{part}_{number}", probability=chance, label=f"{part.capitalize()} fails")
            for part, chance in parts.items()
        ]
        return ftree.Or(f"{system}_{number}", [*failures, power], label=f"Train {number} is lost")

    systems = [
        ftree.KofN(name, [train(name, number) for number in (1, 2, 3)], need=2, label=f"No {name}")
        for name in ("feed", "cooling", "injection", "spray")
    ]
    return ftree.Model(top=ftree.Or("trip", systems, label="Plant trips"), name="Process plant")


def run(command: str) -> None:
    if cli.main(shlex.split(command), standalone_mode=False):
        raise SystemExit(f"ftree {command} failed")


def save_first_page(command: str, name: str, dpi: int) -> None:
    """Keep the first page of the PDF that a command writes, in few enough colours to be a small file."""
    target = Path(name).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        ftree.save(large_plant(), "plant.toml")
        run(f"{command} -o page.pdf")
        subprocess.run(["pdftoppm", "-png", "-singlefile", "-r", str(dpi), "page.pdf", "page"], check=True)
        with Image.open("page.png") as page:
            page.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def section(title: str, recipe: str, file: str) -> str:
    return f"## {title}\n\n{recipe}\n\n![{title}](images/{file})\n"


def sections() -> Iterator[str]:
    """Make each picture in the working folder, and yield its part of the page."""
    for name, (title, arguments) in PICTURES.items():
        run(command := f"draw {arguments} -o {name}.svg")
        yield section(title, f"`ftree {command}`", f"{name}.svg")
    for name, (title, code) in PLOTS.items():
        exec(f"{code}\nftree.save_figure(figure, '{name}.svg')", {"ftree": ftree})
        yield section(title, textwrap.indent(code, "    "), f"{name}.svg")
    for name, (title, command) in PAGES.items():
        save_first_page(command, f"{name}.png", 110)
        yield section(title, f"`ftree {command} -o {name}.pdf`", f"{name}.png")


def main() -> None:
    images = DOCS / "images"
    images.mkdir(exist_ok=True)
    with contextlib.chdir(images):
        Path("symbols.svg").write_text(scene_svg(symbols_scene()), encoding="utf-8")
        save_first_page("draw example:stabilizer --probabilities", "stabilizer.png", 130)
        page = "\n".join([INTRODUCTION, *sections()])
    (DOCS / "gallery.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
