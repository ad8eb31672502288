"""One event on its own: its frequency, and its figures under profiles and maintenance."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from ftree.exact import events
from ftree.exact.integrate import time_averages
from ftree.exact.markov.recognise import maintained_chain
from ftree.exact.parts.recognise import maintained_part
from ftree.exact.solve import solve
from gates.elements.events import Event
from gates.elements.maintenance import ProofTest, Repair, Replacement
from gates.elements.mechanisms import ExponentialStress, PowerStress, Wear
from gates.elements.profiles import Profile
from gates.errors import AnalysisError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull

FIGURES = ("failures", "mean_probability", "frequency", "hidden_frequency", "mean_frequency", "mean_hidden_frequency")


def system_of(*elements, **more):
    return Model(list(elements), top="part", **more).system


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


def quad(curve, *edges):
    return sum(integrate.quad(curve, *ends, epsabs=0, epsrel=1e-11)[0] for ends in zip(edges, edges[1:]))  # noqa: B905, RUF007


def part(life=None, times=(), **keys):
    return solve(system_of(Event("part", life, **keys)), math.inf, times)


def test_averages_over_many_times_keep_their_digits():
    times = np.array([1e-9, 0.0, 2.5, 1e4, 1.0])
    assert time_averages(lambda at: at**3, times) == close(times**3 / 4, 1e-9)
    assert time_averages(np.floor, times[2:3], [1, 2]) == close([0.8], 1e-9)
    assert time_averages(Weibull(1.0, 0.3).density, times[2:]) == close(
        -np.expm1(-(times[2:] ** 0.3)) / times[2:], 1e-8
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"life": Lognormal(1.0, 0.7)},
        {"life": Normal(1.0, 2.0)},
        {"life": Erlang(3, 0.5)},
        {"mechanisms": {"a": Wear(Weibull(4.0, 0.6)), "b": Wear(Gamma(2.5, 1.0), PowerStress(1, 0.5), "hazard")}},
        {"mechanisms": {"a": Wear(Uniform(1.0, 9.0), PowerStress(2, 0.8))}},
        {"probability": "exponential(0.2, time)"},
        {"probability": "0.5 * weibull(3, 2, 0.5, time)"},
    ],
)
def test_the_frequency_of_an_event_that_stays_failed_is_the_slope_of_its_probability(keys):
    system, times = system_of(Event("part", **keys)), np.array([0.7, 2.0, 5.0])
    before, after = (events.chances(system.events["part"], times + it, system)[0] for it in (-1e-5, 1e-5))
    assert events.frequency(system.events["part"], times, system) == close((after - before) / 2e-5)


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        ("glm(0, 0.1, 2, time)", {"repair": Repair(Exponential(2.0))}),
        ("periodic_test(0.1, 2, 1, clock)", {"tests": ProofTest(2, 1)}),
        ("periodic_test(0.1, 2, 2, 1, time)", {"tests": ProofTest(2, 1), "repair": Repair(Exponential(2.0))}),
        (
            "periodic_test(0.1, 0.1, 2, 2, 1, 0, 0, 1, 1, 0, time)",
            {"tests": ProofTest(2, 1), "repair": Repair(Exponential(2.0))},
        ),
    ],
)
def test_a_formula_has_the_frequency_of_the_unit_that_it_stands_for(formula, keys):
    system = system_of(Event("part", probability="named"), parameters={"named": formula, "clock": "time"})
    times, unit = np.array([0.5, 1.0, 3.0, 7.7]), part(Exponential(0.1), **keys)
    assert events.frequency(system.events["part"], times, system) == close(unit.frequency(times))
    assert events.hidden_frequency(system.events["part"], times, system) == close(unit.hidden_frequency(times))


@pytest.mark.parametrize("formula", ["0.001 * time", "exponential(0.1, 2 * time)", "exponential(0.1 * time, time)"])
def test_any_other_formula_is_refused_by_name(formula):
    system = system_of(Event("part", probability=formula))
    with pytest.raises(AnalysisError, match="'part' is a formula in time"):
        events.frequency(system.events["part"], np.ones(1), system)


@pytest.mark.parametrize(
    "keys",
    [
        {"repair": Repair(Erlang(2, 5.0))},
        {"tests": ProofTest(1.5, 0.4)},
        {"tests": [ProofTest(1.5, coverage=0.6), ProofTest(3)], "repair": Repair(0.25)},
        slow({"tests": [ProofTest(1, coverage=0.6, duration=0.1), ProofTest(3)], "repair": Repair(0.25)}),
        {"tests": ProofTest(1, 0, duration=0.2), "replace": Replacement(period=2.5)},
        {"tests": ProofTest(2), "detected": 0.3},
        {"tests": [ProofTest(1.5, coverage=0.6), ProofTest(3)], "detected": 0.3, "repair": Repair(Exponential(3.0))},
        slow({"tests": ProofTest(1), "detected": 0.3, "repair": Repair(Exponential(300.0))}),
        slow({"tests": ProofTest(2, duration=0.5), "detected": 0.5, "repair": Repair(Erlang(2, 3.0))}),
        {"replace": Replacement(period=3), "detected": 0.5, "repair": Repair(Exponential(1.0))},
        {"replace": Replacement(period=3)},
    ],
)
def test_the_renewal_equation_agrees_with_the_chain_on_a_life_in_phases(keys):
    system, times = system_of(Event("part", Erlang(2, 0.6), **keys)), np.array([0.01, 1.0, 2.07, 6.0, 9.3, 500.7])
    chain = maintained_chain(system, "part", math.inf, times)
    unit = maintained_part(system, times, by_sums=True) or maintained_part(system, times, by_sums=False)
    for name in ("probability", "unreliability"):
        assert np.array(getattr(unit, name)(times[:-1])) == close(np.array(getattr(chain, name)(times[:-1]))), name
    for name in FIGURES:
        assert getattr(unit, name)(times) == close(getattr(chain, name)(times)), name
    assert (unit.mttf(), unit.steady_state()) == close((chain.mttf(), chain.steady_state()))


@pytest.mark.parametrize("shapes", [slow((0.5, 0.7)), (1.5, 3.0), slow((30.0, 0.4))])
def test_gamma_lives_and_repairs_of_one_scale_add_up(shapes):
    life, repair = shapes
    times, cycles = np.array([0.02, 0.9, 7.0, 45.0]), np.arange(200)[:, None]
    failed = special.gammainc(cycles * (life + repair) + life, times)
    down = (failed - special.gammainc((cycles + 1) * (life + repair), times)).sum(axis=0)
    unit = part(Gamma(life, 1.0), times[life > 9 :], repair=Repair(Gamma(repair, 1.0)))
    assert unit.probability(times)[0] == pytest.approx(down, rel=1e-6, abs=1e-20)
    assert unit.failures(times) == pytest.approx(failed.sum(axis=0), rel=1e-6, abs=1e-20)
    assert unit.steady_state() == close(repair / (life + repair))


@pytest.mark.parametrize(("rate", "repair"), [(0.5, 1.3), (1e-9, 0.01)])
def test_a_constant_repair_delays_a_poisson_stream(rate, repair):
    times, count = np.array([0.005, 1.0, 2.0, 11.0]), np.arange(1, 40)[:, None]
    failed, back = (special.gammainc(count, rate * np.maximum(times - it * repair, 0)) for it in (count - 1, count))
    unit = part(Exponential(rate), times, repair=Repair(repair))
    assert unit.probability(times)[0] == close((failed - back).sum(axis=0))
    assert unit.probability(np.array([1e12]))[0] == close(rate * repair / (1 + rate * repair))


def test_replacement_by_age_with_repair_has_the_long_run_of_one_cycle():
    unit = part(Weibull(3.0, 2.0), [60.0], replace=Replacement(2.0), repair=Repair(Uniform(0.5, 2.5)))
    up, fails = quad(lambda age: math.exp(-((age / 3) ** 2)), 0, 2), -math.expm1(-4 / 9)
    share = 1.5 * fails / (up + 1.5 * fails)
    assert (unit.mttf(), unit.steady_state()) == close((up / fails, share))
    assert unit.probability(np.array([60.0]))[0] == close(share, 1e-5)
    assert unit.unreliability(np.array([201.0]))[1] == close(math.exp(-400 / 9 - 1 / 9))


def test_a_tested_unit_is_down_until_the_test_after_its_failure():
    tests = np.arange(2000) * 720.0
    share = 1 - 2e4 * math.gamma(1.4) / (720 * np.exp(-((tests / 2e4) ** 2.5)).sum())
    assert part(Weibull(2e4, 2.5), tests=ProofTest(720)).steady_state() == close(share)


def test_a_quiet_stretch_is_not_taken_for_the_long_run():
    sudden = part(Uniform(100.2, 100.8), [403.9], tests=ProofTest(1))
    assert sudden.failures(np.array([403.9])) == close(4)
    slowly_mended = part(Exponential(100.0), [61.005], tests=ProofTest(1), repair=Repair(60))
    assert slowly_mended.probability(np.array([61.005]))[1] == close(math.exp(-0.5))


def test_a_failure_that_no_test_can_find_lasts_for_ever():
    unit = part(Exponential(0.1), tests=ProofTest(1, coverage=0.9))
    assert unit.steady_state() == 1
    assert unit.failures(np.array([1e6])) == close(10)


def test_a_unit_that_is_always_replaced_in_time_never_fails():
    unit = part(Uniform(5.0, 6.0), replace=Replacement(3.0))
    assert (unit.mttf(), unit.steady_state()) == (math.inf, 0)


def test_the_frequency_at_an_inspection_is_the_one_just_before_it():
    # A life under 200 has failed or been replaced by 100, so only the units that were new then can fail.
    unit = part(Exponential(0.01), tests=ProofTest(100, replace_above=0.5))
    assert unit.frequency(np.array([200.0])) == close(-math.expm1(-2) * 0.01 / math.e)


def test_an_inspection_that_always_replaces_is_a_periodic_replacement():
    times = np.array([0.5, 3.0, 40.2])
    inspected = part(Weibull(3.0, 2.0), tests=ProofTest(1, replace_above=0))
    assert inspected.probability(times)[0] == close(-np.expm1(-((np.array([0.5, 1, 0.2]) / 3) ** 2)))
    assert inspected.mttf() == close(quad(lambda age: math.exp(-((age / 3) ** 2)), 0, 1) / -math.expm1(-1 / 9))


def test_an_initiator_and_a_switched_house():
    times = np.array([0.0, 1.0, 2.0, 4.0, 9.5])
    initiator = part(frequency=0.5)
    assert not initiator.probability(times)[0].any()
    assert (initiator.unreliability(times)[1], initiator.mttf()) == (close(np.exp(-times / 2)), 2)
    system = system_of(Event("part", kind="house", profile="p"), Profile("p", [0, 1, 2], [0, 3, 0], period=4))
    house = solve(system, math.inf)
    assert house.probability(times)[0].tolist() == [0, 0, 1, 0, 1]
    assert house.failures(times).tolist() == [0, 0, 1, 1, 3]
    assert house.mean_probability(times) == close([0, 0, 0.5, 0.25, 2.5 / 9.5])
    assert (house.mttf(), house.steady_state(), house.fails_at_set_times) == (1, 0.25, True)


def profiled(wear, *profiles):
    return solve(system_of(Event("part", mechanisms={"wear": wear}), *profiles), math.inf)


@pytest.mark.parametrize("between", ["steps", "linear"])
@pytest.mark.parametrize(("history", "theta"), [("exposure", None), ("power", 0.6), ("power", 2.0), ("hazard", None)])
def test_each_history_is_an_integral_over_the_changing_speed(history, theta, between):
    cycle = Profile("cycle", [0, 1, 2], [0.2, 2, 0.5], between=between, period=3)
    drift = Profile("drift", [0, 4], [0, 1], between=between)
    laws = [PowerStress(2.5, of="cycle"), ExponentialStress(0.7, of="drift")]
    unit = profiled(Wear(Weibull(9.0, 1.5), laws, history, theta), cycle, drift)
    power, exponent = theta or 1, theta or (1.5 if history == "hazard" else 1)

    def rate(time):
        speed = float(cycle.at(time)) ** 2.5 * math.exp(0.7 * (float(drift.at(time)) - 1))
        return speed**power * exponent * time ** (exponent - 1)

    for time in (0.5, 3.0, 11.4):
        hazard = (quad(rate, *range(math.ceil(time)), time) ** (1 / exponent) / 9) ** 1.5
        assert unit.probability(np.array([time]))[0] == close(-math.expm1(-hazard), 1e-8)
    before, after = unit.probability(np.array([7.5 - 1e-5, 7.5 + 1e-5]))[0]
    assert unit.frequency(np.array([7.5])) == close((after - before) / 2e-5)


@pytest.mark.parametrize(("history", "theta"), [("exposure", None), ("power", 2.0), ("hazard", None)])
@pytest.mark.parametrize("periods", [30_000, 10**8])
def test_whole_periods_are_skipped(history, theta, periods):
    wear = Wear(Weibull(periods, 2.0), PowerStress(1, of="duty"), history, theta)
    unit = profiled(wear, Profile("duty", [0, 0.25], [1, 0], period=1))
    squares = (periods / 4 + 0.125) ** 2 if history == "exposure" else periods * (periods - 1) / 4 + periods / 16
    squares += 0 if history == "exposure" else periods / 4 + 1 / 64
    assert unit.probability(np.array([periods + 0.125]))[1] == close(math.exp(-squares / periods**2), 1e-9)
    assert unit.mttf() == close(periods * math.gamma(1.5) * (4 if history == "exposure" else 2), 3 / periods + 1e-7)


@pytest.mark.parametrize("periods", [300, 2**12, 2**17])
def test_a_mean_life_takes_in_the_ripple_of_a_cycle(periods):
    unit = profiled(
        Wear(Exponential(4 / periods), PowerStress(1, of="duty")), Profile("duty", [0, 0.25], [1, 0], period=1)
    )
    assert unit.mttf() == close(periods / 4 + 0.75 / math.expm1(1 / periods), 3e-7)


def test_a_part_that_stops_wearing_may_last_for_ever():
    unit = profiled(Wear(Exponential(0.1), PowerStress(1, of="duty")), Profile("duty", [0, 5], [2, 0]))
    assert (unit.steady_state(), unit.mttf()) == (close(1 - 1 / math.e), math.inf)


@pytest.mark.slow
def test_a_profile_of_a_million_rows():
    times = np.arange(1e6)
    profile = Profile("load", times.tolist(), (1 + times % 2).tolist(), between="linear")
    unit = profiled(Wear(Weibull(3e6, 2.0), PowerStress(2, of="load")), profile)
    assert unit.probability(np.array([9e5]))[1] == close(math.exp(-((0.3 * 7 / 3) ** 2)), 1e-9)
    assert unit.mean_probability(np.array([9e5])) == close(1 - math.sqrt(math.pi) / 1.4 * math.erf(0.7))
