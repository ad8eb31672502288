"""Warnings about temperatures that look like °C, and about overhauls that hide failures."""

import pytest
from click.testing import CliRunner

import ftree
from ftree.cli.main import cli


def warnings_of(tmp_path, text):
    """What `check` prints, and the warnings of `analyze`."""
    path = tmp_path / "model.toml"
    path.write_text(f"format = 1\ntop = 'part'\n{text}", encoding="utf-8")
    checked = CliRunner().invoke(cli, ["check", str(path)]).output
    return checked, " ".join(ftree.analyze(ftree.load(path), times=[1000]).warnings)


@pytest.mark.parametrize(
    ("values", "law", "named"),
    [
        ([85, 125], "of = 'T', reference = 358.15", "the value 85 of the profile 'T'"),
        ([358, 398], "of = 'T', reference = 85", "reference = 85 of 'part'"),
        ([358, 398], "ambient = 40, heating = 30", "ambient = 40 of 'part'"),
        ([233, 398], "of = 'T', reference = 358.15", None),
        ([85, 125], "ambient = 313, heating = 30", None),
    ],
)
def test_a_temperature_under_200_may_be_celsius(tmp_path, values, law, named):
    text = f"""
        [profiles.T]
        times = [0, 500]
        values = {values}
        [events.part.mechanisms.wear]
        life = {{ type = "exponential", rate = 1e-4 }}
        stress = {{ type = "arrhenius", energy = 0.7, {law} }}
    """
    for said in warnings_of(tmp_path, text):
        assert ("°C" in said and named in said) if named else "°C" not in said


@pytest.mark.parametrize(
    ("upkeep", "warned"),
    [
        ("repair = { time = 8 }\ntests = [{ period = 400, replace_above = 0 }]", True),
        ("repair = { time = 8 }\ntests = [{ period = 400, replace_above = 0 }]\ndetected = 0", False),
        ("repair = { time = 8 }\ntests = [{ period = 400 }]", False),
        ("repair = { time = 8 }\ntests = [{ period = 100 }, { period = 400, replace_above = 0 }]", False),
        ("tests = [{ period = 400, replace_above = 0 }]", False),
    ],
)
def test_an_overhaul_that_hides_the_failures_of_a_repaired_part_is_named(tmp_path, upkeep, warned):
    text = f"[events.part]\nlife = {{ type = 'exponential', rate = 1e-3 }}\n{upkeep}"
    for said in warnings_of(tmp_path, text):
        assert ("detected = 1" in said) == warned
