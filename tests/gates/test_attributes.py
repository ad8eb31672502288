"""An attribute never changes a result. The files in saved_by_1_1 were saved by that release and must not be edited."""

import ast
from pathlib import Path

import pytest

import ftree

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests" / "saved_by_1_1" / "initiators.toml"
MARK = {"initiator": "true"}


def frequency(model):
    return ftree.analyze(model, times=4, frequency=True).points[0].frequency.value


def guarded(upset, **header):
    return ftree.Model(top=ftree.And("top", [upset, ftree.Event("guard", probability=0.1)]), **header)


def test_initiators_that_release_1_1_saved_as_attributes_become_keys():
    model = ftree.load(SAVED)
    assert {name: event.frequency_factor for name, event in model.events.items() if event.frequency_factor} == {
        "upset": 1,
        "trip": 3,
    }
    assert not any(event.attributes for event in model.events.values())
    assert frequency(model) == pytest.approx(0.5 * 0.1 + 3 * 0.01)
    assert ftree.analyze(model).points[0].probability.value == pytest.approx(1 - 0.95 * 0.99)


@pytest.mark.parametrize("suffix", ["toml", "ftp", "xml", "dft", "json", "csv", "xlsx"])
def test_the_key_comes_back_from_every_format(tmp_path, suffix):
    model = ftree.load(SAVED)
    ftree.save(model, tmp_path / f"model.{suffix}")
    assert ftree.load(tmp_path / f"model.{suffix}").events == model.events


def test_a_factor_that_a_format_cannot_hold_is_refused_by_name(tmp_path):
    model = guarded(ftree.Event("upset", probability=0.5, frequency_factor=4))
    assert frequency(model) == pytest.approx(0.5 * 4 * 0.1)
    with pytest.raises(ftree.ModelError, match="frequency_factor"):
        ftree.save(model, tmp_path / "model.ftp")


def test_a_model_built_in_python_is_migrated_and_follows_its_parameters():
    model = guarded(ftree.Event("upset", probability="p", attributes=MARK | {"tag": "U1"}), parameters={"p": 0.5})
    assert model.events["upset"] == ftree.Event("upset", probability="p", frequency_factor=1, attributes={"tag": "U1"})
    assert frequency(model.with_parameters({"p": 0.2})) == pytest.approx(0.2 * 0.1)


@pytest.mark.parametrize("data", [{"life": ftree.Exponential(0.1)}, {"probability": "1 - exp(-0.1 * time)"}])
def test_without_a_constant_probability_the_attribute_stays_a_note_and_the_key_is_refused(data):
    noted = guarded(ftree.Event("upset", attributes=MARK, **data))
    assert noted.events["upset"].attributes == MARK
    assert noted.system.with_marked_initiators() is noted.system
    with pytest.raises(ftree.ModelError, match="frequency_factor needs a constant probability"):
        guarded(ftree.Event("upset", frequency_factor=1, **data))


def test_only_the_formats_and_the_migration_read_attributes():
    readers = {
        path.name
        for package in ("gates", "ftree")
        for path in (ROOT / package).rglob("*.py")
        if "formats" not in path.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "attributes"
    }
    # A network's gate only hands its notes on, and the editor reads one that its own reader of pasted text has set.
    assert readers == {"migration.py", "networks.py", "outline.py"}
