import dataclasses
import itertools
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings, strategies as st
from scipy import integrate, stats
from support.clusters import ON_LOOPBACK

import ftree
from ftree import And, Event, Exponential, Fdep, KofN, Load, Macc, Model, Or, Pand, PowerStress, Wear, Weibull
from ftree.analysis.studies import common_draws
from ftree.cli.main import cli
from ftree.elimination import choice
from ftree.figures.study_plots import plot_sensitivity


def named(result):
    return {element.name: element for element in result.elements}


def near(estimate, right, share=0.02):
    """Within 4.5 standard errors, and those small enough to mean something."""
    return abs(estimate.value - right) <= 4.5 * estimate.stderr + 1e-9 * abs(right) and estimate.stderr <= share * abs(
        right
    )


def unit(name, rate=1.0, **keys):
    return Event(name, life=Exponential(rate), **keys)


@settings(max_examples=30)
@given(st.data())
def test_static_logic_with_fdeps_agrees_with_its_truth_table(data):
    names, coin = list("abcd"), data.draw(st.sampled_from([1, 0.3]))
    chances = {name: data.draw(st.sampled_from([1e-12, 0.1, 0.6, 1.0])) for name in names}
    some = st.lists(st.sampled_from(names), min_size=2, max_size=3, unique=True)
    left, right, (cause, *struck), (back, first, *_) = (data.draw(some) for _ in range(4))
    kind, holds = data.draw(st.sampled_from([(And, min), (Or, max), (ftree.Xor, lambda x, y: x != y)]))
    links = {"link": (cause, struck, coin), "other": (back, [first], 1)}
    elements = [And("left", left), Or("right", right), *(Event(it, probability=p) for it, p in chances.items())]
    elements += [Fdep(name, trigger, targets, probability=p) for name, (trigger, targets, p) in links.items()]

    def chance(never=None, always=None):
        total = 0.0
        for *states, heads in itertools.product([False, True], repeat=5):
            failed = ({it for it, state in zip(names, states, strict=True) if state} | {always}) - {never}
            for name, (trigger, targets, _) in [*links.items()] * 3:
                if trigger in failed and name != never and (heads or name == "other"):
                    failed |= set(targets) - {never}
            weights = (p if it else 1 - p for it, p in zip([*states, heads], [*chances.values(), coin], strict=True))
            total += math.prod(weights) * holds(failed >= set(left), bool(failed & set(right)))
        return pytest.approx(total, rel=1e-9, abs=0)

    found = ftree.sensitivity(Model(elements, top=kind("top", ["left", "right"])))
    assert found.base.value == chance() and found.base.is_exact and {*left, *right} <= named(found).keys()
    for element in found.elements:
        assert element.without.value == chance(never=element.name)
        assert element.kind == "fdep" or element.failed.value == chance(always=element.name)


def test_thousands_of_events_take_a_few_passes(monkeypatch):
    pairs = [And(f"g{i}", [Event(f"{name}{i}", probability=1e-3 + i * 1e-6) for name in "ab"]) for i in range(1000)]
    kind, columns = type(choice.quantifier({}, ["a"])), []
    for name in ("probability", "birnbaum"):
        real = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *it, real=real: columns.append(np.shape(it[-1])[1]) or real(*it))
    found = ftree.sensitivity(Model(top=Or("top", pairs)))
    assert [element.name for element in found.elements[:2]] == ["a999", "b999"] and len(found.elements) == 2000
    assert 0 < sum(columns) <= 3


def test_mean_lives_of_a_static_top_and_those_that_are_infinite():
    worn = Event("c", mechanisms={"fast": Wear(Exponential(3)), "slow": Wear(Exponential(0.5))})
    found = ftree.sensitivity(Model(top=Or("top", [And("both", [unit("a"), unit("b", 2)]), worn])), mttf=True)

    def life(c):
        return 1 / (1 + c) + 1 / (2 + c) - 1 / (3 + c)

    by = named(found)
    figures = [found.base, by["a"].without, by["a"].failed, by["c"].without, by["c"].failed, by["c.fast"].without]
    assert [figure.value for figure in figures] == pytest.approx(
        [life(3.5), 1 / 3.5, 1 / 5.5, life(0), 0, life(0.5)], rel=1e-9
    )
    assert by["c.slow"].change_without.value == pytest.approx(life(3) - life(3.5), rel=1e-8)
    assert "event c (" in found.verdict and "mechanism c.fast (" in found.verdict
    endless = named(
        ftree.sensitivity(Model(top=And("top", [Event("a", life=7), Event("p", probability=0.3)])), mttf=True)
    )
    assert (endless["a"].without.value, endless["a"].change_without.value) == (math.inf, 0)
    assert endless["p"].failed.value == pytest.approx(7, rel=1e-9) and endless["p"].change_failed.value == -math.inf


@pytest.mark.parametrize("figure", ["mean_probability", "frequency", "mean_frequency", "steady_state", "b10", "mttf"])
def test_any_figure_is_that_of_the_model_written_without_the_event(figure):
    def parts(name, rate):
        return unit(name, rate, repair=ftree.Repair(Exponential(5)))

    def analysed(top):
        result = ftree.analyze(Model(top=top), times=2, mttf=True, average=True, frequency=True)
        return pytest.approx((vars(result) | vars(result.points[0]))[figure].value, rel=1e-7)

    a, b, c = parts("a", 1), parts("b", 2), parts("c", 0.1)
    top = Or("top", [And("both", [a, b]), c])
    found = ftree.sensitivity(Model(top=top, mission_time=2), figure=figure)
    assert found.base.value == analysed(top) and named(found)["a"].without.value == analysed(c)
    assert named(found)["a"].failed.value == analysed(Or("top", [b, c]))


def test_a_shared_load_and_copies_alone_and_together():
    pump = Event("pump", count=2, mechanisms={"seal": Wear(Exponential(1), PowerStress(2))})
    model = Model(top=Or("top", [KofN("pair", [pump], need=1, load=Load(2)), unit("pipe", 0)]))
    found = ftree.sensitivity(model, mttf=True)
    by = named(found)
    figures = [found.base.value, by["pair"].without.value, by["pump_2"].failed.value, by["pump"].failed.value]
    assert figures == pytest.approx([1 / 2 + 1 / 4, 1 / 2 + 1, 1 / 4, 0], rel=1e-8)
    assert (by["pair"].kind, by["pump"].kind, by["pump_2"].like) == ("load", "events", "pump_1")
    assert by["pump.seal"].without.value == math.inf and "pump_2" not in [it.name for it in found.distinct]


def test_copies_in_different_places_are_told_apart():
    found = named(ftree.sensitivity(Model(top=Pand("top", [unit("u", count=2)])), time=1))
    assert (found["u_1"].failed.value, found["u_2"].failed.value) == pytest.approx((-math.expm1(-1), 0))


@pytest.mark.parametrize("gate, independent", [(And, 1.0), (Pand, 0.5)])
def test_a_common_cause_group_is_taken_away_whole(gate, independent):
    group = ftree.CommonCause("pair", ["a", "b"], "beta", [0.2])
    found = named(ftree.sensitivity(Model([group], top=gate("top", [unit("a"), unit("b")])), time=1))
    assert found["pair"].without.value == pytest.approx(independent * math.expm1(-1) ** 2, rel=1e-9)
    assert found["pair[all]"].without.value == pytest.approx(independent * math.expm1(-0.8) ** 2, rel=1e-9)
    assert found["a"].without.value == 0 and found.keys() == {"a", "b", "a.life", "b.life", "pair", "pair[all]"}


def test_an_event_under_a_seq_can_be_failed_from_the_start():
    model = Model([ftree.Seq("order", ["a", "b"]), unit("a")], top=And("top", [unit("b"), unit("c")]))
    found = named(ftree.sensitivity(model, time=1))
    assert (found["b"].failed.value, found["a"].without.value) == pytest.approx((-math.expm1(-1), 0))


def board(factor, *others):
    """A part that wears faster once its fan has failed, and its survival by quadrature."""
    part = Event("board", life=Weibull(1.5, 2.5))
    model = Model([Macc("hot", unit("fan"), [part], factor=factor)], top=Or("top", [part, *others]))

    def survival(t):
        def after(s):
            return math.exp(-s - ((s + factor * (t - s)) / 1.5) ** 2.5)

        return math.exp(-t - (t / 1.5) ** 2.5) + integrate.quad(after, 0, t)[0]

    return model, survival


def test_common_draws_resolve_a_change_far_below_the_noise_of_the_figures():
    model, survival = board(1.02)
    found = ftree.sensitivity(model, time=0.9, samples=100_000)
    hot, plain = named(found)["hot"], -math.expm1(-(0.6**2.5))
    assert hot.without.is_exact and hot.without.value == pytest.approx(plain) and near(found.base, 1 - survival(0.9))
    assert (
        near(hot.change_without, plain - 1 + survival(0.9), 0.1) and hot.change_without.stderr < found.base.stderr / 4
    )


def test_only_the_module_that_changes_is_simulated_again(monkeypatch):
    model, survival = board(3, *(unit(f"e{i}", 0.01) for i in range(50)))
    played, real = [], common_draws._play
    monkeypatch.setattr(common_draws, "_play", lambda order, stop: played.append(order.system) or real(order, stop))
    found = ftree.sensitivity(model, mttf=True, samples=20_000)

    def life(curve, rate):
        return integrate.quad(lambda t: curve(t) * math.exp(-rate * t), 0, 10)[0]

    by = named(found)
    assert len(played) == 4 and max(len(it.events) for it in played) == 2 and found.method == "joined"
    assert near(found.base, life(survival, 0.5))
    assert near(by["e7"].change_without, life(survival, 0.49) - life(survival, 0.5))
    assert near(by["fan"].failed, life(stats.weibull_min(2.5, scale=0.5).sf, 0.5))
    assert by["board"].without.value == pytest.approx(2, rel=1e-4) and by["e7"].failed == ftree.Estimate.exact(0)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"time": 0.9}, {"mttf": True}])
def test_the_interval_of_a_change_covers_the_truth(options):
    model, survival = board(1.1, unit("other", 0.5))

    def gain(t):
        return (math.exp(-((t / 1.5) ** 2.5)) - survival(t)) * math.exp(-t / 2)

    right = integrate.quad(gain, 0, 10)[0] if "mttf" in options else -gain(0.9)
    changes = [
        named(ftree.sensitivity(model, samples=3200, seed=number, **options))["hot"].change_without
        for number in range(40)
    ]
    assert sum(change.low <= right <= change.high for change in changes) >= 34  # 95 % less three standard errors
    assert np.std([change.value for change in changes]) == pytest.approx(
        np.mean([change.stderr for change in changes]), rel=0.35
    )


@pytest.mark.slow
def test_a_rare_module_gets_importance_sampling():
    ordered = Pand("ordered", [Event(name, life=Weibull(100, 2)) for name in "ab"])
    model = Model([Macc("hot", "a", ["b"], factor=1)], top=Or("top", [ordered, Event("c", probability=1e-9)]))
    found, p = ftree.sensitivity(model, time=1, precision=0.05), -math.expm1(-1e-4)
    by = named(found)
    assert near(found.base, p**2 / 2 + 1e-9, 0.03) and near(by["a"].failed, p + 1e-9, 0.03) and found.complete
    assert by["hot"].change_without.low <= 0 <= by["hot"].change_without.high < 0.15 * found.base.value


def test_workers_do_not_change_the_result_and_progress_is_told():
    model, told = board(3)[0], []
    found = ftree.sensitivity(model, time=1, samples=640, workers=1, progress=lambda *it: told.append(it))
    with ThreadPoolExecutor(2) as pool:
        assert found == ftree.sensitivity(model, time=1, samples=640, executor=pool)
    assert told[-1] == (4 * 640, 4 * 640) and found.histories == 640


def test_a_run_that_is_cut_short_says_so():
    def interrupt(done, _):
        if done > 100_000:
            raise KeyboardInterrupt

    found = ftree.sensitivity(board(3)[0], time=1, precision=1e-3, progress=interrupt)
    assert not found.complete and "interrupted" in found.warnings[-1] and len(found.elements) == 3
    with pytest.raises(ftree.AnalysisError, match="No exact method"):
        ftree.sensitivity(board(3)[0], time=1, method="exact")
    with pytest.raises(ftree.AnalysisError, match="has no time"):
        ftree.sensitivity(board(3)[0], time=1, mttf=True)


def test_the_chart_has_its_bars_where_the_figures_are():
    found = ftree.sensitivity(Model(top=Or("top", [Event("a", probability=0.1), Event("b", probability=0.5)])))
    ax = plot_sensitivity(found).axes[0]
    assert [yticklabel.get_text() for yticklabel in ax.get_yticklabels()] == ["b", "a"]
    assert [patch.get_x() + patch.get_width() for patch in ax.patches] == pytest.approx([0.1, 1, 0.5, 1])
    with pytest.raises(ftree.AnalysisError, match="infinite"):
        plot_sensitivity(dataclasses.replace(found, base=ftree.Estimate.exact(math.inf)))


@pytest.mark.slow
def test_the_command_names_what_costs_the_stabilizer_most(tmp_path):
    words = ["sensitivity", "example:stabilizer", "--mttf", "--samples", "3200", "-o", str(tmp_path / "s.csv")]
    lines = [line.split()[:2] for line in CliRunner().invoke(cli, words).stdout.splitlines()]
    assert ["mechanism", "RL.MD"] in lines and ["MACC", "voltage_up"] in lines
    assert "voltage_up,macc" in (tmp_path / "s.csv").read_text()
    ran = CliRunner().invoke(cli, ["sensitivity", "example:stabilizer", "--top", "R1", "--mttf", "--average"])
    assert ran.exit_code == 2 and "one figure" in ran.stderr


def test_json_has_the_agreed_fields(cases):
    words = ["sensitivity", str(cases / "sensitivity.toml"), "--time", "900", "--samples", "640", "--json"]
    (result,) = json.loads(CliRunner().invoke(cli, words).stdout)["results"]
    hot = next(element for element in result["elements"] if element["name"] == "hot")
    assert (hot["kind"], hot["failed"]) == ("macc", None) and hot["without"]["value"] == pytest.approx(0.2852176299)


def test_a_sequence_with_a_shared_load_under_it(cases):
    found = named(ftree.sensitivity(ftree.load(cases / "event_tree_sharing.toml"), top="hot", time=72, samples=20_000))
    alone = -math.expm1(-(0.72**2))
    assert near(found["pumps"].without, 0.2 * 0.99 * 0.9 * alone**2) and found["fan"].failed.value == 0
    assert near(found["pump_1"].failed, 0.2 * 0.99 * 0.9 * -math.expm1(-(1.44**2)))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_figures():
    distributed = pytest.importorskip("distributed")
    model = board(3, unit("other"))[0]
    with distributed.Client(n_workers=1, **ON_LOOPBACK, set_as_default=False) as client:
        found = ftree.sensitivity(model, mttf=True, samples=640, executor=client.get_executor(pure=False))
    assert found == ftree.sensitivity(model, mttf=True, samples=640)
