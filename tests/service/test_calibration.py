"""Histories of new systems are simulated, what shows in them is logged, and the forecasts from that log are judged."""

import math

import numpy as np
import pytest

import ftree as ft
from ftree.analysis.service import particles

pytestmark = pytest.mark.slow
NOW, LATER = 700.0, 1100.0


def wear(scale=1200, shape=2.5, **keys):
    return {"wear": ft.Wear(ft.Weibull(scale, shape), ft.PowerStress(2), **keys)}


def sharing(**keys):
    return [ft.Event("unit", count=3, **keys), ft.KofN("top", ["unit"], need=2, load=ft.Load(3))]


def pair(*more, **keys):
    return [ft.Event("unit", count=2, **keys), ft.And("top", ["unit"]), *more]


SURGE = ft.Shock("surge", rate=0.005, size=ft.Lognormal(0, 0.4))
MODELS = {
    "sharing": sharing(mechanisms=wear()),
    "power history": sharing(mechanisms=wear(history="power", theta=1.7)),
    "hazard history under repair": sharing(
        mechanisms=wear(700, history="hazard"), repair=ft.Repair(ft.Lognormal(5, 0.5), crew=ft.Crew("fitter"))
    ),
    "hidden sharing": sharing(mechanisms=wear(1000), tests=[ft.ProofTest(400)], repair=ft.Repair(ft.Weibull(200, 2))),
    "shared shocks": pair(
        SURGE, mechanisms={"hit": ft.Impact("surge", ft.Weibull(6, 3), strength=ft.Normal(2.2, 0.5))}
    ),
    "periodic shocks": pair(
        ft.Shock("start", period=160, size=ft.Uniform(0.5, 1.5)),
        mechanisms={"hit": ft.Overstress(ft.Normal(1.6, 0.3), "start", fade=ft.Fade(0.7, 1000, clock="system"))},
    ),
    "accumulating": pair(
        SURGE,
        combine="accumulate",
        mechanisms={"wear": ft.Wear(ft.Weibull(2000, 3)), "hit": ft.Impact("surge", ft.Lognormal(2.3, 0.3))},
    ),
    "bundle": sharing(mechanisms={"snap": ft.Overstress(ft.Normal(2, 0.5), fade=ft.Fade(0.5, 1000))}),
    "profile": pair(
        ft.Profile("heat", [0, 100, 250], [1, 2, 0.5], between="linear", period=300),
        mechanisms={"wear": ft.Wear(ft.Weibull(1400, 3), ft.PowerStress(1.5, of="heat"), "hazard")},
    ),
    "common cause": pair(
        ft.CommonCause("design", ["unit"], "beta", [0.4]),
        life=ft.Exponential(1.5e-3),
        tests=[ft.ProofTest(500, coverage=0.7, stagger=True)],
        repair=ft.Repair(ft.Exponential(mean=100)),
    ),
    "spares": [
        ft.Event("unit", ft.Weibull(400, 2), count=3, dormancy=0.3, on_demand=0.2),
        ft.Spare("top", ["unit"]),
    ],
    "activation": [
        ft.Event("seal", ft.Exponential(mean=400), repair=ft.Repair(ft.Exponential(mean=100))),
        ft.Event("top", ft.Weibull(900, 3)),
        ft.Mact("leak", "seal", ["top"]),
        ft.Fdep("flood", "seal", ["top"], probability=0.1),
    ],
    "flaw": [
        ft.Event("flaw", probability=0.4),
        ft.Event("top", ft.Weibull(1500, 3), age=200),
        ft.Macc("weak", "flaw", ["top"], factor=1.8),
    ],
    "inspection": [
        ft.Event(
            "top",
            ft.Weibull(500, 3),
            detected=1,
            tests=[ft.ProofTest(300, replace_above=0.7)],
            repair=ft.Repair(ft.Exponential(mean=200)),
        )
    ],
}


def log_of(model, history):
    """Return what an operator would have written down by NOW."""
    log = []
    for time, name, kind, _ in history.steps:
        event = model.system.events.get(name)
        if time <= NOW and event and event.mechanisms:
            sight = {"found": "found", "repaired": "renewed", "replaced": "renewed"}.get(kind)
            if sight := "failed" if kind == "failed" and not event.hides_failures else sight:
                log.append(ft.LogEntry(time, name, sight))
    return log


@pytest.fixture(autouse=True)
def few_particles(monkeypatch):
    monkeypatch.setattr(particles, "_MOST_ROWS", 2000)


def forecast_errors(name, histories):
    """Return, in standard errors, how far the forecasts are from the outcomes, and their mean from a new system's."""
    model, forecasts, outcomes = ft.Model(MODELS[name], top="top"), [], []
    for number in range(histories):
        history = ft.replay(model, seed=5, history=number, until=LATER)
        now = model.replace(state=ft.State(NOW, log_of(model, history)))
        forecasts.append(ft.analyze(now, times=LATER, samples=500, seed=number, workers=1).points[0].probability.value)
        outcomes.append(["recovered", *(step.kind for step in history.steps if step.element == "top")][-1] == "failed")
    forecasts, misses = np.array(forecasts), np.array(outcomes) - forecasts
    whole = ft.analyze(model, times=LATER, samples=200_000).points[0].probability
    variances, spread = forecasts * (1 - forecasts) + 1e-3, forecasts - forecasts.mean()
    return (
        misses.sum() / math.sqrt(variances.sum()),
        misses @ spread / math.sqrt(variances @ spread**2),
        (forecasts.mean() - whole.value) / math.hypot(forecasts.std() / math.sqrt(histories), whole.stderr),
    )


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_are_calibrated(name):
    assert np.abs(forecast_errors(name, 24)).max() < 4


def test_the_intervals_of_remaining_life_cover_nine_in_ten():
    model = ft.Model(
        [
            *sharing(mechanisms=wear()),
            ft.Event("fan", ft.Exponential(1e-3)),
            ft.Macc("hot", "fan", ["unit"], factor=1.5),
        ],
        top="top",
    )
    covered = {"top": [], "unit_1": []}
    for number in range(300):
        history = ft.replay(model, seed=3, history=number, until=1e5)
        ends = {step.element: step.time for step in history.steps if step.kind == "failed"}
        now = model.replace(state=ft.State(NOW, log_of(model, history)))
        for state in (
            ft.part_states(now, method="simulate", samples=2000, seed=number, workers=1) if ends["top"] > NOW else ()
        ):
            if state.name in covered and ends[state.name] > NOW:
                covered[state.name].append(state.b5.value <= ends[state.name] - NOW <= state.b95.value)
    for hits in covered.values():
        assert len(hits) > 100
        assert abs(np.mean(hits) - 0.9) < 3 * math.sqrt(0.09 / len(hits))
