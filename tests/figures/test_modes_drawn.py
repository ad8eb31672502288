"""Drawings name failure modes, and give each its own number."""

import ftree as ft
from ftree.figures.diagrams import sequences_picture
from ftree.figures.drawings import _drawn_tops
from ftree.figures.overlays import tree_overlay
from viz.scene import Text
from viz.text import text_width
from viz.tree import Overlay, tree_scene
from viz.tree.cards import Cards
from viz.tree.catalogue import Catalogue

VALVE = ft.Event("valve", probability=0.1, modes={"stuck": 0.4, "trips": 0.6}, count=2)
MODEL = ft.Model([VALVE], top=ft.Or("top", [ft.And("both", ["valve.stuck"]), "valve_1.trips"]))


def test_a_stack_of_modes_has_its_number_colour_and_highlight():
    overlay = tree_overlay(MODEL, ["top"], probabilities=True, importance="birnbaum", highlight=["valve.stuck"])
    assert (float(overlay.values["valve.stuck"]), float(overlay.values["valve_1.trips"])) == (0.04, 0.06)
    assert "valve.stuck" in overlay.colours
    assert {"valve.stuck", "both", "top"} <= overlay.highlight
    assert "valve_1.trips" not in overlay.highlight


def test_the_tree_names_each_mode_with_its_share():

    card = Cards(Catalogue(MODEL), ["valve.stuck"], with_values=False)["valve.stuck"]
    assert card.stacked
    assert " ".join(line.text for line in card.lines) == "valve.stuck mode stuck, 40 %"


def test_a_failure_sequence_names_the_mode_and_draws_what_that_mode_does():
    resistor = ft.Event("resistor", ft.Exponential(1.0), modes={"short": 0.3, "open": 0.7})
    links = [
        ft.Macc(mode, f"resistor.{mode}", ["lamp"], factor=factor) for mode, factor in (("short", 3), ("open", 0.5))
    ]
    model = ft.Model([resistor, ft.Event("lamp", ft.Weibull(1e6, 3)), *links], top="lamp", mission_time=1e6)
    result = ft.analyze(model, details=True, samples=2000, seed=1, workers=1)
    shares = {sequence.events: sequence.share for sequence in result.sequences}
    assert shares.keys() == {("resistor.short", "lamp"), ("resistor.open", "lamp")}
    short = shares["resistor.short", "lamp"]
    assert abs(short.value - 0.3) < 4 * short.stderr
    texts = [shape.text for shape in sequences_picture(model, result).shapes if isinstance(shape, Text)]
    assert texts.index("resistor.short") < texts.index("+ lamp") < texts.index("resistor.open") < texts.index("− lamp")


def test_a_narrow_tree_has_room_for_its_legend():
    overlay = Overlay(scale=("Fussell-Vesely importance at 87600 h, on a logarithmic scale", "1.23e-6", "0.997"))
    scene = tree_scene(MODEL, overlay)
    texts = [shape for shape in scene.shapes if isinstance(shape, Text) and shape.role == "legend"]
    assert max(text.x + text_width(text.text, text.size) for text in texts) < scene.width


def test_a_mode_can_be_drawn_as_the_top():
    assert _drawn_tops(MODEL, "valve_1.trips") == ["valve_1.trips"]
    assert ft.draw_tree(MODEL, top="valve_1.trips").axes
