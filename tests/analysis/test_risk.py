import dataclasses
import itertools
import json
import math

import pytest
from click.testing import CliRunner
from scipy.integrate import quad
from support.event_trees import RandomModel, by_brute_force, nonzero, values
from support.exchange import read

import ftree
from ftree import And, Event, EventTree, Exponential, Model, Or, Sequence
from ftree.analysis.event_trees.risk import risk
from ftree.analysis.event_trees.risk_checks import event_tree_findings
from ftree.analysis.planning.nodes import node_probabilities
from ftree.cli.main import cli
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Pand, Spare
from gates.elements.event_trees import Alignment, Branch, Path, Phase, Rule, Step, Substitution
from gates.elements.maintenance import ProofTest
from gates.errors import AnalysisError, LimitError, ModelError


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def both_ways(first, second, initiator="leak", name="response"):
    """The four sequences of two headings."""
    sequences = {
        "calm": Sequence(working=[first, second], end="safe"),
        "puff": Sequence(failed=second, working=first, end="release"),
        "hot": Sequence(failed=first, working=second, end="damage"),
        "worst": Sequence(failed=[first, second], end="release"),
    }
    return EventTree(name, initiator, sequences)


def plant(*more, leak=0.2, **header):
    chances = [Event(name, probability=p) for name, p in {"bus": 0.01, "fan": 0.1, "pumps": 0.05}.items()]
    gates = [Or("cooling", ["bus", "pumps"]), Or("venting", ["bus", "fan"])]
    return Model([*chances, *gates, Event("leak", frequency=leak), both_ways("cooling", "venting"), *more], **header)


def with_fire(fire=3.0, **options):
    """A second initiator, whose release needs the pumps and the fan."""
    ends = {"burn": Sequence(failed=["pumps", "fan"], end="release")}
    return plant(Event("fire", frequency=fire), EventTree("blaze", "fire", ends, partial=True), **options)


def chances(result):
    return {sequence.name: sequence.probability.value for sequence in result.initiators[0].sequences}


def run(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def test_shared_events_and_success_branches_count():
    result = ftree.risk(plant())
    expected = {"calm": 0.99 * 0.95 * 0.9, "puff": 0.99 * 0.95 * 0.1, "hot": 0.99 * 0.05 * 0.9, "worst": 0.01495}
    assert chances(result) == near(expected) and list(chances(result)) == list(expected)
    assert result.end("release").frequency.value == near(0.2 * 0.109) and not result.warnings


@pytest.mark.parametrize("seed", range(16))
def test_random_trees_agree_with_brute_force(seed):
    text = RandomModel(seed).text
    assert nonzero(values(ftree.risk(read(text)))) == near(nonzero(by_brute_force(text)))


def test_initiators_add_up_by_frequency_alone():
    result = ftree.risk(with_fire())
    assert (
        result.end("release").frequency.value == near(0.0218 + 3 * 0.005) and result.end("release").probability is None
    )
    assert [initiator.name for initiator in result.initiators] == [
        "leak",
        "fire",
    ] and result.total.frequency.value == near(0.215)
    unknown = ftree.risk(with_fire(None))
    assert unknown.total.frequency is None and "no frequency" in unknown.warnings[0]
    assert [initiator.name for initiator in ftree.risk(with_fire(), top="hot").initiators] == ["leak"]


def test_models_are_summed_and_their_units_must_agree():
    assert ftree.risk([plant(), plant(leak=0.3)]).end("release").frequency.value == near(0.5 * 0.109)
    assert "in several files" in ftree.risk([plant(), plant()]).warnings[0]
    with pytest.raises(AnalysisError, match="different units"):
        ftree.risk([plant(time_unit="h"), plant(time_unit="year")])


def test_the_initiator_has_occurred_in_its_own_tree():
    sequences = {"out": Sequence(failed="power"), "on": Sequence(working="power")}
    events = [Event("storm", frequency=2), Event("trip", frequency=5), Event("diesel", probability=0.1)]
    model = Model([*events, And("power", ["storm", "diesel"]), EventTree("tree", ["storm", "trip"], sequences)])
    assert {
        initiator.name: initiator.sequence("out").frequency.value for initiator in ftree.risk(model).initiators
    } == near({"storm": 0.2, "trip": 0})
    with pytest.raises(AnalysisError, match="through a dependency"):
        ftree.risk(model.replace([*model.elements, Fdep("floods", "storm", ["diesel"])]))


def standby_pair():
    """One heading is the primary of the other."""
    units = [Event("duty", Exponential(1)), Event("spare", Exponential(2), dormancy=0)]
    return Model([*units, Spare("pair", ["duty", "spare"]), Event("leak", frequency=1), both_ways("duty", "pair")])


STANDBY = {"calm": math.exp(-1), "hot": math.exp(-1) - math.exp(-2), "worst": (1 - math.exp(-1)) ** 2, "puff": 0}


def test_headings_that_share_a_dynamic_part_are_solved_together():
    assert chances(ftree.risk(standby_pair(), time=1)) == pytest.approx(STANDBY, rel=1e-7, abs=1e-14)


def test_a_heading_does_not_wake_a_spare():
    model = standby_pair()
    model = model.replace(
        [*(element for element in model.elements if element.table != "event_trees"), both_ways("duty", "spare")]
    )
    assert chances(ftree.risk(model, time=1)) == pytest.approx(STANDBY, rel=1e-7, abs=1e-14)


def test_simulated_sequences_and_their_sums_have_honest_intervals():
    result = ftree.risk(standby_pair(), time=1, method="simulate", samples=20_000, seed=3)
    for sequence in result.initiators[0].sequences:
        assert abs(sequence.probability.value - STANDBY[sequence.name]) <= 4 * sequence.probability.stderr
    parts = [result.initiators[0].sequence(name).probability for name in ("puff", "worst")]
    assert result.end("release").probability.stderr == near(sum(part.stderr for part in parts))
    assert result.total.probability.low <= 1 == result.total.probability.high and result.seed == 3


def test_tested_headings_show_their_means_unasked():
    valves = [Event(name, Exponential(1e-3), tests=[ProofTest(100)]) for name in "ab"]
    model = Model([*valves, Event("leak", frequency=0.5), both_ways("a", "b")], mission_time=300)
    mean = quad(lambda t: math.expm1(-t / 1000) ** 2, 0, 100)[0] / 100
    worst = ftree.risk(model).initiators[0].sequence("worst")
    assert (worst.probability.value, worst.mean_frequency.value) == near((math.expm1(-0.1) ** 2, mean / 2), 1e-7)
    assert ftree.risk(model, average=True).initiators[0].sequence("worst").probability.value == near(mean, 1e-7)
    assert ftree.cut_sets(model, top="worst").sets[0].frequency == near(mean / 2, 1e-6)


def split(*factors):
    paths = {f"s{at}": Path([Step(factor=it)], sequence=f"S{at}") for at, it in enumerate(factors)}
    ends = {f"S{at}": Sequence(end="any") for at in range(len(factors))}
    return EventTree("split", "leak", ends, branches={"start": Branch(fork="F", paths=paths)})


def test_factors_may_depend_on_time():
    model = Model([Event("leak", frequency=1), split("exponential(1, time)", "exp(-time)")])
    assert chances(ftree.risk(model, time=2))["S1"] == near(math.exp(-2))
    assert chances(ftree.risk(model, time=2, average=True))["S1"] == near(-math.expm1(-2) / 2)
    with pytest.raises(AnalysisError, match="Give a time"):
        ftree.risk(model)


def test_the_cut_sets_of_an_end_state_have_frequencies():
    result = ftree.cut_sets(with_fire(), top="release")
    assert [(str(cut_set), cut_set.frequency) for cut_set in result.sets] == [
        ("leak: fan", near(0.02)),
        ("fire: fan, pumps", near(0.015)),
        ("leak: bus", near(0.002)),
    ]
    assert (result.count, result.figure, result.sets[0].share) == (3, "frequency", near(0.02 / 0.037))
    assert ftree.cut_sets(with_fire(), top="release", cutoff=0.01).count == 2
    assert [cut_set.events for cut_set in ftree.cut_sets(plant(), top="hot").sets] == [("pumps",)]


def release(bus=0.01, fan=0.1, pumps=0.05):
    return 0.2 * (1 - (1 - bus) * (1 - fan)) + 3 * pumps * fan


def test_importance_is_that_of_the_summed_frequency():
    result = ftree.importance(with_fire(), top="release")
    assert (result.probability, result.figure) == (near(release()), "frequency")
    assert {event.name for event in result.events} == {"bus", "fan", "pumps"}
    for event in result.events:
        failed, working = release(**{event.name: 1}), release(**{event.name: 0})
        assert (event.birnbaum, event.raw, event.rrw) == near(
            (failed - working, failed / release(), release() / working)
        )


def test_sensitivity_is_that_of_the_summed_frequency():
    result = ftree.sensitivity(with_fire(), top="release")
    assert result.base.value == near(release())
    expected = {name: release(**{name: 0}) for name in ("bus", "fan", "pumps")}
    assert {element.name: element.without.value for element in result.elements} == near(expected)


def test_an_uncertain_frequency_is_drawn_once():
    model = Model([Event("leak", frequency="uniform_deviate(1, 3)"), split(0.25, 0.75)])
    result = ftree.uncertainty(model, top="any", samples=4000, seed=1)
    assert result.point == near(2) and abs(result.mean.value - 2) < 4 * result.mean.stderr
    assert result.sd == near(1 / math.sqrt(3), 0.04) and result.figure == "frequency"


def test_analyze_and_sweep_take_an_end_state():
    point = ftree.analyze(with_fire(), top="release").points[0]
    assert (point.frequency.value, point.probability.value) == near((release(), release() / 3.2))
    assert ftree.analyze(with_fire(), top="fire/release").points[0].probability.value == near(0.005)
    with pytest.raises(AnalysisError, match="no life"):
        ftree.analyze(plant(), top="release", mttf=True)
    with pytest.raises(AnalysisError, match="several initiators"):
        ftree.importance(with_fire(None), top="release")


def trains(*more):
    events = [Event(name, probability=p) for name, p in zip("abcdr", (0.1, 0.2, 0.3, 0.4, 0.5), strict=True)]
    return Model([*events, And("top", [Or("one", ["a", "b"]), Or("two", ["c", "d"])]), *more], top="top")


def test_a_declarative_substitution_changes_every_result_and_is_named():
    model = trains(Substitution("apart", "and(a, c)", delete=True), Substitution("saved", "and(b, d)", "r"))
    expected = 0.28 * 0.58 - 0.03 - 0.97 * 0.08 * 0.5
    result = ftree.analyze(model)
    assert result.points[0].probability.value == near(expected) and "apart, saved" in result.warnings[0]
    ranked = ftree.importance(model)
    assert ranked.probability == near(expected) and "apart, saved" in ranked.warnings[0]
    assert {cut_set.events for cut_set in ftree.cut_sets(model).sets} == {("a", "d"), ("b", "c"), ("b", "d", "r")}


def test_the_gates_below_a_top_event_keep_their_own_figures():
    model = trains(Substitution("apart", "and(a, c)", delete=True))
    nodes = node_probabilities(model, [0])
    assert (nodes["top"][0].value, nodes["one"][0].value) == near((0.28 * 0.58 - 0.03, 0.28))
    both = ftree.analyze_all(model, top=["top", "one"])
    assert both[1].points[0].probability.value == near(0.28 - 0.03)


def test_logic_that_fits_no_exact_method_gets_bounds(monkeypatch):
    def too_large(*_, **__):
        raise LimitError("Too large.")

    monkeypatch.setattr("ftree.analysis.planning.planner.quantifier", too_large)
    result = risk(plant(), max_seconds=2)
    total = result.end("release").probability
    assert result.initiators[0].method == "bounds" and total.low * (1 - 1e-9) <= 0.109 <= total.high * (1 + 1e-9)
    with pytest.raises(LimitError, match="No exact method"):
        ftree.risk(plant(), method="exact")


def test_a_substitution_with_a_source_only_rewrites_cut_sets():
    model = trains(Substitution("swap", "and(a, c)", "r", source="a"), Substitution("drop", "and(b, d)", source="b"))
    result = ftree.cut_sets(model)
    assert [(cut_set.events, cut_set.probability) for cut_set in result.sets] == [
        (("d",), 0.4),
        (("c", "r"), 0.15),
        (("b", "c"), 0.06),
    ]
    assert "rewrite minimal cut sets" in result.warnings[0] and ftree.cut_sets(model, cutoff=0.1).count == 2
    assert ftree.analyze(model).points[0].probability.value == near(0.28 * 0.58)


def test_each_phase_lasts_its_share_of_the_time():
    phases = {"normal": Phase(0.75), "service": Phase(0.25, {"out": True})}
    top = And(
        "top",
        [
            Event("a", Exponential(1)),
            Or("other", [Event("b", probability=0.1), Event("out", kind="house", state=False)]),
        ],
    )
    tree = EventTree("tree", Event("leak", frequency=2), {"bad": Sequence(failed=top)}, partial=True)
    model = Model([tree, Alignment("year", phases)], mission_time=1)
    each = [-0.1 * math.expm1(-0.75), -math.expm1(-0.25)]
    expected = [*each, 0.75 * each[0] + 0.25 * each[1]]
    assert [phase.points[0].probability.value for phase in ftree.analyze(model).phases] == near(expected)
    result = ftree.risk(model)
    assert [phase.total.probability.value for phase in result.initiators[0].phases] == near(expected)
    assert result.total.frequency.value == near(2 * expected[2])


def with_sequences(**sequences):
    model = plant()
    return model.replace(
        [
            *(element for element in model.elements if element.table != "event_trees"),
            EventTree("tree", "leak", sequences),
        ]
    )


def test_overlap_is_judged_on_the_full_logic():
    model = with_sequences(one=Sequence(failed="cooling"), two=Sequence(failed="fan"))
    with pytest.raises(ModelError, match=r"'(one|two)' and '(one|two)' overlap"):
        ftree.risk(model)
    imported = model.replace([*model.elements[:-1], dataclasses.replace(model.elements[-1], may_overlap=True)])
    assert "overlap" in ftree.risk(imported).warnings[0]
    apart = with_sequences(one=Sequence(failed="bus"), two=Sequence(working="cooling"), three=Sequence("pumps", "bus"))
    assert event_tree_findings(apart) == ([], [])


def test_a_gap_gets_a_warning():
    assert "do not cover" in event_tree_findings(with_sequences(one=Sequence(failed="cooling"))).warnings[0]
    assert "do not cover" in event_tree_findings(Model([Event("leak"), split(0.3, 0.6)])).warnings[0]
    assert event_tree_findings(Model([Event("leak"), split(0.3, 0.7)])) == ([], [])


def test_headings_that_a_dynamic_part_keeps_apart_are_no_error():
    units = [Event(name, Exponential(1)) for name in "ab"]
    orders = [Pand("ab", ["a", "b"]), Pand("ba", ["b", "a"])]
    tree = EventTree("tree", "leak", {order.name.upper(): Sequence(failed=order) for order in orders}, partial=True)
    result = ftree.risk(Model([*units, Event("leak"), tree]), time=1)
    assert result.total.probability.value == near(math.expm1(-1) ** 2, 1e-7) and "may overlap" in result.warnings[0]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            [EventTree("t", (), {"s": Sequence(failed="coling")})],
            "heading 'coling' is not defined. Did you mean 'cooling'",
        ),
        ([EventTree("t", "lek", {"s": Sequence()})], "initiator 'lek' is not defined"),
        ([EventTree("t", "leak", {"s": Sequence()})], "starts 'response' too"),
        ([EventTree("t", (), {"s": Sequence("fan", "fan")})], "both failed and working"),
        ([EventTree(a, (), {"s": Sequence(link=b)}) for a, b in ("tu", "ut")], "links form a cycle: t -> u -> t"),
        (
            [EventTree("t", (), {"s": Sequence(steps=[Step(rule="r")])}), Rule("r", [Step(link="t")])],
            "links form a cycle",
        ),
        ([Rule("r", [Step(rule="r")])], "rules form a cycle"),
        ([Rule("r", [Step(set={"fan": True})])], "'fan' is no house event"),
        ([Rule("r", [Step("state(cooling, faild)")])], "state 'faild' is not defined"),
        ([Rule("r", [Step(formula="both(fan, bus)")])], "no connective 'both'"),
        ([Rule("r", [Step(factor="p")])], "no parameter 'p'"),
        ([EventTree("t", (), branches={"start": Branch(branch="start")})], "branches form a cycle"),
        ([Alignment("a", {"p": Phase(0.5)})], "add up to 0.5"),
        ([Substitution("s", "fan")], "no effect"),
    ],
)
def test_problems_are_named(more, message):
    with pytest.raises(ModelError, match=message):
        plant(*more)


def test_a_tree_with_too_many_paths_ends_at_a_limit(monkeypatch):
    monkeypatch.setattr("gates.sequences.scenarios.MAX_PATHS", 100)
    names = ["start", *(f"b{number}" for number in range(60))]
    branches = {a: Branch(fork=a, paths=dict.fromkeys("xy", Path(branch=b))) for a, b in itertools.pairwise(names)}
    tree = EventTree("t", Event("leak"), {"s": Sequence()}, branches=branches | {names[-1]: Branch(sequence="s")})
    with pytest.raises(ModelError, match="over 100 paths"):
        Model([tree])


def test_the_command_prints_tables_and_json(tmp_path):
    ftree.save(with_fire(), path := tmp_path / "plant.toml")
    assert "All 2 initiators" in run("risk", path, "-o", tmp_path / "risk.csv").stdout
    assert "leak,,end state,release,," in (tmp_path / "risk.csv").read_text(encoding="utf-8-sig")
    data = json.loads(run("risk", path, "--json").stdout)
    assert [result["name"] for result in data["results"]] == ["leak", "fire"] and data["total"]["frequency"][
        "value"
    ] == near(0.215)
    assert data["results"][1]["sequences"][0]["end"] == "release"


def test_commands_point_to_each_other(tmp_path):
    ftree.save(Model([Event("leak"), split(0.5, 0.5)]), path := tmp_path / "split.toml")
    assert "ftree risk" in run("analyze", path).stderr and run("check", path).exit_code == 0
    assert "ftree analyze" in run("risk", "example:pumps").stderr
    ftree.save(with_sequences(one=Sequence(failed="cooling"), two=Sequence(failed="fan")), path)
    assert run("check", path).exit_code == 2
