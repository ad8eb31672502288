"""Every command gives the same figure of the same random model, and it is that of the model's truth table."""

import dataclasses
import itertools
import math
import random
from collections.abc import Callable

import numpy as np
import pytest
from scipy.stats import norm
from support.reports import page

import ftree as ft
from ftree.analysis.questions.request import Effort
from ftree.editor import jobs
from ftree.report.answer import find_answers
from ftree.report.runner import Runner
from gates.schema import to_data

END = 1000
SEEDS = [*range(7), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(7, 14))]


@dataclasses.dataclass
class Leaf:
    """An element with the closed forms of its probability and, if it has one, its frequency."""

    element: object
    probability: Callable
    frequency: Callable | None = None


def constant(name, rng):
    chance = rng.uniform(0.05, 0.5)
    return Leaf(ft.Event(name, probability=chance), lambda t: chance + 0 * t, lambda t: 0 * t)


def proof_tested(name, rng):
    rate, period = rng.uniform(1e-4, 2e-3), rng.choice([130, 170, 310])
    event = ft.Event(name, ft.Exponential(rate), tests=[ft.ProofTest(period)])
    return Leaf(event, lambda t: -np.expm1(-rate * (t % period)), lambda t: rate * np.exp(-rate * (t % period)))


def repaired(name, rng):
    rate, mending = rng.uniform(1e-3, 1e-2), rng.uniform(0.02, 0.2)

    def down(t):
        return rate / (rate + mending) * -np.expm1(-(rate + mending) * t)

    event = ft.Event(name, ft.Exponential(rate), repair=ft.Repair(ft.Exponential(mending)))
    return Leaf(event, down, lambda t: rate * (1 - down(t)))


def cold_pair(name, rng):
    rate = rng.uniform(5e-4, 2e-3)
    units = [ft.Event(f"{name}_duty", ft.Exponential(rate)), ft.Event(f"{name}_cold", ft.Exponential(rate), dormancy=0)]
    return Leaf(
        ft.Spare(name, units),
        lambda t: 1 - (1 + rate * t) * np.exp(-rate * t),
        lambda t: rate**2 * t * np.exp(-rate * t),
    )


def sharp_life(name, rng):
    mean = rng.uniform(900, 990)
    return Leaf(ft.Event(name, ft.Normal(mean, 1)), norm(mean, 1).cdf, norm(mean, 1).pdf)


def window(name, rng):
    period, length = rng.choice([24, 168]), rng.choice([2, 7])
    event = ft.Event(name, probability=f"ite(mod(time, {period}) < {length}, 0.4, 0.001)")
    return Leaf(event, lambda t: np.where(t % period < length, 0.4, 0.001))


def wave(name, rng):
    period = rng.choice([24, 50])
    event = ft.Event(name, probability=f"0.3 * (1 + cos(2 * pi * time / {period}))^4 / 16")
    return Leaf(event, lambda t: 0.3 * (1 + np.cos(2 * np.pi * t / period)) ** 4 / 16)


KINDS = [constant, proof_tested, repaired, cold_pair, sharp_life, window, wave]


class RandomModel:
    """Two votes over four leaves, one of which they share. Each kind of leaf comes first in some seed."""

    def __init__(self, seed):
        rng = random.Random(seed)
        first = KINDS[seed % len(KINDS)]
        # A chain at the thousands of times that a formula needs is too slow for a quick test.
        others = [kind for kind in KINDS if kind is not cold_pair] if first in (window, wave) else KINDS[:5]
        kinds = [first, *rng.choices(others, k=3)]
        self.leaves = [kind(f"leaf{place}", rng) for place, kind in enumerate(kinds)]
        self.votes = rng.randint(1, 3), rng.randint(1, 2), rng.randint(1, 2)
        elements = [leaf.element for leaf in self.leaves]
        left, right = (
            ft.KofN("left", elements[:3], fail=self.votes[0]),
            ft.KofN("right", elements[2:], fail=self.votes[1]),
        )
        self.top = ft.KofN("top", [left, right], fail=self.votes[2])
        self.model = ft.Model(top=self.top, mission_time=END, time_unit="h", parameters={"unused": 1})
        self.figures = list(FIGURES_AND_OPTIONS)[: 4 if all(leaf.frequency for leaf in self.leaves) else 2]

    def holds(self, states):
        return (sum(states[:3]) >= self.votes[0]) + (sum(states[2:]) >= self.votes[1]) >= self.votes[2]

    def probability(self, times, fixed=None):
        chances = [(fixed or {}).get(place, leaf.probability(times)) for place, leaf in enumerate(self.leaves)]
        return sum(
            math.prod(chance if failed else 1 - chance for chance, failed in zip(chances, states, strict=True))
            for states in itertools.product((False, True), repeat=4)
            if self.holds(states)
        )

    def frequency(self, times):
        return sum(
            leaf.frequency(times) * (self.probability(times, {place: 1}) - self.probability(times, {place: 0}))
            for place, leaf in enumerate(self.leaves)
        )

    def true(self, figure):
        """Every jump is at a whole hour, so a Gauss rule in each hour gives a mean."""
        curve = self.frequency if figure.endswith("frequency") else self.probability
        if not figure.startswith("mean"):
            return float(curve(np.array(float(END))))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return float((curve(np.arange(END)[:, None] + (nodes + 1) / 2) @ weights).sum() / 2 / END)


FIGURES_AND_OPTIONS = {
    "probability": {},
    "mean_probability": {"average": True},
    "frequency": {"frequency": True},
    "mean_frequency": {"frequency": True},
}


def editor(model, job, **options):
    return jobs.run(job, to_data(model), options, lambda _: None)


def answers(case, figure):
    """Yield the name of each command that has the figure, and its value."""
    model, options = case.model, FIGURES_AND_OPTIONS[figure]
    yield "analyze", getattr(ft.analyze(model, **options).points[0], figure).value
    yield "importance", ft.importance(model, figure=figure).probability
    yield "sensitivity", ft.sensitivity(model, figure=figure).base.value
    spread = ft.uncertainty(model, figure=figure, samples=4)
    yield from [("uncertainty's mean", spread.mean.value), ("uncertainty's point", spread.point)]
    yield "sweep", ft.sweep(model, {"unused": [1]}, figure=figure).cases[0].estimate.value
    if figure.endswith("probability"):
        tree = ft.EventTree(
            "tree", ft.Event("upset", frequency=1), {"lost": ft.Sequence(failed=case.top)}, partial=True
        )
        yield "risk", getattr(ft.risk(ft.Model([tree], mission_time=END), **options).total, figure).value
    if reported := getattr(find_answers(model, ["top"], [END], Runner(Effort()))[0][0].point, figure):
        yield "report", reported.value
    live = editor(model, "live", time=END, figure=figure)
    yield "editor's tree", live["values"]["top"][live["start"]]
    yield "editor's importance", editor(model, "importance", top="top", figure=figure)["probability"]
    yield "editor's sensitivity", editor(model, "sensitivity", top="top", figure=figure)["base"]["value"]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_command_gives_the_figure_of_the_truth_table(seed):
    case = RandomModel(seed)
    for figure in case.figures:
        found = dict(answers(case, figure))
        assert found == pytest.approx(dict.fromkeys(found, case.true(figure)), rel=1e-6, abs=1e-18), figure


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sensitivity_fixes_a_leaf_as_the_truth_table_does(seed):
    case = RandomModel(seed)
    effects = {effect.name: effect for effect in ft.sensitivity(case.model, figure="mean_probability").elements}
    for leaf in [leaf for leaf in case.leaves if isinstance(leaf.element, ft.Event)]:
        effect, own = effects[leaf.element.name], leaf.probability
        for state, found in enumerate([effect.without, effect.failed]):
            leaf.probability = lambda t, state=state: state + 0 * t
            assert found.value == pytest.approx(case.true("mean_probability"), rel=1e-6, abs=1e-12)
        leaf.probability = own


def test_the_page_of_a_report_prints_the_same_mean():
    case = RandomModel(KINDS.index(window))
    printed = page(case.model, samples=200).figures()[f"Mean unavailability up to {END} h"]
    assert float(printed[0]) == pytest.approx(case.true("mean_probability"), rel=1e-5)
