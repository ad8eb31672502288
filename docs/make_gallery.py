"""Writes docs/gallery.md and the pictures in docs/images. Run it from anywhere: python docs/make_gallery.py"""

import contextlib
import shlex
from pathlib import Path

from ftree.cli.main import cli
from viz import palette
from viz.scene import Scene, Text, moved
from viz.svg import scene_svg
from viz.symbols import SYMBOLS, icon_scene

DOCS = Path(__file__).parent

PICTURES = {
    "stabilizer": ("A tree with dependencies and shared loads", "example:stabilizer"),
    "probabilities": ("Probabilities at one time", "example:stabilizer --time 5000"),
    "importance": ("Colour by importance", "../cooling.toml --probabilities --importance fussell_vesely"),
    "cut-set": ("A cut set", "../cooling.toml --highlight valve_a,pump_b"),
    "sequence": ("A failure sequence on the tree", "example:stabilizer --sequence R1,F1,F2,R2"),
    "bdd": ("The binary decision diagram", "example:stabilizer --kind bdd"),
    "mechanisms": ("The mechanism tree", "example:stabilizer --kind mechanisms"),
    "sequences": ("The most frequent failure sequences", "example:stabilizer --kind sequences --time 20000"),
    "reliability": (
        "Reliability with and without sharing",
        "example:stabilizer --kind reliability --compare --time 10000",
    ),
    "damage": ("Damage over one history", "example:stabilizer --kind damage"),
}
INTRODUCTION = """\
# Gallery

`python docs/make_gallery.py` writes this page and its pictures. [Drawings](drawings.md) explains them.
The commands run in `docs/images`, so `../cooling.toml` is [this model](cooling.toml).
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


def main() -> None:
    images = DOCS / "images"
    images.mkdir(exist_ok=True)
    (images / "symbols.svg").write_text(scene_svg(symbols_scene()), encoding="utf-8")
    sections = [INTRODUCTION]
    for name, (title, arguments) in PICTURES.items():
        command = f"draw {arguments} -o {name}.svg"
        with contextlib.chdir(images):
            if cli.main(shlex.split(command), standalone_mode=False):
                raise SystemExit(f"ftree {command} failed")
        sections.append(f"## {title}\n\n`ftree {command}`\n\n![{title}](images/{name}.svg)\n")
    (DOCS / "gallery.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
