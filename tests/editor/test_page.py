"""The page in a real browser. Each test also fails on any error in the console."""

import json
import math
import subprocess
import tomllib

import pytest
from support.editor import FTREE, Editor, Server, browser_at

from ftree import formats
from ftree.formats import toml


@pytest.fixture(scope="module")
def browser(chromium):
    with browser_at(chromium) as browser:
        yield browser


@pytest.fixture
def editor(browser):
    editor = Editor(browser)
    yield editor
    editor.page.close()
    assert editor.errors == []


@pytest.fixture
def serve(tmp_path):
    servers = []
    yield lambda *arguments: servers.append(Server(tmp_path, *arguments)) or servers[-1]
    for server in servers:
        server.kill()


def build_stabilizer(editor):
    def add(key, **fields):
        editor.press("Escape", key) if editor.page.evaluate("document.activeElement.id") != "canvas" else editor.press(
            key
        )
        editor.fill(fields)

    def mechanism(name, made_as, life, stressed=True):
        editor.fill({"Mechanism name": name}, f"Mechanism {made_as}")
        stress = {"Stress law": "Power", "Exponent": 1} if stressed else {}
        editor.fill(life | stress, f"Mechanism {name}")

    def part(name, first, second):
        add("e", Name=name)
        editor.fill({"Fails by": "Mechanisms"})
        mechanism(first[0], "wear", first[1])
        editor.click("Add a mechanism")
        mechanism(second[0], "wear1", second[1])

    def pasted(original, under, changes):
        editor.select(original)
        editor.press("Control+c")
        editor.select(under)
        editor.press("Control+v")
        for name, values in changes.items():
            editor.fill(values, f"Mechanism {name}")

    def free_gate(button, name, inputs):
        editor.select("unprotected")
        editor.press("Escape")
        editor.click(button, "#palette")
        editor.fill({"Name": name})
        for it in inputs:
            editor.fill({"Add to Inputs": it})

    def dependency(button, trigger, target, **fields):
        editor.click(button, "#palette")
        editor.drag(trigger, target)
        editor.fill(fields)

    def lognormal(mu, sigma):
        return {"Life": "Lognormal", "Mu": mu, "Sigma": sigma}

    add("a", Name="unprotected")
    add("k", Name="resistors")
    editor.fill({"Must work": 2, "Shared load": True, "Total": 3})
    exponential = {"Life": "Exponential", "Given by": "Mean", "Mean": 12542}
    part("R1", ("SM", {"Scale": 12652, "Shape": 3.26}), ("CD", exponential))
    pasted("R1", "resistors", {"SM": {"Scale": 12673, "Shape": 3.28}, "CD": {"Mean": 12562}})
    pasted("R1", "resistors", {"SM": {"Scale": 12663, "Shape": 3.27}, "CD": {"Mean": 12552}})
    editor.select("unprotected")
    add("k", Name="regulators")
    editor.fill({"Must work": 1, "Shared load": True, "Total": 2})
    part("F1", ("ELI", lognormal(9.92, 0.27)), ("TDDB", lognormal(8.67, 0.3)))
    pasted("F1", "regulators", {"ELI": {"Mu": 9.82, "Sigma": 0.26}, "TDDB": {"Mu": 8.69, "Sigma": 0.31}})
    editor.press("Escape", "Escape")
    add("e", Name="RL")
    editor.fill({"Fails by": "Mechanisms"})
    mechanism("MD", "wear", lognormal(8.72, 0.27), stressed=False)
    editor.click("Make top")
    dependency("FDEP", "unprotected", "RL", Name="over_voltage")
    free_gate("OR", "any_short", ["R1", "R2", "R3"])
    dependency("MACC", "any_short", "F1", Name="voltage_up", Factor=1.3)
    editor.drag("voltage_up", "F2")
    editor.fill({"Add to Targets": "RL.MD"})
    free_gate("XOR", "one_regulator_open", ["F1", "F2"])
    dependency("MACC", "one_regulator_open", "R1", Name="current_down", Factor=0.8)
    editor.drag("current_down", "R2")
    editor.drag("current_down", "R3")


def test_the_stabilizer_is_built_from_an_empty_canvas(editor, serve, tmp_path, cases):
    editor.open(serve())
    build_stabilizer(editor)
    editor.save_as("stabilizer.toml")
    assert formats.load(tmp_path / "stabilizer.toml") == formats.load(cases / "stabilizer_sharing.toml")
