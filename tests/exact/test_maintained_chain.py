"""Chains with tests, initiators, profiles and constant repairs, against closed forms and the simulation."""

import math
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from scipy import integrate
from support.markov_models import maintained_models, maintained_units

from ftree.exact.markov import maintained
from ftree.exact.markov.recognise import maintained_chain
from ftree.exact.solve import solve
from ftree.simulation.running.sampler import Sampler
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Spare
from gates.elements.events import CommonCause, Event
from gates.elements.logic import And, KofN
from gates.elements.maintenance import Crew, ProofTest, Repair
from gates.elements.mechanisms import PowerStress, Wear
from gates.elements.profiles import Profile
from gates.errors import LimitError
from gates.model import Model
from gates.numbers.distributions import Exponential, Weibull

TIMES = np.array([0.3, 1.4, 3.33])
HISTORIES = 20_000
UNSHRUNK = [Phase.generate]  # to shrink a failure would take thousands of simulations


def module(*elements):
    return Model(list(elements), top="top").system.restricted(["top"])


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def assert_sampled_alike(system, solution, times=TIMES, histories=HISTORIES):
    """Within 5 standard errors, and 4 histories more where few are hit."""
    sampler = Sampler(system, ["top"], times, seed=1, workers=1)
    sampler.extend(histories, deadline=None, progress=None)
    for name in ("probability", "unreliability", "mean_probability", "failures", "mean_hidden_frequency"):
        exact, sampled = getattr(solution, name)(times), getattr(sampler, name)("top")
        value, error = np.array([(it.value, it.stderr) for it in sampled]).T
        if isinstance(exact, tuple):
            exact, error = exact[0], np.sqrt(exact[0] * exact[1] / histories)
        assert np.all(np.abs(value - exact) <= 5 * error + 4 / histories / times.min()), (name, value, exact)


def check_random_model(model):
    system = model.system.restricted(["top"])
    solution = maintained_chain(system, "top", math.inf, TIMES)
    assume(solution is not None)
    assert_sampled_alike(system, solution)


@settings(max_examples=12, phases=UNSHRUNK)
@given(maintained_models())
def test_random_maintained_models_agree_with_the_simulation(model):
    check_random_model(model)


@pytest.mark.slow
@settings(max_examples=120, phases=UNSHRUNK)
@given(maintained_models())
def test_many_random_maintained_models_agree_with_the_simulation(model):
    check_random_model(model)


@pytest.mark.slow
@settings(max_examples=40, phases=UNSHRUNK)
@given(maintained_units())
def test_random_units_with_any_laws_agree_with_the_simulation(model):
    system = model.system.restricted(["top"])
    solution = solve(system, TIMES[-1], TIMES)
    assume(solution is not None)
    assert_sampled_alike(system, solution, histories=100_000)


def test_a_spare_that_is_tried_again_and_again_within_one_instant():
    primary = Event("primary", Exponential(0.5), repair=Repair(Exponential(2)))
    tests = ProofTest(0.7, 0.2, duration=0.15)
    spare = Event("spare", Exponential(0.5), dormancy=0, tests=tests, detected=0.4, on_demand=0.3)
    link = Fdep("link", "top", ["primary"], probability=0.4)
    system = module(Spare("top", ["primary", "spare"]), primary, spare, link)
    assert_sampled_alike(system, maintained_chain(system, "top", math.inf, TIMES))


def test_an_instant_with_too_many_outcomes_is_left_to_the_simulation():
    units = [Event(f"unit{number}", Exponential(1), tests=ProofTest(0.7)) for number in range(40)]
    links = [Fdep(f"link{number}", "fire", [f"unit{number}"], probability=0.5) for number in range(40)]
    system = module(And("top", [unit.name for unit in units]), Event("fire", probability=0.1), *units, *links)
    assert maintained_chain(system, "top", math.inf, TIMES) is None


def voting(rate, period, repair, detected, *factors, units=3, crew=None):
    channel = Event(
        "channel",
        Exponential(rate),
        count=units,
        detected=detected,
        tests=ProofTest(period),
        repair=Repair(repair, crew),
    )
    group = CommonCause("group", ["channel"], "mgl", factors)
    return module(KofN("top", ["channel"], fail=2), channel, group, Crew("crew"))


@pytest.mark.parametrize("crew", [None, "crew"])
def test_merging_like_channels_changes_nothing(crew):
    system = voting(1.0, 0.7, Exponential(3.0), 0.4, 0.3, 0.5, crew=crew)
    merged = solve(system, math.inf)
    with mock.patch.object(
        maintained, "like_events", lambda wiring, _: {number: [number] for number in range(len(wiring.names))}
    ):
        whole = solve(system, math.inf)
    assert merged.detail != whole.detail
    assert merged.mean_frequency(TIMES) == close(whole.mean_frequency(TIMES), 1e-10)
    assert (merged.mttf(), merged.steady_state()) == close((whole.mttf(), whole.steady_state()), 1e-10)


def rare_unit(name, period, **more):
    return Event(name, Exponential(1e-9), tests=ProofTest(period), **more)


def test_the_long_run_of_a_rare_pair_keeps_its_digits():
    chain = maintained_chain(module(And("top", ["unit"]), rare_unit("unit", 10, count=2)), "top", math.inf, TIMES)
    assert (chain.mttf(), chain.steady_state(), chain.period) == close((1e17, 1e-16 / 3, 10))
    assert chain.probability(np.array([1e9, 1e9 + 5]))[0] == close([1e-16, 2.5e-17])
    assert chain.unreliability(np.array([1e17, math.inf]))[0] == close([1 - 1 / math.e, 1])
    assert chain.jumps(35).tolist() == [10, 20, 30]


def test_periods_with_no_common_multiple_are_followed_as_far_as_asked():
    system, times = module(And("top", ["a", "b"]), rare_unit("a", 1), rare_unit("b", math.sqrt(2))), np.array([50.5])
    chain = maintained_chain(system, "top", math.inf, times)
    assert chain.probability(times)[0] == close(0.5e-18 * (50.5 % math.sqrt(2)))
    assert chain.steady_state() is None
    with pytest.raises(LimitError, match="common multiple"):
        chain.mttf()


def test_a_profile_that_ends_leaves_its_last_rates():
    wear = Wear(Exponential(0.1), PowerStress(1, of="duty"))
    system = module(
        Event("top", mechanisms={"wear": wear}, repair=Repair(Exponential(1.0))), Profile("duty", [0, 2], [5, 1])
    )
    chain = solve(system, math.inf)
    assert chain.mttf() == close(2 * (1 - 1 / math.e) + 10 / math.e)
    assert (chain.steady_state(), chain.period) == (close(1 / 11), None)
    assert chain.frequency(np.array([2.0])) == close(0.5 * (2 + math.exp(-3)) / 3)


@pytest.mark.parametrize("detected", [0, 0.6])
def test_constant_repairs_of_independent_units_multiply(detected):
    keys = {"life": Exponential(2.5e-5), "detected": detected, "tests": ProofTest(8760), "repair": Repair(24)}
    times = np.array([8760.0, 18000.0, 26280.0])
    unit = solve(module(Event("top", **keys)), math.inf, times)
    pair = maintained_chain(module(And("top", ["unit"]), Event("unit", count=2, **keys)), "top", math.inf, times)
    assert ("extrapolated" in pair.detail, pair.warnings) == (bool(detected), ())
    assert pair.probability(times)[0] == close(unit.probability(times)[0] ** 2)
    edges = [0, *unit.jumps(times[-1] - 1), times[-1]]

    def mean(curve):
        return sum(integrate.fixed_quad(curve, *ends, n=30)[0] for ends in zip(edges, edges[1:])) / times[-1]  # noqa: B905, RUF007

    assert pair.mean_probability(times[-1:]) == close(mean(lambda at: unit.probability(at)[0] ** 2))
    assert pair.mean_frequency(times[-1:]) == close(mean(lambda at: 2 * unit.probability(at)[0] * unit.frequency(at)))


def test_constant_repairs_that_a_common_cause_starts_end_together():
    rate, repair = 1e-3, 8.0
    channel = Event("channel", Exponential(rate), count=2, repair=Repair(repair))
    system = module(And("top", ["channel"]), channel, CommonCause("group", ["channel"], "beta", [1.0]))
    assert solve(system, math.inf, [1e4]).steady_state() == close(rate * repair / (1 + rate * repair))
    assert solve(system, math.inf, [1e4], peak=True) is None  # it lies one repair time after the start


def test_constant_repairs_in_a_common_cause_group_agree_with_the_simulation():
    system, times = voting(0.02, 20, 0.5, 0.6, 0.2), np.array([19.0, 55.0])
    assert_sampled_alike(system, solve(system, math.inf, times), times, 100_000)


def test_a_time_that_constant_repairs_blur_is_passed_over_or_named():
    system = voting(2.5e-6, 8760, 8, 0.6, 0.02)
    assert solve(system, 12.0) is None
    assert "at the time 60" in solve(system, 87600.0, [60.0]).warnings[0]


def test_what_a_chain_cannot_follow_is_passed_over():
    inspected = Event("unit", Exponential(1.0), count=2, tests=ProofTest(1, replace_above=0.5))
    ageing = Event("unit", Weibull(1.0, 2.0), count=2, tests=ProofTest(1))
    sloping = Event("unit", mechanisms={"wear": Wear(Exponential(1.0), PowerStress(1, of="duty"))}, count=2)
    for unit in (inspected, ageing, sloping):
        assert solve(module(And("top", ["unit"]), unit, Profile("duty", [0, 1], [0, 1], between="linear")), 5.0) is None


def test_a_safety_function_needs_neither_numba_nor_scipy(cases):
    program = (
        "import sys, ftree; ftree.analyze(ftree.load(sys.argv[1]), times=87600);"
        "print({'numba', 'scipy'} & {*sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, cases / "voting_2oo3.toml"], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"
