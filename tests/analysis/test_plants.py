"""Maintained plants: the control variate of a crew, and simulated curves joined with exact ones."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.integrate import quad
from support.clusters import ON_LOOPBACK

import ftree as ft
from ftree.analysis.outline import outline_plans
from ftree.analysis.planning import forecast, planner
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.request import Effort, Question
from ftree.exact.solve import solve

END = 2000.0
FIGURES = ("probability", "unreliability", "mean_probability", "failures", "mean_frequency", "mean_hidden_frequency")
CONTROL = "control variate"


def crewed(rate, repair_hours, **keys):
    """Two pairs on one crew, few enough for a Markov chain to give the truth."""
    crew = ft.Crew("team", 1)

    def part(name, factor, **more):
        repair = ft.Repair(ft.Exponential(mean=repair_hours * factor), crew)
        return ft.Event(name, ft.Exponential(rate=rate / factor), repair=repair, **more)

    pumps = ft.And("pumps", [part("a", 1, **keys), part("b", 1.5)])
    valves = ft.And("valves", [part("c", 2), part("d", 4, tests=[ft.ProofTest(500)], detected=0.5)])
    return ft.Model(top=ft.Or("top", [pumps, valves]), mission_time=END, time_unit="h")


def changed(model, *elements):
    return model.replace({element.name: element for element in (*model.elements, *elements)}.values())


@pytest.fixture
def no_chain(monkeypatch):
    """Have the modules with a crew or a spare simulated, as they are when they are too large for a chain."""

    def solve_others(module, *args, **options):
        is_hard = module.crews or any(isinstance(gate, ft.Spare) for gate in module.gates.values())
        return None if is_hard else solve(module, *args, **options)

    return lambda: monkeypatch.setattr(planner, "solve", solve_others)


def truth_of(model):
    solution, end = solve(model.system.restricted(["top"]), END, [END]), np.array([END])
    return {name: float(np.ravel(getattr(solution, name)(end))[0]) for name in FIGURES}


def check_coverage(runs, truth, most=1.0):
    """Of the runs, 95 % less three standard errors must cover, and their mean must be right."""
    for name, value in truth.items():
        estimates = [run[name] for run in runs]
        covered = np.mean([estimate.low <= value <= estimate.high for estimate in estimates])
        assert 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(runs)) <= covered <= most, name
        assert all(estimate.high > estimate.low for estimate in estimates), name
        values = [estimate.value for estimate in estimates]
        # Differences too rare for all the runs together are within the narrowest interval, over their number.
        unseen = min(estimate.high - estimate.low for estimate in estimates) / len(runs)
        stderr = max(np.std(values), math.sqrt(np.mean([estimate.stderr**2 for estimate in estimates])))
        assert abs(np.mean(values) - value) <= 4 * stderr / math.sqrt(len(runs)) + unseen, name


def controlled(model, seeds, histories):
    """Return the figures of a run with each seed. The twin is solved once."""
    system, found = model.system.restricted(["top"]), []
    question = Question(np.array([END]), average=True, frequency=True, tested=True)
    control = planner.Planner(system, ["top"], question, Effort()).plans("top").state.sampled[0].control
    for seed in range(seeds):
        module = SampledModule(system, question, Effort(seed=seed, workers=1), find_control=lambda: control)
        module.prepare(math.inf)
        module.extend(histories, deadline=None, progress=None)
        assert CONTROL in module.module.detail
        found.append({name: module.over_time(name, question.times)[0].estimate for name in FIGURES})
    return found


@pytest.mark.parametrize("runs", [10, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("rate", "repair_hours", "most"),
    [(1e-3, 20, 1.0), (2e-2, 100, 0.995), (2e-4, 1, 1.0), (2e-5, 5, 1.0)],
    ids=["now and then busy", "nearly always busy", "a difference is seldom seen", "a failure is seldom seen"],
)
def test_the_intervals_of_a_control_variate_cover(no_chain, rate, repair_hours, most, runs):
    model = crewed(rate, repair_hours)
    truth = truth_of(model)
    if truth["unreliability"] > 0.999:
        del truth["unreliability"]
    no_chain()
    check_coverage(controlled(model, runs, 1000), truth, most if runs > 100 else 1)


def test_a_control_variate_is_sharper_than_plain_histories(no_chain):
    model = crewed(1e-3, 3)
    no_chain()
    plain = ft.analyze(model, samples=4000).points[0].mean_probability
    assert controlled(model, 1, 4000)[0]["mean_probability"].stderr < plain.stderr / 3


def test_a_control_variate_is_right_with_modes(no_chain):
    pumps = crewed(1e-3, 20, modes={"stuck": 0.3, "leaks": 0.7})
    model = changed(pumps, ft.And("pumps", ["a.stuck", "b"]))
    exact = ft.analyze(model, average=True, method="exact").points[0]
    no_chain()
    result = ft.analyze(model, average=True)
    assert CONTROL in result.modules[0].detail
    for name in ("mean_probability", "failures", "unreliability"):
        estimate = getattr(result.points[0], name)
        assert abs(estimate.value - getattr(exact, name).value) < 4 * estimate.stderr


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["stock", "imperfect", "state"])
def test_other_upkeep_agrees_with_plain_histories(no_chain, feature):
    model = crewed(1e-3, 20)
    part = model.events["a"]
    if feature == "stock":
        repair = dataclasses.replace(part.repair, stock="seals")
        model = changed(model, dataclasses.replace(part, repair=repair), ft.Stock("seals", size=1, lead_time=300))
    elif feature == "imperfect":
        model = changed(model, ft.Event("a", ft.Weibull(2, 900), repair=dataclasses.replace(part.repair, restores=0.5)))
    else:
        model = model.replace(state=ft.State(100, log=[ft.LogEntry(99, "a", "failed")]))
    no_chain()
    result = ft.analyze(model, max_seconds=30)
    assert CONTROL not in result.modules[0].detail
    ours, plain = (run.points[0].mean_probability for run in (result, ft.analyze(model, samples=20_000, seed=1)))
    assert abs(ours.value - plain.value) < 4 * math.hypot(ours.stderr, plain.stderr)


def standby(name, rate, time=None, **keys):
    repair = ft.Repair(time or ft.Exponential(mean=30))
    duty = ft.Event(f"{name}_duty", ft.Exponential(rate=rate), repair=repair, **keys)
    return ft.Spare(name, [duty, ft.Event(f"{name}_spare", ft.Exponential(rate=2 * rate), repair=repair, dormancy=0)])


def valve(name, period=500):
    return ft.Event(
        name, ft.Exponential(rate=3e-4), repair=ft.Repair(ft.Exponential(mean=8)), tests=[ft.ProofTest(period)]
    )


def plant(rate, *, both=False, **keys):
    """A standby pair, or two, in series with some tested valves and in parallel with one."""
    pairs = [standby("first", rate, **keys), *[standby("second", rate)] * both]
    others = ft.And("valves", [valve(f"v{number}", 250 * (1 + number % 2)) for number in range(5)])
    return ft.Model(top=ft.Or("top", [ft.And("line", [*pairs, valve("bypass")]), others]), mission_time=END)


JOINED = ("mean_probability", "failures", "mean_frequency", "frequency")


def figures(result):
    return {name: getattr(result.points[0], name) for name in JOINED}


@pytest.mark.parametrize("runs", [4, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "model",
    [plant(2e-3), plant(5e-3, both=True), plant(1e-4), plant(2e-3, tests=[ft.ProofTest(400)])],
    ids=["one pair", "two under an AND", "seldom seen", "tested too"],
)
def test_the_intervals_of_joined_curves_cover(no_chain, model, runs):
    exact = figures(ft.analyze(model, average=True, frequency=True))
    assert all(estimate.is_exact for estimate in exact.values())
    no_chain()
    system, found, solved = model.system.restricted(["top"]), [], {}
    question = Question(np.array([END]), average=True, frequency=True, tested=True)
    for seed in range(runs):
        plans = planner.Planner(system, ["top"], question, Effort(seed=seed, workers=1), solved=solved).plans("top")
        assert plans.every is plans.state
        for module in plans.state.sampled:
            module.extend(2000, deadline=None, progress=None)
        found.append({name: plans.state.curves.over_time(name, question.times)[0].estimate for name in JOINED})
    check_coverage(found, {name: estimate.value for name, estimate in exact.items()})


def test_a_simulated_leaf_that_never_recovers_is_joined_too(no_chain):
    """The duty unit may be down from the start, and only then does its cold spare run."""
    spare = ft.Event("spare", ft.Exponential(rate=1e-3), dormancy=0)
    either = ft.Spare("pair", [ft.Event("doubtful", probability=0.3), spare])
    tested = [ft.Event(f"v{number}", ft.Exponential(rate=1e-3), tests=[ft.ProofTest(500)]) for number in range(2)]
    model = ft.Model(top=ft.And("top", [either, ft.Or("valves", tested)]), mission_time=END)
    no_chain()
    result = ft.analyze(model, average=True)

    def pair(time):
        return -0.3 * math.expm1(-1e-3 * time)

    def frequency(time):
        works = math.exp(-2e-3 * (time % 500))
        return pair(time) * 2e-3 * works + 0.3e-3 * math.exp(-1e-3 * time) * (1 - works)

    mean = quad(lambda time: -pair(time) * math.expm1(-2e-3 * (time % 500)), 0, END, points=[500, 1000, 1500])[0] / END
    point = result.points[0]
    assert (result.method, result.complete) == ("joined", True)
    assert abs(point.mean_probability.value - mean) < 4 * point.mean_probability.stderr
    assert abs(point.failures.value - quad(frequency, 0, END, points=[500, 1000, 1500])[0]) < 4 * point.failures.stderr


def test_a_pair_with_constant_repairs_leaves_the_rest_exact():
    model = plant(2e-3, time=ft.Lognormal(mu=3, sigma=0.5))
    result = ft.analyze(model, average=True)
    assert [module.name for module in result.modules if module.method == "simulation"] == ["first"]
    whole = ft.analyze(model, average=True, method="simulate", samples=100_000, seed=1)
    for name in ("mean_probability", "failures"):
        ours, plain = getattr(result.points[0], name), getattr(whole.points[0], name)
        assert ours.precision <= 0.01
        assert abs(ours.value - plain.value) < 4 * math.hypot(ours.stderr, plain.stderr)


@pytest.mark.slow
def test_a_leaf_too_rare_for_its_curve_sends_the_top_to_importance_sampling(no_chain):
    rare = [
        ft.And(f"p{number}", [valve(f"v{number}"), ft.Event(f"e{number}", probability=1e-12)]) for number in range(2)
    ]
    model = ft.Model(top=ft.Or("top", [standby("first", 1e-6), *rare]), mission_time=END)
    exact = ft.analyze(model).points[0].mean_probability.value
    no_chain()
    result = ft.analyze(model, max_seconds=20)
    assert result.method == "importance sampling"
    assert result.points[0].mean_probability.value == pytest.approx(exact, rel=0.1)


MODELS = pytest.mark.parametrize("model", [crewed(1e-3, 20), plant(5e-3)], ids=["control", "joined"])


@pytest.mark.slow
@MODELS
def test_the_workers_do_not_matter(no_chain, model):
    no_chain()
    one, three = (ft.analyze(model, average=True, workers=workers) for workers in (1, 3))
    assert one.points == three.points


@pytest.mark.slow
@MODELS
def test_a_dask_cluster_gives_the_same_figures(no_chain, model):
    distributed = pytest.importorskip("distributed")
    no_chain()
    with distributed.Client(n_workers=1, **ON_LOOPBACK, set_as_default=False) as client:
        remote = ft.analyze(model, average=True, executor=client.get_executor())
    assert remote.points == ft.analyze(model, average=True).points


def test_the_plan_names_the_control_variate(no_chain):
    no_chain()
    (outline,) = outline_plans(crewed(1e-3, 20), None, None, Effort())
    assert outline.parts[0].detail == "with a control variate: the same without crews, solved exactly"


def test_a_long_run_says_how_long_and_why(capsys):
    notice = forecast.Forecast("top", "4 events are tied by the crew 'team'.")
    notice.tell(1000, 2000, 0.002, math.inf)
    assert not capsys.readouterr().err
    notice.expect(91_000, "mean_probability", None)
    for _ in range(2):
        notice.tell(1000, 2000, 0.002, math.inf)
    assert capsys.readouterr().err == (
        "ftree: simulating 'top' will take about 3 min more, for 91,000 histories to give the mean probability to "
        "±1 %. 4 events are tied by the crew 'team'.\n"
    )


def test_a_simulation_gives_the_notice_once_it_knows_its_pace(monkeypatch, capsys):
    monkeypatch.setattr(forecast, "LONG_SECONDS", 0)
    monkeypatch.setattr(forecast, "_SETTLED_SECONDS", 0)
    module = SampledModule(crewed(1e-3, 20).system.restricted(["top"]), Question(np.array([END])), Effort(), "A crew.")
    module.prepare(math.inf)
    module.extend(5000, deadline=None, progress=None)
    assert "for 5,000 histories. A crew." in capsys.readouterr().err


@pytest.mark.parametrize(("duty_hours", "spare_hours"), [(24, 48), (24, 8), (16, 24)])
def test_a_standby_pair_with_unlike_constant_repairs_is_exact(duty_hours, spare_hours):
    """A hot spare is independent of its duty unit, so the pair is down with the product of their long-run shares."""
    rate, times = 1e-3, np.array([5000.0])
    parts = [
        ft.Event(f"part{hours}", ft.Exponential(rate=rate), repair=ft.Repair(hours), dormancy=1)
        for hours in (duty_hours, spare_hours)
    ]
    solution = solve(ft.Model(top=ft.Spare("pair", parts)).system.restricted(["pair"]), 5000, times)
    down = [rate * hours / (1 + rate * hours) for hours in (duty_hours, spare_hours)]
    assert solution.probability(times)[0][0] == pytest.approx(math.prod(down), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("figure", ["probability", "mean_probability"])
def test_the_twin_sharpens_the_importance_of_events_that_a_crew_ties(no_chain, figure):
    model = crewed(1e-3, 8)
    exact = {event.name: event for event in ft.importance(model, figure=figure).events}
    no_chain()
    simulated = {event.name: event for event in ft.importance(model, figure=figure, seed=3).events}
    for name, event in simulated.items():
        for measure in ("probability", "birnbaum", "criticality", "raw"):
            assert abs(getattr(event, measure) - getattr(exact[name], measure)) <= 4.5 * event.stderr[measure]
    # The tested valve is mostly down unseen, which no crew changes. Plain histories would not do half as well.
    chance = exact["d"].probability
    assert simulated["d"].stderr["probability"] < 0.1 * math.sqrt(chance * (1 - chance) / 1e6)
