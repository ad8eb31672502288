"""Drawings name failure modes, and give each its own number."""

import ftree as ft
from ftree.figures.overlays import tree_overlay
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
