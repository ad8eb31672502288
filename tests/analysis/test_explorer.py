"""The BDD explorer against truth tables and closed forms."""

import itertools
import math
import random

import pytest
from support.random_models import random_model

import ftree
from ftree.analysis.explorer.explore import Explorer
from ftree.analysis.scenes.given import probabilities_given
from ftree.analysis.scenes.what_if import what_if


def random_tree(seed, negation):
    """A model, each event's probability, and the top event as a Python function of the failed events."""
    rng = random.Random(seed)
    chances = {f"e{index}": rng.uniform(0.05, 0.6) for index in range(8)}
    rules = {"and": all, "or": any, "two": lambda it: sum(it) >= 2, "nand": lambda it: not all(it)}
    gates, free = {}, list(chances)
    while len(free) > 1:
        inputs = [free.pop(rng.randrange(len(free))) for _ in range(min(len(free), rng.choice([2, 3])))]
        inputs = list(dict.fromkeys(inputs + rng.sample(list(chances), rng.random() < 0.4)))
        gates[name := f"g{len(gates)}"] = rng.choice(list(rules)[: 3 + negation]), inputs
        free.append(name)

    def occurs(failed, name=free[0]):
        return (
            name in failed if name in chances else rules[gates[name][0]]([occurs(failed, it) for it in gates[name][1]])
        )

    kinds = {"and": ftree.And, "or": ftree.Or, "nand": ftree.Nand, "two": lambda *it: ftree.KofN(*it, fail=2)}
    elements = [kinds[kind](name, inputs) for name, (kind, inputs) in gates.items()]
    elements += [ftree.Event(name, probability=p) for name, p in chances.items()]
    return ftree.Model(elements, top=free[0]), chances, occurs


def subsets(names):
    return [set(combination) for size in range(len(names) + 1) for combination in itertools.combinations(names, size)]


def weight(failed, chances):
    return math.prod(p if name in failed else 1 - p for name, p in chances.items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_paths_and_probabilities_agree_with_the_truth_table(seed):
    model, chances, occurs = random_tree(seed, negation=seed % 2)
    explorer, states = Explorer(model, modules=seed % 3 > 0), subsets(chances)
    exact = sum(weight(state, chances) for state in states if occurs(state))
    for order in ("best", "tree", "repeated", "name", ["e7", "e2"]):
        assert explorer.view(order=order)["probability"] == pytest.approx(exact, rel=1e-12, abs=0)
    carried = {}
    for failed in states:
        path = explorer.view(failed=sorted(failed))["path"]
        assert path["end"] == occurs(failed)
        carried.setdefault(tuple(path["steps"]), [path["probability"], 0.0])[1] += weight(failed, chances)
        if path["end"]:
            cut = set(path["cut_set"])
            assert (cut <= failed, occurs(cut), any(occurs(cut - {it}) for it in cut)) == (True, True, False)
    assert [said for said, _ in carried.values()] == pytest.approx([it for _, it in carried.values()], rel=1e-12, abs=0)
    view = explorer.view()
    likeliest = sorted((p for steps, (p, _) in carried.items() if ends_in_1(view, steps)), reverse=True)
    assert [path["probability"] for path in view["paths"]] == pytest.approx(likeliest[:12], rel=1e-12, abs=0)
    for rank, path in enumerate(view["paths"]):
        assert explorer.view(rank=rank)["path"]["probability"] == pytest.approx(path["probability"], rel=1e-12, abs=0)
    for node in (node["id"] for node in view["nodes"] if node["open"]):
        assert (node, True) in explorer.view(through=(node, True))["path"]["steps"]


def ends_in_1(view, steps):
    node = next(node for node in view["nodes"] if node["id"] == (steps[-1][0] if steps else view["root"]))
    return (node["high" if steps[-1][1] else "low"] if steps else node["id"]) == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_diagram_of_the_cut_sets_holds_exactly_those(seed):
    model, chances, occurs = random_tree(seed, negation=False)
    minimal = [
        subset for subset in subsets(chances) if occurs(subset) and not any(occurs(subset - {one}) for one in subset)
    ]
    view = Explorer(model, modules=False).view(sets=True)
    nodes = {node["id"]: node for node in view["nodes"]}

    def sets(node):
        if node < 2:
            return [[]] * node
        name = view["variables"][nodes[node]["level"]]["name"]
        return sets(nodes[node]["low"]) + [[name, *cut_set] for cut_set in sets(nodes[node]["high"])]

    assert sorted(map(sorted, sets(view["root"]))) == sorted(map(sorted, minimal))


def pairs(count):
    both = [ftree.And(f"g{i}", [ftree.Event(f"{name}{i}", probability=0.1) for name in "ab"]) for i in range(count)]
    return ftree.Model(top=ftree.Or("top", both))


def test_the_size_follows_the_order():
    # R. Bryant (1986), figure 2: 2n nodes in one order, and 2^(n+1) - 2 in another.
    explorer = Explorer(pairs(8), modules=False)
    assert (explorer.view(order="tree")["size"], explorer.view(order="name")["size"]) == (16, 510)
    window = explorer.view(order="name")["nodes"]
    edge = next(it["id"] for it in window if not it["open"] and it["id"] > 1)
    assert len(window) < 100
    assert {node["id"]: node for node in explorer.view(order="name", unfolded=[edge])["nodes"]}[edge]["open"]


def test_the_modules_of_a_large_tree_are_folded_and_open():
    explorer = Explorer(pairs(12))
    assert [(variable["module"], len(variable["events"])) for variable in explorer.view()["variables"]] == [
        (True, 2)
    ] * 12
    assert explorer.view(module="g3")["probability"] == pytest.approx(0.01, rel=1e-12, abs=0)


def test_coupled_events_have_paths_without_probabilities(cases):
    view = Explorer(ftree.load(cases / "stabilizer_sharing.toml")).view(rank=0)
    assert (view["probability"], view["path"]["probability"], view["path"]["end"]) == (None, None, 1)
    assert "no probability" in view["warnings"][-1]


def test_a_dynamic_gate_follows_the_order_of_the_failures():
    a, b, c = (ftree.Event(name, ftree.Exponential(1)) for name in "abc")
    explorer = Explorer(ftree.Model(top=ftree.Or("top", [ftree.Pand("both", [a, b]), c]), mission_time=1))
    assert [explorer.view(failed=it)["path"]["end"] for it in (["a", "b"], ["b", "a"])] == [1, 0]


def test_probabilities_given_a_failure():
    found = probabilities_given(pairs(2), ["a0"], 0)
    assert [found[it].value for it in ("a0", "g0", "top")] == pytest.approx([1, 0.1, 1 - 0.9 * 0.99], rel=1e-12, abs=0)


def test_no_probability_is_given_where_the_order_would_be_lost():
    a, b = (ftree.Event(name, ftree.Exponential(1)) for name in "ab")
    with pytest.raises(ftree.AnalysisError, match="order matters"):
        probabilities_given(ftree.Model(top=ftree.Pand("top", [a, b])), ["b", "a"], 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_explorer_marks_what_what_if_does(seed):
    _, model, _ = random_model(seed)
    explorer, rng, system = Explorer(model), random.Random(seed), model.system
    explorer._chances = lambda _: (None, [])  # They take most of the time, and the marks do not need them.
    for size in (1, 2, 3, 5):
        failed = rng.sample(sorted(system.events), min(size, len(system.events)))
        path, holding = explorer.view(failed=failed)["path"], set(what_if(model, failed).holding)
        assert (
            set(path["marked"]) & {*system.events, *(g for g in system.gates if system.gates[g].has_output)} == holding
        )
        assert path["end"] == (explorer.top in holding)


def test_a_chosen_path_on_which_an_fdep_does_not_act_leaves_its_target_working():
    events = [ftree.Event(name, probability=0.1) for name in ("power", "a", "b")]
    link = ftree.Fdep("link", trigger="power", targets=["a"], probability=0.5)
    gates = [ftree.Or("top", ["a", "both"]), ftree.And("both", ["power", "b"]), link]
    explorer = Explorer(ftree.Model([*events, *gates], top="top"))
    for rank in range(len(explorer.view()["paths"])):
        path = explorer.view(rank=rank)["path"]
        assert ("a" in path["marked"]) == ("a" in path["failed"] or {"power", "link"} <= set(path["failed"]))
