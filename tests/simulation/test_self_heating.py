"""An Arrhenius law that reads both an ambient profile and the load, against matrix exponentials."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import ftree as ft
from ftree.analysis.scenes.what_if import what_if

ROOM = ft.Profile("room", [0, 500], [25, 45], unit="°C")
HEAT = ft.ArrheniusStress("0.6 eV", heating="20 °C", reference="60 °C", of=ROOM)


def speed(celsius, load):
    return math.exp(0.6 / 8.617333262e-5 * (1 / 333.15 - 1 / (273.15 + celsius + 20 * load)))


def pair(laws, load):
    module = ft.Event("module", count=2, mechanisms={"wear": ft.Wear(ft.Exponential(2e-4), laws)})
    return ft.Model(top=ft.KofN("both", [module], need=1, load=load))


def assert_close(model, method, right):
    found = ft.analyze(model, times=1500, method=method, seed=1, **({"samples": 40_000} if method != "exact" else {}))
    estimate = found.points[0].probability
    assert abs(estimate.value - right) <= 1e-6 * right + 4.5 * estimate.stderr


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_a_lone_part_carries_the_load_one(method):
    model = ft.Model([ft.Event("chip", mechanisms={"wear": ft.Wear(ft.Weibull(2000, 2), HEAT)})])
    assert_close(model, method, -math.expm1(-(((500 * speed(25, 1) + 1000 * speed(45, 1)) / 2000) ** 2)))


@pytest.mark.parametrize("method", ["exact", "simulate"])
@pytest.mark.parametrize(
    ("rule", "exponent", "late"), [("equal", 1, 1), ("equal", 0, 1.5), ("fixed", 1, 1.5), ("fixed", 0, 1)]
)
def test_heating_follows_the_share_of_a_load_and_its_profile(method, rule, exponent, late):
    duty = ft.Profile("duty", [0, 1000], [1, late]) if late != 1 else None
    model = pair([HEAT, *[ft.PowerStress(1)] * exponent], ft.Load(3, rule, profile=duty))
    chances = np.array([1.0, 0, 0])
    for celsius, total in [(25, 3), (45, 3), (45, 3 * late)]:
        loads = total / 2, total if rule == "equal" else total / 2
        first, second = (2e-4 * speed(celsius, load) * load**exponent for load in loads)
        chances = chances @ expm(500 * np.array([[-2 * first, 2 * first, 0], [0, -second, second], [0, 0, 0]]))
    assert_close(model, method, chances[2])


def test_a_what_if_shows_the_survivor_hotter():
    scene = what_if(pair(HEAT, ft.Load(2)), ["module_1"])
    assert scene.speeds["module_2.wear"] == pytest.approx(speed(25, 2), rel=1e-12)
