"""Each paper's study runs as a user runs it, prints the right figures and draws its pictures."""

import math
import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread
from scipy.integrate import quad

import ftree

EXAMPLES = Path(__file__).parent.parent / "examples"
STUDIES = {
    "chen_stabilizer": (["chen_damage", "chen_reliability"], ["Whole system, with sharing: mean life"]),
    "fang_repairable_shocks": (
        ["fang_repairable_shocks"],
        ["2.38439", "8.5537e-03", "MTTF 36477.1", "From the model: R(4000) = 0.320210"],
    ),
    "kim_cluster_size": (
        ["kim_cluster_size"],
        ["n out of n, delta = 0.8: best n = 2", "n out of n, delta = 1.3: best n = 12", "Best: n = "],
    ),
    "sharifi_rising_hazard": (
        ["sharifi_rising_hazard"],
        ["MTTF 14.64048226 h; from the model 14.64048226", "0.8067768874", "1.386343e-49"],
    ),
    "yang_solar_panel": (["yang_solar_panel"], ["Equation 24: 0.94", "give 10 kW: 0.9"]),
}


def test_every_study_is_listed():
    assert sorted(path.stem for path in EXAMPLES.glob("*.py")) == sorted(STUDIES)


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_study(study, tmp_path, monkeypatch, capsys):
    pictures, phrases = STUDIES[study]
    monkeypatch.setattr(sys, "argv", [study, str(tmp_path / "new")])
    runpy.run_path(str(EXAMPLES / f"{study}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert [phrase for phrase in phrases if phrase not in printed] == [], printed
    assert sorted(path.stem for path in (tmp_path / "new").glob("*.png")) == pictures
    for picture in pictures:
        assert imread(tmp_path / "new" / f"{picture}.png").std() > 0.02
    if study == "chen_stabilizer":
        # The surges add a little scatter to the paper's model. 2 % is about 5 standard errors, or more.
        lives = [float(life) for life in re.findall(r"without sharing: mean life (\d+)", printed)]
        assert lives == pytest.approx([7214, 7034, 6025], rel=0.02, abs=0)


@pytest.mark.parametrize(("top", "right", "rounding"), [("RL", 6025.4, 0.05), ("regulators", 7214, 0.5)])
def test_chens_mean_lives_without_sharing(cases, top, right, rounding):
    life = ftree.analyze(ftree.load(cases / "stabilizer_independent.toml"), top=top, mttf=True, method="exact").mttf
    assert life.value == pytest.approx(right, abs=rounding)


@pytest.mark.parametrize(("need", "roughly"), [(2, 7034), (1, 11222)])
def test_chens_resistors_without_sharing(cases, tmp_path, need, roughly):
    def reliability(time):
        laws = [(12652, 3.26, 12542), (12673, 3.28, 12562), (12663, 3.27, 12552)]
        a, b, c = (math.exp(-((time / scale) ** shape) - time / mean) for scale, shape, mean in laws)
        return a * b + a * c + b * c - 2 * a * b * c if need == 2 else 1 - (1 - a) * (1 - b) * (1 - c)

    path = tmp_path / "stabilizer.toml"
    path.write_text((cases / "stabilizer_independent.toml").read_text().replace("need = 2", f"need = {need}"))
    life = ftree.analyze(ftree.load(path), top="resistors", mttf=True, method="exact").mttf
    assert life.value == pytest.approx(quad(reliability, 0, 60_000)[0], rel=1e-8, abs=0)
    # These recomputed figures are good to about two hours.
    assert life.value == pytest.approx(roughly, rel=2e-4, abs=0)


def test_chens_mean_life_with_the_assumed_factors():
    life = ftree.analyze(ftree.load("example:stabilizer"), mttf=True, samples=200_000).mttf
    # The reference is a separate simulation of 3e6 histories.
    assert abs(life.value - 5209.65) < 4 * life.stderr * (1 + 2 / 30) ** 0.5
