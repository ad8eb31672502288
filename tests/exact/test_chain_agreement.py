"""On random models the chain agrees with the chain of all states, with the simulation, and with Storm."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support.markov_models import dynamic_models, repairable_models, storm_trees

from ftree.exact.markov import chain
from ftree.exact.markov.ctmc import Chain
from ftree.exact.markov.space import AWAKE, CLAIM, GROUP, OWED, Variable
from ftree.exact.markov.state_variables import StateVariables
from ftree.formats import export
from ftree.simulation.running.sampler import Sampler
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Seq, Spare
from gates.elements.events import Event
from gates.elements.logic import And, KofN, Or
from gates.elements.maintenance import Crew, Repair
from gates.elements.mechanisms import PowerStress, Wear
from gates.elements.sharing import Load
from gates.model import Model
from gates.numbers.distributions import Exponential

TIMES = np.array([0.0, 0.3, 2.0])
HISTORIES = 20_000


class EveryVariable(StateVariables):
    """Keeps the whole state in each key, and treats no two events as alike."""

    def _like_events(self, top):
        return {number: [number] for number in range(len(self._units))}

    def _add_all(self, root):
        super()._add_all((GROUP, 0))

    def _variable(self, kind, subject):
        return Variable(GROUP) if kind == GROUP else super()._variable(kind, subject)

    def _needed(self, kind, subject):
        if kind != GROUP:
            return super()._needed(kind, subject)
        flags = [(flag, node) for flag in (CLAIM, AWAKE) for node in range(len(self._wiring.nodes))]
        links = [(OWED, link) for link in range(len(self._wiring.tables["links"]))]
        return [*map(self._value, self._wiring.names), *flags, *links]


@pytest.fixture(autouse=True, scope="module")
def always_compiled():
    """Trying each of hundreds of models in plain Python first would only be slow."""
    with mock.patch.object(chain, "_TINY_EVENTS", 0):
        yield


def solve(model):
    return chain.markov(model.system.restricted(["top"]), "top")


def assert_sampled_alike(model, solution):
    """Within 5 standard errors, and 3 histories more where few are hit."""
    sampler = Sampler(model.system, ["top"], TIMES, seed=1, workers=1)
    sampler.extend(HISTORIES, deadline=None, progress=None)
    for figure in ("probability", "unreliability"):
        p, q = getattr(solution, figure)(TIMES)
        sampled = np.array([estimate.value for estimate in getattr(sampler, figure)("top")])
        assert np.all(np.abs(sampled - p) <= 5 * np.sqrt(p * q / HISTORIES) + 3 / HISTORIES), (figure, sampled, p)


def assert_merging_changes_nothing(system, top):
    module = system.restricted([top])
    reduced = chain.markov(module, top)
    with mock.patch.object(chain, "StateVariables", EveryVariable), mock.patch.object(Chain, "reduced", lambda it: it):
        full = chain.markov(module, top, max_states=200_000, horizon=0)
    for figure in ("probability", "failures", "mean_probability"):
        expected = np.array(getattr(full, figure)(TIMES))
        assert np.array(getattr(reduced, figure)(TIMES)) == pytest.approx(expected, rel=1e-9, abs=0), (top, figure)


@pytest.mark.slow
@settings(max_examples=100)
@given(st.one_of(dynamic_models(), repairable_models()), st.data())
def test_merging_states_changes_no_figure(model, data):
    system = model.system
    names = [*system.events, *(name for name, gate in system.gates.items() if gate.has_output)]
    for top in {"top", data.draw(st.sampled_from(names))}:
        assert_merging_changes_nothing(system, top)


def parts(names, **more):
    lives = (Wear(Exponential(0.5 + number / 3), PowerStress(2)) for number in range(len(names)))
    return [Event(name, mechanisms={"wear": life}, **more) for name, life in zip(names, lives, strict=True)]


HIDDEN_INFLUENCES = {
    "a rival for a spare": [*parts("pqa"), Spare("x", ["p", "a"]), Spare("y", ["q", "a"]), And("top", ["x", "y"])],
    "a spare gate that wakes another": [
        *parts("pqa", dormancy=0.1),
        Spare("x", ["q", "a"]),
        Spare("top", ["p", "x"]),
    ],
    "a dependency that waits": [
        *parts("bat"),
        Seq("rule", ["b", "a"]),
        Fdep("link", "t", ["a"], probability=0.5),
        Or("top", ["a"]),
    ],
    "a load": [*parts("abc"), KofN("top", ["a", "b", "c"], fail=1, load=Load(3))],
    "a crew": [*parts("abc", repair=Repair(Exponential(1), "crew")), Crew("crew"), Or("top", ["a"])],
}


@pytest.mark.parametrize("influence", HIDDEN_INFLUENCES)
def test_merging_keeps_what_acts_from_outside_the_tree(influence):
    system = Model(HIDDEN_INFLUENCES[influence], top="top").system
    assert_merging_changes_nothing(system, "x" if influence == "a rival for a spare" else "a")


@settings(max_examples=60)
@given(st.one_of(dynamic_models(), repairable_models()))
def test_the_chain_agrees_with_the_simulation(model):
    assert_sampled_alike(model, solve(model))


@settings(max_examples=60)
@given(storm_trees())
def test_the_chain_and_the_simulation_agree_with_storm(stormpy, tmp_path_factory, model):
    path = tmp_path_factory.getbasetemp() / "random.dft"
    path.write_bytes(export(model, "galileo").data)
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    environment = stormpy.dft.DftEnvironment()
    # Storm's symmetry reduction is wrong on some trees, and so is its dropping of events that it deems irrelevant.
    environment.model_builder_environment.use_symmetry_reduction = False
    properties = stormpy.parse_properties('Pmin=? [F<=2 "failed"]; Tmin=? [F "failed"]')
    everything = stormpy.dft.compute_relevant_events(properties, additional_relevant_names=["all"])
    probability, mttf = stormpy.dft.analyze_dft(tree, properties, relevant_events=everything, environment=environment)
    solution = solve(model)
    assert solution.probability(TIMES)[0][-1] == pytest.approx(probability, rel=1e-4, abs=0)
    assert solution.mttf() == (mttf if math.isinf(mttf) else pytest.approx(mttf, rel=1e-5, abs=0))
    assert_sampled_alike(model, solution)
