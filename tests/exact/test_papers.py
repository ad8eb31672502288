"""The papers' formulas against their recomputed values, and against high-precision arithmetic."""

import itertools
import math

import mpmath
import numpy as np
import pytest
import scipy.stats
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from ftree import papers
from gates.elements.events import Capacity
from gates.elements.mechanisms import Fade, PowerStress
from gates.errors import AnalysisError
from gates.numbers.distributions import Erlang, Exponential, Gamma, Lognormal, Normal, Uniform, Weibull


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def printed(text):
    """Equal to a figure to the digits with which it is given."""
    mantissa, _, exponent = text.partition("e")
    return pytest.approx(float(text), abs=0.5 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2])))


def equation_6(rates, time, digits):
    with mpmath.workdps(digits):
        rates = [mpmath.mpf(float(rate)) for rate in rates]
        terms = (mpmath.exp(-a * time) * mpmath.fprod(b / (b - a) for b in rates if b is not a) for a in rates)
        reliability = mpmath.fsum(terms)
        return float(reliability), float(1 - reliability)


PANEL = {"life": Weibull(200_000, 2), "load": 10, "stress": PowerStress(1.5)}


class TestYang:
    @pytest.mark.parametrize(
        ("need", "right"),
        [(10, "0.9988371421"), (12, "0.9912344157"), (13, "0.9778257758"), (14, "0.9477150715"), (15, "0.8865804634")],
    )
    def test_the_solar_panel_for_each_k(self, need, right):
        assert papers.tampered_failure_rate(20, need=need, **PANEL).reliability(131_400) == printed(right)

    def test_the_distribution_of_k_equation_24_and_the_joint_value(self):
        capacity = Capacity(1, rate=1 / 6e6, load_exponent=-4)
        found = papers.growing_k(20, 131_400, capacity=capacity, demand=10, samples=1_000_000, **PANEL)
        pairs = [(found.distribution[k], right) for k, right in enumerate([0.0027, 0.1681, 0.6782, 0.1510], 12)]
        for estimate, right in [*pairs, (found.weighted, 0.9437), (found.joint, 0.9704)]:
            # Four standard errors of the difference from a reference of 4e6 histories, and its rounding.
            assert abs(estimate.value - right) < 4 * estimate.stderr * math.sqrt(1.25) + 5e-5

    def test_without_fading_k_is_constant_and_both_answers_agree(self):
        found = papers.growing_k(20, 131_400, capacity=Capacity(0.1), demand=1.4, **PANEL)
        assert list(found.distribution) == [14]
        assert found.weighted.value == printed("0.9477150715")
        assert abs(found.joint.value - 0.9477150715) < 4 * found.joint.stderr

    def test_a_capacity_that_is_gone_meets_no_demand(self):
        found = papers.growing_k(20, 2, capacity=Capacity(1, "power", rate=1), demand=1, samples=50, **PANEL)
        assert (found.reliability_given, found.joint.value) == ({21: 0.0}, 0.0)

    @pytest.mark.parametrize("time", [400, 900, 1000, 1200, 2200])
    def test_a_thousand_equal_stages_are_erlang(self, time):
        life, erlang = papers.staged_life([1] * 1000), scipy.stats.gamma(1000)
        assert (life.unreliability(time), life.reliability(time)) == close((erlang.cdf(time), erlang.sf(time)))

    @pytest.mark.parametrize("time", [1e-6, 3, 200])
    def test_nearly_equal_stages(self, time):
        rates = 1 + 1e-13 * np.arange(12)
        life = papers.staged_life(rates)
        assert (life.reliability(time), life.unreliability(time)) == close(equation_6(rates, time, 400))

    @pytest.mark.parametrize("time", [1e-5, 2e-4, 0.02, 0.5])
    def test_stages_with_rates_far_apart(self, time):
        rates = np.geomspace(1e7, 1e2, 160)
        life = papers.staged_life(rates)
        assert (life.reliability(time), life.unreliability(time)) == close(equation_6(rates, time, 700))

    def test_a_thousand_units_that_feel_no_load_are_binomial(self):
        life = papers.tampered_failure_rate(1000, need=300, life=Weibull(1, 2), load=1, stress=PowerStress(0))
        times = np.array([0.6, 1.1, 1.8])
        working = scipy.stats.binom(1000, np.exp(-(times**2)))
        assert life.unreliability(times) == close(working.cdf(299))
        assert life.reliability(times) == close(working.sf(299))

    @pytest.mark.parametrize(
        ("life", "survival"),
        [
            (Gamma(2.5, 2), lambda t: mpmath.gammainc(2.5, t / 2, regularized=True)),
            (Erlang(3, 0.5), lambda t: mpmath.gammainc(3, t / 2, regularized=True)),
            (Normal(1, 9), lambda t: mpmath.ncdf((1 - t) / 9) / mpmath.ncdf(1 / 9)),
            (Lognormal(0, 0.1), lambda t: mpmath.ncdf(-mpmath.log(t) / 0.1)),
            (Weibull(3, 1.2, -1), lambda t: mpmath.exp((1 / 3) ** 1.2 - ((t + 1) / 3) ** 1.2)),
            (scipy.stats.expon(scale=2), lambda t: mpmath.exp(-t / 2)),
        ],
    )
    def test_a_light_load_outlives_the_range_of_the_baselines_survival(self, life, survival):
        expected = [float(survival(mpmath.mpf(time)) ** 1e-3) for time in (2, 4000)]
        assert papers.staged_life([1e-3], life=life).reliability([2, 4000]) == close(expected)

    def test_mttf(self):
        # Three equal stages on the clock (t / 5) ^ 2: the mean square root of a gamma variate.
        assert papers.staged_life([4] * 3, life=Weibull(5, 2)).mttf() == close(2.5 * math.gamma(3.5) / math.gamma(3))
        assert papers.staged_life([1, 4], life=Exponential(mean=8)).mttf() == close(10)
        assert papers.staged_life([1, 0]).mttf() == math.inf


class TestKim:
    @pytest.mark.parametrize(("n", "delta"), [(1, 0.5), (4, 1.3), (9, 0.8)])
    def test_n_out_of_n(self, n, delta):
        assert papers.cluster(n, rate=0.02, exponent=delta).reliability(5) == close(math.exp(-0.1 * n ** (1 - delta)))

    @pytest.mark.parametrize(("n", "expected"), [(4, 0.00754867427), (8, 0.01012915402)])
    def test_one_spare_at_the_actual_load(self, n, expected):
        assert papers.cluster(n, rate=0.02, exponent=0.8, spare=1).unreliability(5) == close(expected)

    def test_one_spare_at_the_rated_load(self):
        unit = math.exp(-0.1 * 4**-0.8)
        life = papers.cluster(5, rate=0.02, exponent=0.8, spare=1, rated=True)
        assert life.reliability(5) == close(unit**5 + 5 * unit**4 * (1 - unit))

    @pytest.mark.parametrize(("delta", "best"), [(0.8, 1), (1, 1), (1.001, 12)])
    @pytest.mark.parametrize("time", [1e-18, 5, 5000])
    def test_more_units_help_exactly_when_delta_is_above_one(self, delta, best, time):
        assert papers.best_cluster_size(range(1, 13), time, rate=0.02, exponent=delta) == best

    def test_the_best_size_can_lie_inside_the_range(self):
        def reliability(n):
            unit = math.exp(-0.1 * (n - 1) ** -0.9)
            return unit**n + n * unit ** (n - 1) * (1 - unit)

        best = papers.best_cluster_size(range(2, 13), 5, rate=0.02, exponent=0.9, spare=1, rated=True)
        assert 2 < best == max(range(2, 13), key=reliability) < 12


class TestSharifi:
    slopes = (0.01, 0.02, 0.03)
    lives = tuple(Weibull(math.sqrt(2 / slope), 2) for slope in slopes)

    def test_the_example(self):
        parallel = papers.unlike_units(self.lives)
        assert parallel.mttf() == printed("14.64048226")
        assert parallel.reliability(10) == printed("0.8067768874")
        assert parallel.reliability(150) == printed("1.386343e-49")

    def test_states_solve_the_papers_equations(self):
        def slope(time, chances):
            chances, change = chances.reshape(2, 2, 2), np.zeros((2, 2, 2))
            for unit, rate in enumerate(self.slopes):
                flow = np.moveaxis(chances, unit, 0)[0] * rate * time
                np.moveaxis(change, unit, 0)[:] += [-flow, flow]
            return change.ravel()

        expected = solve_ivp(slope, (0, 10), np.eye(8)[0], rtol=1e-11, atol=1e-14).y[:, -1]
        assert papers.state_probabilities(self.lives, 10).ravel() == close(expected, 1e-8)
        assert papers.state_probabilities(self.lives, [1, 10]).shape == (2, 2, 2, 2)

    @pytest.mark.parametrize("need", [1, 2, 3, 4])
    def test_k_out_of_n_with_any_lives(self, need):
        lives = [Weibull(3, 2), Lognormal(1, 0.5), Uniform(1, 6), Exponential(0.2)]

        def reliability(time):
            up = [life.frozen().sf(time) for life in lives]
            states = (state for state in itertools.product([0, 1], repeat=4) if sum(state) >= need)
            return sum(math.prod(q if works else 1 - q for q, works in zip(up, state, strict=True)) for state in states)

        assert papers.unlike_units(lives, need=need).reliability(2.5) == close(reliability(2.5))

    def test_mttf_of_two_out_of_three(self):
        def term(*slopes):
            return math.sqrt(math.pi / (2 * sum(slopes)))

        expected = sum(term(*pair) for pair in itertools.combinations(self.slopes, 2)) - 2 * term(*self.slopes)
        assert papers.unlike_units(self.lives, need=2).mttf() == close(expected)


SURGES = {"size": Normal(400, 40), "strength": Normal(600, 60), "fade": Fade(2 / 3, 10_000, 4.092, "system")}
PLANT = {"need": 3, "rate": 1.5, "repair_rate": 1}


class TestFang:
    def test_the_index_and_the_chance(self):
        assert papers.reliability_index(6528, **SURGES) == printed("2.38439")
        assert papers.shock_failure_chance(6528, **SURGES) == printed("8.5537e-3")

    def test_the_example_with_the_printed_chance(self):
        plant = papers.repairable_shocks(4, chance=8.775e-4, **PLANT)
        assert max(np.linalg.eigvals(plant.generator()[:2, :2]).real) == printed("-2.7415e-5")
        assert plant.reliability(4333.3) == printed("0.888006")
        assert plant.reliability(6667) == printed("0.832972")
        assert plant.mttf() == printed("36477.1")

    def test_the_generator_holds_equation_23(self):
        generator = papers.repairable_shocks(4, chance=8.775e-4, **PLANT).generator()
        assert generator[0, 2:] / 1.5 == close([4.6119e-6, 2.7004e-9, 5.9291e-13], 1e-4)
        assert generator[1, 3:] / 1.5 == close([2.3080e-6, 6.7568e-10], 1e-4)

    @pytest.mark.parametrize("shocks_while_down", [True, False])
    @pytest.mark.parametrize("crews", [1, 3])
    def test_any_k_and_n(self, shocks_while_down, crews):
        generator = np.diag(0.5 * np.minimum(np.arange(1, 7), crews), -1)
        for down in range(6 if shocks_while_down else 3):
            generator[down, down + 1 :] = 2 * scipy.stats.binom.pmf(np.arange(1, 7 - down), 6 - down, 0.1)
        generator -= np.diag(generator.sum(axis=1))
        plant = papers.repairable_shocks(
            6, need=4, rate=2, repair_rate=0.5, chance=0.1, crews=crews, shocks_while_down=shocks_while_down
        )
        assert plant.steady_state() == close(expm(generator * 500)[0])
        assert plant.probability(3) == close(expm(generator * 3)[0, 3:].sum())
        assert plant.reliability(3) == close(expm(generator[:3, :3] * 3)[0].sum())
        assert plant.mttf() == close(-np.linalg.inv(generator[:3, :3])[0].sum())

    def test_a_varying_chance(self):
        plant = papers.repairable_shocks(4, **PLANT, **SURGES)
        assert plant.unreliability([0, 1000, 4000]) == close([0, 0.234537483, 0.6797902972], 1e-8)

    def test_a_varying_chance_on_one_unit_keeps_both_tails(self):
        laws = {"size": Normal(400, 10), "strength": Normal(600, 15), "fade": Fade(0.5, 500)}
        unit = papers.repairable_shocks(1, need=1, rate=0.2, repair_rate=0, **laws)

        def chance(time):
            left = max(1 - time / 1000, 0)
            return scipy.stats.norm.sf((600 * left - 400) / math.hypot(15 * left, 10))

        times = [1, 50, 400, 2000]
        hazards = np.array([0.2 * quad(chance, 0, time, epsabs=0, epsrel=1e-12, limit=200)[0] for time in times])
        assert unit.unreliability(times) == close(-np.expm1(-hazards), 1e-7)
        assert unit.reliability(times) == close(np.exp(-hazards), 1e-7)

    def test_a_chance_that_rises_steeply_from_nothing(self):
        laws = {"size": Normal(100, 5), "strength": Normal(600, 6), "fade": Fade(0, 1e4, 50)}
        unit = papers.repairable_shocks(1, need=1, rate=100, repair_rate=0, **laws)

        def chance(time):
            left = 1 - (time / 1e4) ** 50
            return scipy.stats.norm.sf((600 * left - 100) / math.hypot(6 * left, 5))

        hazard = 100 * quad(chance, 9900, 9958, epsabs=0, epsrel=1e-10, limit=200)[0]
        assert unit.unreliability(9958) == close(-math.expm1(-hazard), 1e-6)

    def test_the_largest_shock(self):
        # The largest of very many exponential shocks is Gumbel.
        largest = papers.largest_shock(Exponential(mean=3), rate=2, time=500)
        assert largest.cdf(20) == close(math.exp(-1000 * math.exp(-20 / 3)))
        assert largest.mean() == close(3 * (math.log(1000) + np.euler_gamma))
        assert largest.sd() == close(3 * math.pi / math.sqrt(6))
        single = papers.largest_shock(Normal(-1, 2), rate=1e-12, time=1)
        assert (single.mean(), single.sd()) == close((-1, 2))

    @pytest.mark.parametrize(
        ("size", "strength", "expected"),
        [
            (Weibull(1, 3), Weibull(1e6, 3), 1 / (1 + 1e18)),
            (Exponential(mean=1), Uniform(2, 4), (math.exp(-2) - math.exp(-4)) / 2),
            (Lognormal(0, 3), Lognormal(10, 4), scipy.stats.norm.sf(2)),
            (Exponential(mean=1), 50, math.exp(-50)),
            (2, Uniform(1, 5), 0.25),
            (2, 2, 0),
        ],
    )
    def test_the_chance_for_other_laws(self, size, strength, expected):
        assert papers.shock_failure_chance(0, size=size, strength=strength) == close(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: papers.tampered_failure_rate(3, need=4, **PANEL), "only 3 units"),
        (lambda: papers.tampered_failure_rate(2.5, need=1, **PANEL), "whole number"),
        (lambda: papers.tampered_failure_rate(3, need=1, **PANEL | {"life": 5}), "must be a Distribution"),
        (lambda: papers.tampered_failure_rate(3, need=1, **PANEL | {"stress": 2}), "must be a StressLaw"),
        (lambda: papers.unlike_units([Weibull(-1, 2)]), "scale is -1"),
        (lambda: papers.unlike_units([1]).reliability([1, -1]), "0 or more"),
        (lambda: papers.staged_life([1, math.nan]), "each rate"),
        (lambda: papers.staged_life([]), "number of rates"),
        (lambda: papers.cluster(1, rate=1, exponent=1, spare=1), "to spare"),
        (lambda: papers.best_cluster_size([], 1, rate=1, exponent=1), "no sizes"),
        (lambda: papers.state_probabilities([1] * 40, 1), "too many states"),
        (lambda: papers.repairable_shocks(4, chance=0.1, **PLANT, **SURGES), "either chance"),
        (lambda: papers.repairable_shocks(4, chance=2, **PLANT), "from 0 to 1"),
        (lambda: papers.repairable_shocks(4, **PLANT, **SURGES | {"fade": Fade(0.5, 9)}), 'clock="system"'),
        (lambda: papers.repairable_shocks(4, **PLANT, **SURGES | {"size": Gamma(2, 9)}), "both normal"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(AnalysisError, match=message):
        call()
