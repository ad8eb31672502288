"""Speeds and loads that follow profiles, against sums over fine grids of time and against formulas."""

import math

import numpy as np
import pytest
from support.simulated import agrees, exactly, failure_times, simulate

import ftree
from gates.elements.profiles import Profile

DAY = Profile("p", [0, 0.3, 0.7], [0.5, 2, 0], period=1)
RAMP = Profile("p", [0, 4, 6], [0, 2, 1], between="linear")
SAW = Profile("p", [0, 0.5, 1], [0.2, 2, 0.2], between="linear", period=1.25)
PROFILES = pytest.mark.parametrize("profile", [DAY, RAMP, SAW], ids=["steps", "ramp", "saw"])
EDGES = np.linspace(0, 40, 400_001)
MIDDLES = (EDGES[:-1] + EDGES[1:]) / 2
SQUARE = ftree.PowerStress(2, of="p")


def when(gains, needed):
    """When gains over the grid add up to what is needed."""
    return np.interp(needed, np.append(0, np.cumsum(gains)), EDGES)


def closely(value):
    return pytest.approx(value, rel=1e-5, abs=0)


def part(name, mechanism, **keys):
    return ftree.Event(name, mechanisms={"m": mechanism}, **keys)


def pair(profile, mechanism, *others, **keys):
    """`b` carries half of a load of 2 that follows the profile, and all of it once `a` fails at 2.5."""
    gate = ftree.KofN("top", ["a", "b"], need=1, load=ftree.Load(2, profile="p", **keys))
    model = ftree.Model([gate, ftree.Event("a", 2.5), part("b", mechanism), profile, *others])
    return model, profile.at(MIDDLES) * np.where(MIDDLES < 2.5, 1, 2)


@PROFILES
@pytest.mark.parametrize("theta", [None, 0.6, 2.5])
def test_wear_with_a_macc_and_a_late_start(profile, theta):
    wear = ftree.Wear(20, SQUARE, "power" if theta else "exposure", theta)
    dependencies = [ftree.Mact("starts", "a", ["top"]), ftree.Macc("hastens", "b", ["top"], factor=1.5)]
    model = ftree.Model(
        [part("top", wear), ftree.Event("a", 1.4), ftree.Event("b", 3.1), *dependencies, profile], top="top"
    )
    speeds, ages = profile.at(MIDDLES) ** 2 * np.where(MIDDLES < 3.1, 1, 1.5), np.maximum(EDGES - 1.4, 0)
    assert failure_times(model)["top"] == closely(
        when((speeds / 20) ** (theta or 1) * np.diff(ages ** (theta or 1)), 1)
    )


@PROFILES
def test_a_profile_multiplies_a_hazard(profile):
    model = ftree.Model([part("top", ftree.Wear(ftree.Weibull(8, 2), SQUARE, "hazard")), profile], top="top")
    hazard = (profile.at(MIDDLES) ** 2 * np.diff((EDGES / 8) ** 2))[MIDDLES < 6.5].sum()
    assert agrees(
        simulate(model, [6.5], 300 if profile is not DAY else 20_000).probability("top")[0], -math.expm1(-hazard)
    )


@PROFILES
@pytest.mark.parametrize(
    "laws",
    [
        [ftree.PowerStress(2, 1.5)],
        [ftree.ExponentialStress(0.8), ftree.PowerStress(1, of="p")],
        [ftree.TableStress([0.5, 1, 1.01, 3], [0, 1, 9, 2])],
    ],
)
@pytest.mark.parametrize("rule", ["equal", "neighbours"])
def test_wear_under_a_shared_load(profile, laws, rule):
    model, loads = pair(profile, ftree.Wear(30, laws), rule=rule)
    speeds = math.prod(law.speed(profile.at(MIDDLES) if law.of else loads) for law in laws)
    assert failure_times(model)["b"] == closely(when(speeds * np.diff(EDGES), 30))


@PROFILES
@pytest.mark.parametrize(("strength", "fade"), [(3.5, None), (9, ftree.Fade(0.5, 8)), (9, ftree.Fade(0.5, 5, 0.5))])
def test_a_load_breaks_a_part_when_it_first_passes_the_strength(profile, strength, fade):
    model, loads = pair(profile, ftree.Overstress(strength, fade=fade))
    left = 1 - (1 - fade.to) * (MIDDLES / fade.at) ** fade.exponent if fade else 1
    assert failure_times(model)["b"] == pytest.approx(MIDDLES[np.argmax(loads > strength * left)], abs=1e-4)


def test_a_figure_at_a_step_is_the_one_just_before():
    model, _ = pair(DAY, ftree.Overstress(1.5))
    assert [estimate.value for estimate in simulate(model, [0.3, 0.3001], 1, ["b"]).probability("b")] == [0, 1]


def test_shocks_feel_the_load_just_before_them():
    model, _ = pair(DAY, ftree.Impact("s", 7), ftree.Shock("s", times=[0.3, 0.5, 0.8, 1.7, 3.1, 3.5, 4.5]))
    assert failure_times(model)["b"] == 3.5  # the hits are 0.5, 2, 0, 2, 1 and 4


@PROFILES
@pytest.mark.parametrize("decay", ["exponential", "power"])
def test_a_capacity_fades_with_its_load(profile, decay):
    capacity = ftree.Capacity(1, decay, 0.03, 2, 1.2 if decay == "power" else 1)
    gate = ftree.KofN("top", ["a"], demand=0.7, load=ftree.Load(1, profile="p"))
    model = ftree.Model([gate, ftree.Event("a", capacity=capacity), profile])
    rates = 0.03 * profile.at(MIDDLES) ** 2
    losses = (
        rates * np.diff(EDGES**1.2) if decay == "power" else np.exp(-rates * EDGES[:-1]) - np.exp(-rates * EDGES[1:])
    )
    assert failure_times(model)["top"] == closely(when(losses, 0.3))


def test_a_cold_spare_and_a_repair_take_up_the_profile_where_it_stands():
    spare = part("b", ftree.Wear(1.675, SQUARE), dormancy=0, repair=ftree.Repair(0.2))
    model = ftree.Model([ftree.Spare("top", ["a", "b"]), ftree.Event("a", 0.5), spare, DAY])
    steps = ftree.replay(model, until=3).steps
    # One whole period does the damage 0.3 / 4 + 0.4 * 4.
    assert [step.time for step in steps if step.element == "b"] == exactly([1.5, 1.7, 2.7, 2.9])


def test_a_billion_periods_are_skipped():
    model = ftree.Model([part("top", ftree.Wear(1.675e9 + 0.875, SQUARE)), DAY], top="top")
    assert failure_times(model, 2e9)["top"] == pytest.approx(1e9 + 0.5, abs=1e-5)


def test_profiles_with_a_lead_in_and_unlike_periods():
    others = [Profile("q", [0, 1], [1, 3], period=1.5), Profile("r", [0, 3.3], [2, 0.5])]
    laws = [SQUARE, *(ftree.PowerStress(1, of=other.name) for other in others)]
    model = ftree.Model([part("top", ftree.Wear(50, laws)), DAY, *others], top="top")
    speeds = DAY.at(MIDDLES) ** 2 * others[0].at(MIDDLES) * others[1].at(MIDDLES)
    assert failure_times(model)["top"] == closely(when(speeds * np.diff(EDGES), 50))


def test_periods_with_no_common_one_are_followed_to_a_given_time_and_refused_for_an_mttf():
    other = Profile("q", [0, 1], [1, 3], period=math.pi)
    model = ftree.Model([part("top", ftree.Wear(50, [SQUARE, ftree.PowerStress(1, of="q")])), DAY, other], top="top")
    expected = when(DAY.at(MIDDLES) ** 2 * other.at(MIDDLES) * np.diff(EDGES), 50)
    assert failure_times(model, 40)["top"] == pytest.approx(expected, abs=1e-3)
    with pytest.raises(ftree.LimitError, match="no common period"):
        simulate(model, (), 1, to_failure=True)


def test_wear_that_stops_for_good_makes_the_mttf_infinite_and_one_that_pauses_does_not():
    wear = part("top", ftree.Wear(ftree.Exponential(1), SQUARE))
    stops = simulate(ftree.Model([wear, Profile("p", [0, 1], [1, 0])], top="top"), (), 100, to_failure=True)
    assert stops.mttf("top").value == math.inf
    assert simulate(ftree.Model([wear, DAY], top="top"), (), 100, to_failure=True).warnings == ()


def test_a_house_event_switches_in_every_period():
    model = ftree.Model([ftree.Event("top", kind="house", profile="p"), DAY], top="top")
    sampler = simulate(model, [0.7, 0.8, 1, 10.5], 2)
    assert [estimate.value for estimate in sampler.probability("top")] == [1, 0, 0, 1]
    assert sampler.mean_frequency("top")[-1].value == exactly(10 / 10.5)


@pytest.mark.slow
@pytest.mark.parametrize("between", ["steps", "linear"])
def test_a_million_rows(between):
    times = np.arange(1_000_000.0)
    values = 1 + np.random.default_rng(0).random(len(times))
    profile = Profile("p", times.tolist(), values.tolist(), between=between)
    model = ftree.Model([part("top", ftree.Wear(ftree.Weibull(2e6, 2), SQUARE)), profile], top="top")
    left, right = values[:-1], values[1:]
    dose = (left**2 if between == "steps" else (left**2 + left * right + right**2) / 3).sum()
    assert agrees(simulate(model, [times[-1]]).probability("top")[0], -math.expm1(-((dose / 2e6) ** 2)))
