"""The editor on a model with a library, types and instances."""

import shutil

import pytest
from playwright.sync_api import expect

import ftree
from ftree.editor import jobs
from ftree.editor.workspace import Workspace
from ftree.files import example_path


@pytest.fixture
def plant(tmp_path):
    source = example_path("cooling_trains")
    shutil.copytree(source.parent / "libraries", tmp_path / "libraries")
    return shutil.copy(source, tmp_path / "m.toml")


def test_it_computes_renames_and_saves_with_or_without_the_library(plant, tmp_path):
    workspace, model = Workspace(str(plant)), ftree.load(plant)
    document = workspace.document
    assert document.draft.finished() == model
    values = jobs.run("live", document.draft.data, {"time": None}, lambda _: None, tmp_path)["values"]
    assert values["river"] == values["river_1.no_flow"]
    renamings = [(["events", "board_a"], "pump"), (["instances", "river"], "sea")]
    document.edit([{"op": "rename", "path": path, "name": name} for path, name in renamings])
    workspace.save()
    assert "include" in plant.read_text()
    saved = ftree.load(plant)
    assert saved.system.gates["sea_2.no_flow"].inputs == ("sea_2.pump", "sea_2.valve", "sea_2.strainer", "pump")
    (tmp_path / "elsewhere").mkdir()
    workspace.save("elsewhere/m.toml")
    assert ftree.load(tmp_path / "elsewhere/m.toml") == saved
    document.edit([{"op": "rename", "path": ["events", "pump"], "name": "board"}])
    document.edit([{"op": "rename", "path": ["parameters", "pump_rate"], "name": "clogging"}])
    assert document.draft.finished().events["sea_1.pump"].life.rate == "clogging"
    workspace.close()


def test_an_include_cannot_leave_the_models_folder(plant, tmp_path):
    (tmp_path / "inner").mkdir()
    workspace = Workspace(str(shutil.copy(plant, tmp_path / "inner/m.toml")))
    workspace.document.edit([{"op": "put", "path": ["include"], "value": ["../libraries/cooling_parts.toml"]}])
    assert "outside the model's folder" in workspace.document.to_json()["problems"][0]["text"]
    assert not workspace.document.draft.model.types
    workspace.close()


@pytest.mark.slow
def test_the_page_shows_instances_and_edits_them(plant, editor, serve):
    editor.open(serve("m.toml"))
    expect(editor.node("tower")).to_contain_text("0.0016")
    editor.select("river")
    editor.fill({"Copies": "3", "Value of clogging": "3/year"})
    editor.settle()
    expect(editor.node("no_cooling")).to_contain_text("3 of 4")
    assert editor.data()["instances"]["river"]["set"] == {"clogging": "3/year"}
    editor.select("board_b")
    for tab in ("Events", "Curves", "Cut sets", "Importance", "BDD", "What if"):
        editor.tab(tab)
        editor.settle()
