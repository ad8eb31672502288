import csv
import itertools
import json
import math
from collections import Counter

import pytest
from click.testing import CliRunner
from hypothesis import given, settings, strategies as st
from support.logic_trees import MONOTONE, events_of, holding, subsets, tangle, top_of, trees

import ftree
from ftree.bdd.build import TooLargeError
from ftree.cli.main import cli

any_tree = trees(most_events=6) | trees(MONOTONE, 8, 14)


def model_of(gates, chances):
    events = [ftree.Event(name, probability=chance) for name, chance in chances.items()]
    return ftree.Model([*gates.values(), *events], top=top_of(gates))


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


def by_brute_force(gates, kind):
    """Each set as pairs of an event and whether it has failed."""
    names = frozenset(events_of(gates))
    failing = {failed for failed in subsets(names) if top_of(gates) in holding(gates, failed)}
    if kind == "cut":
        return {frozenset((name, True) for name in failed) for failed in minimal(failing)}
    if kind == "path":
        paths = minimal({working for working in subsets(names) if names - working not in failing})
        return {frozenset((name, False) for name in working) for working in paths}
    return minimal(
        {
            frozenset((name, name in failed) for name in fixed)
            for fixed in subsets(names)
            for failed in subsets(fixed)
            if all(failed | more in failing for more in subsets(names - fixed))
        }
    )


def literals(one, kind):
    return frozenset([*((name, kind != "path") for name in one.events), *((name, False) for name in one.working)])


@pytest.mark.parametrize("kind", ["cut", "path", "prime"])
@settings(max_examples=80)
@given(gates=any_tree, data=st.data())
def test_sets_match_brute_force_under_any_cut_offs(kind, gates, data):
    if kind == "prime" and len(events_of(gates)) > 6:
        kind = "cut"
    chances = {name: data.draw(st.sampled_from([0.5, 0.25, 1 / 64, 0.75, 0, 1])) for name in events_of(gates)}
    max_order, cutoff, limit = (data.draw(st.sampled_from([None, *it])) for it in ([2, 3], [1 / 8, 0.003], [0, 2]))
    found = ftree.cut_sets(model_of(gates, chances), kind=kind, limit=limit, max_order=max_order, cutoff=cutoff)
    right = {
        one: math.prod(chances[name] if failed else 1 - chances[name] for name, failed in one)
        for one in by_brute_force(gates, kind)
    }
    right = {one: chance for one, chance in right.items() if len(one) <= (max_order or 99) and chance >= (cutoff or 0)}
    assert (found.count, found.by_order) == (len(right), Counter(map(len, right)))
    assert [one.probability for one in found.sets] == sorted(right.values(), reverse=True)[:limit]
    assert len({literals(one, kind) for one in found.sets}) == len(found.sets)
    assert all(right[literals(one, kind)] == one.probability for one in found.sets)


@settings(max_examples=60)
@given(trees(MONOTONE, 8, 14), st.data())
def test_cut_offs_give_the_same_sets_when_no_bdd_fits(gates, data):
    def refuse(*_):
        raise TooLargeError("The BDD does not fit.")

    chances = {name: data.draw(st.sampled_from([0.5, 0.25, 1 / 64, 0.9, 0, 1])) for name in events_of(gates)}
    max_order, cutoff = data.draw(st.sampled_from([(1, None), (3, None), (None, 1 / 128), (2, 0.1), (4, 0.01)]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ftree.bdd.sets.to_graph", refuse)
        found = ftree.cut_sets(model_of(gates, chances), limit=None, max_order=max_order, cutoff=cutoff)
        with pytest.raises(ftree.LimitError, match="--max-order"):
            ftree.cut_sets(model_of(gates, chances))
    right = {one for one in by_brute_force(gates, "cut") if len(one) <= (max_order or 99)}
    right = {one for one in right if math.prod(chances[name] for name, _ in one) >= (cutoff or 0)}
    assert found.count == len(right) and {literals(one, "cut") for one in found.sets} == right


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ["cut_sets", "importance", "uncertainty"])
def test_the_time_limit_is_kept(analysis):
    gates = tangle(150, 400, seed=2)
    with pytest.raises(ftree.LimitError, match=r"max.seconds"):
        getattr(ftree, analysis)(model_of(gates, dict.fromkeys(events_of(gates), 0.1)), max_seconds=0.1)


def test_counts_far_beyond_listing():
    pairs = [
        ftree.Or(f"g{i}", [ftree.Event(f"a{i}", probability=0.1), ftree.Event(f"b{i}", probability=0.01)])
        for i in range(80)
    ]
    model = ftree.Model(top=ftree.And("top", pairs))
    found = ftree.cut_sets(model, limit=3)
    assert found.by_order == {80: 2**80}
    assert [one.probability for one in found.sets] == pytest.approx([1e-80, 1e-81, 1e-81], rel=1e-12, abs=0)
    assert ftree.cut_sets(model, cutoff=1e-100).count == sum(math.comb(80, rare) for rare in range(21))
    with pytest.raises(ftree.LimitError, match="lower limit"):
        ftree.cut_sets(model, limit=None)


def test_wide_and_deep_trees():
    event = ftree.Event("e", probability=1e-3, count=10_000)
    assert ftree.cut_sets(ftree.Model(top=ftree.KofN("top", [event], fail=3))).by_order == {3: math.comb(10_000, 3)}
    gates = [ftree.Event("g0", probability=0.5)]
    for index in range(1, 3001):
        gates.append(ftree.Event(f"e{index}", probability=0.5))
        gates.append((ftree.And if index % 2 else ftree.Or)(f"g{index}", [f"g{index - 1}", f"e{index}"]))
    assert ftree.cut_sets(ftree.Model(gates)).by_order == dict.fromkeys(range(1, 1502), 1)


def test_common_cause_events_stand_in_the_sets():
    pumps = [ftree.Event(name, probability=0.01) for name in ("a", "b")]
    group = ftree.CommonCause("pumps", members=["a", "b"], model="beta", factors=[0.1])
    found = ftree.cut_sets(ftree.Model([group], top=ftree.And("top", pumps)))
    assert [one.events for one in found.sets] == [("pumps[all]",), ("a", "b")]
    assert [one.probability for one in found.sets] == pytest.approx([0.001, 0.009**2], rel=1e-12)


def test_an_event_that_fails_only_by_an_fdep_gives_way_to_its_trigger():
    supply, a, b = ftree.Event("supply", probability=0.1), ftree.Event("a"), ftree.Event("b", probability=0.2)
    model = ftree.Model([ftree.Fdep("feeds", supply, [a])], top=ftree.And("top", [a, b]))
    assert [one.events for one in ftree.cut_sets(model).sets] == [("b", "supply")]


def test_a_tree_without_data_has_sets_by_order():
    a, b, c = map(ftree.Event, "abc")
    found = ftree.cut_sets(ftree.Model(top=ftree.Or("top", [ftree.And("both", [a, b]), c])))
    assert [(one.events, one.probability) for one in found.sets] == [(("c",), None), (("a", "b"), None)]


def test_a_dynamic_module_is_one_labelled_event_and_a_dynamic_top_is_refused():
    a, b, c = (ftree.Event(name, life=ftree.Exponential(1)) for name in "abc")
    model = ftree.Model(top=ftree.And("top", [ftree.Pand("ordered", [a, b]), c]))
    found, each = ftree.cut_sets(model, time=1), -math.expm1(-1)
    assert found.sets[0].events == ("c", "ordered") and "ordered" in found.warnings[0]
    assert found.sets[0].probability == pytest.approx(each**3 / 2, rel=1e-8)
    with pytest.raises(ftree.AnalysisError, match="dynamic as a whole"):
        ftree.cut_sets(model, top="ordered")


@pytest.mark.parametrize("bad", [{"kind": "cuts"}, {"limit": -1}, {"max_order": 0}, {"cutoff": math.nan}, {"time": -1}])
def test_bad_options_are_refused(bad):
    with pytest.raises(ftree.AnalysisError, match=next(iter(bad))):
        ftree.cut_sets(ftree.Model(top=ftree.Event("a", probability=0.5)), **bad)


def test_command_prints_json_and_writes_every_set(tmp_path):
    path, table = tmp_path / "vote.toml", tmp_path / "sets.csv"
    ftree.save(ftree.Model(top=ftree.KofN("top", [ftree.Event("e", probability=0.5, count=8)], fail=2)), path)
    result = json.loads(CliRunner().invoke(cli, ["cutsets", str(path), "--limit", "1", "--json"]).stdout)["results"][0]
    assert (result["count"], result["by_order"], result["sets"][0]["probability"]) == (28, {"2": 28}, 0.25)
    shown = CliRunner().invoke(cli, ["cutsets", str(path), "-o", str(table)]).stdout
    assert "top: 28 minimal cut sets" in shown and "20 listed" in shown
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert {row["events"] for row in rows} == {f"e_{a}, e_{b}" for a, b in itertools.combinations(range(1, 9), 2)}


@pytest.mark.parametrize("name", ["baobab1", "das9209", "das9601", "isp9602"])
def test_counts_of_industrial_trees(corpus, name):
    with open(corpus / "expected.csv") as table:
        row = next(it for it in csv.DictReader(table) if name in it["file"] and it["quantity"] == "cutsets")
    assert ftree.cut_sets(ftree.load(corpus / row["file"])).count == int(row["value"])


def test_a_target_that_stands_for_its_repaired_trigger_says_so(cases):
    found = ftree.cut_sets(ftree.load(cases / "fdep_repair.toml"), time=10)
    assert any("--kind sequence" in warning for warning in found.warnings)
