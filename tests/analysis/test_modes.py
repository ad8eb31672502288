"""Failure modes in the exact methods and the analyses, against enumeration, quadrature and chains made by hand."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import ftree as ft
from ftree.analysis.planning.nodes import node_probabilities
from ftree.analysis.scenes.given import probabilities_given
from ftree.analysis.scenes.what_if import what_if

MODES = ("x", "y", "z")


def near(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=1e-13)


def random_shares(rng, modes):
    weights = [rng.uniform(0.1, 1) for _ in modes]
    return {mode: weight / sum(weights) for mode, weight in zip(modes, weights, strict=True)}


def random_logic(rng, outputs, *, negation=False):
    """Random gates over some names, the top last, and a function that says whether the top holds."""
    gates, names = [], list(outputs)
    for number in range(rng.randint(2, 4)):
        inputs = list(dict.fromkeys([*rng.sample(names, rng.randint(2, 3)), *[gate.name for gate in gates[-1:]]]))
        kind = rng.choice([ft.And, ft.Or, ft.Or, ft.KofN, *[ft.Xor, ft.Nor] * negation])
        gates.append(kind(f"g{number}", inputs, **{"fail": 2} if kind is ft.KofN else {}))
        names.append(f"g{number}")

    def top_holds(modes):
        holding = {name for part, mode in modes.items() if mode for name in (part, f"{part}.{mode}")}
        for gate in gates:
            if gate.vote().holds([name in holding for name in gate.inputs]):
                holding.add(gate.name)
        return gates[-1].name in holding

    return gates, top_holds


def outputs_of(parts):
    return [name for part in parts for name in (part.name, *(f"{part.name}.{mode}" for mode in part.mode_names))]


def states_of(chances):
    """Each way in which independent parts can be, with its chance. None stands for working."""
    tables = [[*own.items(), (None, 1 - sum(own.values()))] for own in chances.values()]
    for rows in itertools.product(*tables):
        yield dict(zip(chances, (mode for mode, _ in rows), strict=True)), math.prod(chance for _, chance in rows)


def enumerated(top_holds, chances):
    return sum(chance for modes, chance in states_of(chances) if top_holds(modes))


def enumerated_frequency(top_holds, chances, rates):
    return sum(
        rate * chance
        for part in chances
        for modes, chance in states_of({**chances, part: {}})
        for mode, rate in rates[part].items()
        if top_holds({**modes, part: mode}) and not top_holds(modes)
    )


def chance_parts(rng, count=4):
    return [
        ft.Event(name, probability=rng.uniform(0.05, 0.6), modes=random_shares(rng, MODES[: rng.randint(1, 3)]))
        for name in "abcd"[:count]
    ]


def chances_of(parts):
    return {part.name: {mode: share * part.probability for mode, share in part.modes.items()} for part in parts}


def probability(model, time=1.0, **options):
    return ft.analyze(model, times=time, **{"method": "exact"} | options).points[0].probability


def struck_model(seed):
    """Parts with FDEPs that draw or name a mode, and the top's probability by enumeration."""
    rng = random.Random(seed)
    parts = chance_parts(rng)
    gates, top_holds = random_logic(rng, outputs_of(parts), negation=True)
    fdeps = [
        ft.Fdep(
            f"f{number}",
            rng.choice(outputs_of(parts[:1] if seed % 3 else parts)),
            [rng.choice(outputs_of([part])) for part in rng.sample(parts[1:], 2)],
            probability=rng.choice([1, 0.7]),
        )
        for number in range(seed % 4)
    ]
    shares = {part.name: part.modes for part in parts}

    def settled(modes, links):
        """The chance of the top, once the first of the links that can fire has done so, and then the next."""
        for position, (trigger, target) in enumerate(links):
            (source, _, needed), (part, _, given) = trigger.partition("."), target.partition(".")
            if modes[source] and needed in ("", modes[source]) and not modes[part]:
                drawn, rest = {given: 1} if given else shares[part], links[:position] + links[position + 1 :]
                return sum(share * settled({**modes, part: mode}, rest) for mode, share in drawn.items())
        return top_holds(modes)

    total = 0.0
    for coins in itertools.product([True, False], repeat=len(fdeps)):
        pairs = list(zip(fdeps, coins, strict=True))
        weight = math.prod(fdep.probability if heads else 1 - fdep.probability for fdep, heads in pairs)
        links = [(fdep.trigger, target) for fdep, heads in pairs if heads for target in fdep.targets]
        if weight:
            total += weight * sum(chance * settled(modes, links) for modes, chance in states_of(chances_of(parts)))
    return ft.Model([*parts, *gates, *fdeps], top=gates[-1].name), total


@pytest.mark.parametrize("seed", range(48))
def test_random_static_models_agree_with_enumeration(seed):
    model, expected = struck_model(seed)
    assert probability(model).value == near(expected)


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_random_static_models_are_simulated_right(seed):
    model, expected = struck_model(seed)
    found = probability(model, method="simulate", samples=100_000, workers=1)
    assert abs(found.value - expected) <= 4.5 * math.sqrt(abs(expected * (1 - expected)) / 100_000) + 1e-12


@pytest.mark.parametrize("seed", range(25))
def test_cut_sets_and_importance_agree_with_enumeration(seed):
    rng = random.Random(seed)
    parts = chance_parts(rng)
    gates, top_holds = random_logic(rng, outputs_of(parts))
    model, chances = ft.Model([*parts, *gates], top=gates[-1].name), chances_of(parts)
    by_mode = {name.partition(".")[0] for gate in gates for name in gate.inputs if "." in name}
    expected = {}
    for modes, _ in states_of(chances):
        failed = [part for part in modes if modes[part]]
        if top_holds(modes) and not any(top_holds({**modes, part: None}) for part in failed):
            names = tuple(f"{part}.{modes[part]}" if part in by_mode else part for part in failed)
            expected[names] = expected.get(names, 0) + math.prod(chances[part][modes[part]] for part in failed)
    assert {found.events: found.probability for found in ft.cut_sets(model, limit=None).sets} == near(expected)
    assert {found.events for found in ft.cut_sets(model, limit=None, kind="sequence").sets} == expected.keys()

    total = enumerated(top_holds, chances)
    for row in ft.importance(model).events if total else ():
        part, _, mode = row.name.partition(".")
        failed = enumerated(top_holds, {**chances, part: {mode: 1} if mode else model.events[part].modes})
        left = {other: chance for other, chance in chances[part].items() if mode and other != mode}
        assert row.birnbaum == near(failed - enumerated(top_holds, {**chances, part: {}}))
        assert row.raw == near(failed / total)
        assert row.fussell_vesely == near(1 - enumerated(top_holds, {**chances, part: left}) / total)


def unit_chain(part, time):
    """The chance of each mode of an exponential part with one test, and the rate into it, by its generator."""
    modes, (test,) = list(part.modes), part.tests
    size = 1 + 2 * len(modes)
    flow, jump = np.zeros((size, size)), np.eye(size)
    for number, mode in enumerate(modes):
        hidden, mended, rate = 1 + 2 * number, 2 + 2 * number, part.life.rate * part.modes[mode]
        flow[0, [hidden, mended]] = rate * (1 - part.detected[mode]), rate * part.detected[mode]
        flow[mended, 0], jump[hidden] = part.repair.time[mode].rate, np.eye(size)[mended]
    flow -= np.diag(flow.sum(axis=1))
    periods = math.ceil(time / test.period) - 1
    cycles = np.linalg.matrix_power(linalg.expm(flow * test.period) @ jump, periods)
    state = (cycles @ linalg.expm(flow * (time - periods * test.period)))[0]
    chances = {mode: state[1 + 2 * number : 3 + 2 * number].sum() for number, mode in enumerate(modes)}
    return chances, {mode: state[0] * part.life.rate * share for mode, share in part.modes.items()}


def maintained_part(rng, name):
    modes = MODES[: rng.randint(2, 3)]
    return ft.Event(
        name,
        ft.Exponential(rng.uniform(0.1, 0.5)),
        modes=random_shares(rng, modes),
        detected={mode: rng.choice([0, 0.6, 1]) for mode in modes},
        repair=ft.Repair({mode: ft.Exponential(rng.uniform(0.5, 3)) for mode in modes}),
        tests=[ft.ProofTest(rng.choice([1.0, 1.5]))],
    )


def competing_part(rng, name):
    wears = {
        f"way{number}": ft.Wear(ft.Weibull(rng.uniform(3, 8), rng.uniform(0.7, 3)), modes=random_shares(rng, modes))
        for number, modes in enumerate([MODES[:2], MODES[1:]])
    }
    return ft.Event(name, mechanisms=wears)


def competing_chances(part, time):
    laws = {wear: stats.weibull_min(wear.life.shape, scale=wear.life.scale) for wear in part.mechanisms.values()}

    def rate(at, mode):
        hazards = [(at / wear.life.scale) ** wear.life.shape for wear in laws]
        own = sum(
            wear.modes.get(mode, 0) * wear.life.shape * hazard / at for wear, hazard in zip(laws, hazards, strict=True)
        )
        return own * math.exp(-sum(hazards))

    chances = {mode: integrate.quad(rate, 0, time, (mode,), epsabs=0, epsrel=1e-11)[0] for mode in MODES}
    return chances, {mode: rate(time, mode) for mode in MODES}


def timed_model(seed):
    rng = random.Random(seed)
    parts = [maintained_part(rng, "a"), maintained_part(rng, "b"), competing_part(rng, "c")]
    gates, top_holds = random_logic(rng, outputs_of(parts))
    curves = {part.name: (unit_chain if part.tests else competing_chances)(part, 3.7) for part in parts}
    chances, rates = ({name: pair[side] for name, pair in curves.items()} for side in (0, 1))
    return ft.Model([*parts, *gates], top=gates[-1].name), top_holds, chances, rates


@pytest.mark.parametrize("seed", range(8))
def test_maintained_and_competing_parts_stay_exact(seed):
    model, top_holds, chances, rates = timed_model(seed)
    total = enumerated_frequency(top_holds, chances, rates)
    assert probability(model, 3.7).value == near(enumerated(top_holds, chances))
    found = ft.importance(model, time=3.7, figure="frequency")
    assert found.probability == near(total)
    for row in found.events if total else ():
        part, _, mode = row.name.partition(".")
        left = [
            {other: value for other, value in table[part].items() if mode and other != mode}
            for table in (chances, rates)
        ]
        without = enumerated_frequency(top_holds, {**chances, part: left[0]}, {**rates, part: left[1]})
        assert row.fussell_vesely == pytest.approx(1 - without / total, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_means_and_frequencies_agree_with_simulation(seed):
    model = timed_model(seed)[0]
    asked = {"times": 3.7, "average": True, "frequency": True}
    exact, simulated = (
        ft.analyze(model, **asked, **options).points[0]
        for options in ({"method": "exact"}, {"method": "simulate", "samples": 100_000, "workers": 1})
    )
    for figure in ("probability", "mean_probability", "mean_frequency", "mean_hidden_frequency"):
        if found := getattr(simulated, figure):
            assert abs(found.value - getattr(exact, figure).value) <= 4.5 * found.stderr + 1e-12, figure


@pytest.mark.parametrize("seed", range(4))
def test_sensitivity_has_a_line_for_each_mode_that_is_read(seed):
    model, top_holds, chances, _ = timed_model(seed)
    lines = {line.name: line for line in ft.sensitivity(model, time=3.7, figure="probability", method="exact").elements}
    read = {name for gate in model.gates.values() for name in gate.inputs if "." in name}
    assert {name for name, line in lines.items() if line.kind == "mode"} == read
    for name in read:
        part, _, mode = name.partition(".")
        harmless = {"other" if other == mode else other: chance for other, chance in chances[part].items()}
        assert lines[name].without.value == near(enumerated(top_holds, {**chances, part: harmless}))
        assert lines[name].failed.value == near(enumerated(top_holds, {**chances, part: {mode: 1}}))
        assert lines[part].without.value == near(enumerated(top_holds, {**chances, part: {}}))


def test_a_large_tree_with_modes_in_distant_branches_is_exact_by_modules():
    rng = random.Random(1)
    parts = [maintained_part(rng, f"p{number}") for number in range(4)]
    parts = [
        ft.Event(
            f"p{n}", **{key: getattr(parts[n % 4], key) for key in ("life", "modes", "detected", "repair", "tests")}
        )
        for n in range(120)
    ]
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    danger = ft.Or("danger", [ft.And(f"both {a.name}", [f"{a.name}.x", f"{b.name}.x"]) for a, b in pairs])
    trip = ft.Or("trip", [f"{part.name}.y" for part in parts])
    result = ft.analyze(ft.Model(parts, top=ft.Or("top", [danger, trip])), times=0.02, method="exact")
    chances = [[unit_chain(part, 0.02)[0] for part in pair] for pair in pairs]
    safe = math.prod((1 - a["y"]) * (1 - b["y"]) - a["x"] * b["x"] for a, b in chances)
    assert result.points[0].probability.value == near(1 - safe)
    assert max(module.events for module in result.modules[1:]) == 1


@pytest.mark.parametrize("figure", ["share", "rate"])
def test_uncertain_shares_and_rates_reach_the_top(figure):
    parameters = {"share": 0.3, "rate": 0.5} | {figure: ft.Uniform(0.2, 0.6)}
    valve = ft.Event("valve", ft.Exponential("rate"), modes={"stuck": "share", "trips": "1 - share"})
    found = ft.uncertainty(ft.Model([valve], top="valve.stuck", parameters=parameters), time=1, samples=160)
    mean = 0.4 * -math.expm1(-0.5) if figure == "share" else 0.3 * (1 - (math.exp(-0.2) - math.exp(-0.6)) / 0.4)
    assert float(found.mean) == pytest.approx(mean, rel=0.06 if figure == "rate" else 0.01)
    assert found.sd > 0.1 * mean


def relay(**keys):
    return ft.Event("relay", **{"probability": 0.2, "modes": {"stuck": 0.3, "open": 0.7}} | keys)


def test_a_shared_cause_gives_all_members_one_mode():
    group = ft.CommonCause("design", ["relay"], "beta", [0.25])
    model = ft.Model([relay(count=2), group], top=ft.And("both", ["relay.stuck"]))
    own, shared = 0.15 * 0.3, 0.05 * 0.3
    result = ft.analyze(model)
    assert result.points[0].probability.value == near((1 - shared) * own**2 + shared * (0.85 + own) ** 2)
    assert result.method == "bdd"
    found = {one.events: one.probability for one in ft.cut_sets(model).sets}
    assert found == near({("design[all].stuck",): shared, ("relay_1.stuck", "relay_2.stuck"): own**2})


def test_modes_are_headings_of_an_event_tree(tmp_path):
    (tmp_path / "tree.toml").write_text("""format = 1
[events]
leak = { frequency = 0.1 }
relay = { probability = 0.2, modes = { stuck = 0.3, open = 0.7 } }
[event_trees.response]
initiator = "leak"
headings = ["relay.stuck", "relay.open"]
[event_trees.response.sequences]
fine = { working = ["relay.stuck", "relay.open"] }
opened = { working = ["relay.stuck"], failed = ["relay.open"] }
welded = { failed = ["relay.stuck"] }
""")
    model = ft.load(tmp_path / "tree.toml")
    found = {outcome.name: outcome.frequency.value for outcome in ft.risk(model).initiators[0].sequences}
    assert found == near({"fine": 0.08, "opened": 0.014, "welded": 0.006})
    assert [one.events for one in ft.cut_sets(model, top="opened").sets] == [("relay.open",)]


def test_sets_are_filtered_by_a_mode_or_its_part_and_other_kinds_are_refused():
    gates = [ft.Or("any_stuck", ["relay.stuck"]), ft.Or("any_open", ["relay.open"])]
    model = ft.Model([relay(count=3)], top=ft.And("both", gates))
    counts = [ft.cut_sets(model, containing=[name]).count for name in ("relay.stuck", "relay_1", "relay_1.open")]
    assert counts == [6, 4, 2]
    assert ft.cut_sets(model, top="any_open", kind="path").sets[0].probability == near(0.86**3)
    with pytest.raises(ft.AnalysisError, match="exclude each other"):
        ft.cut_sets(model, kind="prime")


def test_cut_sequences_name_modes():
    diodes = relay(probability=None, life=ft.Exponential(1), count=2)
    model = ft.Model([diodes], top=ft.Pand("top", [ft.Or("first", ["relay.stuck"]), "relay_2"], inclusive=False))
    found = {one.events for one in ft.cut_sets(model, kind="sequence").sets}
    assert found == {("relay_1.stuck", "relay_2.stuck"), ("relay_1.stuck", "relay_2.open")}


def test_every_mode_has_a_node_probability_and_can_be_failed_by_hand():

    model = ft.Model([relay(count=2)], top=ft.And("both", ["relay.stuck"]))
    found = {name: row[0].value for name, row in node_probabilities(model, 1).items()}
    assert (found["relay_1"], found["relay_2.open"], found["both"]) == near((0.2, 0.14, 0.06**2))
    assert probabilities_given(model, ["relay_1.stuck"], 1)["both"].value == near(0.06)
    assert "both" in what_if(model, ["relay.stuck"]).holding
    scene = what_if(model, ["relay_1", "relay_1.stuck"])
    assert set(scene.holding) == {"relay_1", "relay_1.open"} and len(scene.notes) == 2


UPKEEPS = {
    "repair by mode": {"repair": ft.Repair({"x": 0.3, "y": ft.Weibull(0.5, 2)})},
    "hidden mode": {"repair": ft.Repair(ft.Exponential(3)), "detected": {"x": 0, "y": 0.8}, "tests": ft.ProofTest(1)},
    "outages": {"detected": {"x": 0, "y": 1}, "tests": ft.ProofTest(1, duration=0.2, coverage=0.7)},
    "block replacement": {"replace": ft.Replacement(period=1.5)},
    "age replacement": {"replace": ft.Replacement(age=1.5)},
}


@pytest.mark.parametrize("upkeep", UPKEEPS)
def test_a_maintained_part_that_ages_stays_exact_in_each_mode(upkeep):
    wears = {
        "old": ft.Wear(ft.Weibull(2, 3), modes="x"),
        "any": ft.Wear(ft.Exponential(0.4), modes={"x": 0.2, "y": 0.8}),
    }
    gates = [ft.Or("top", ["a.x", ft.And("both", ["a", "other"])])]
    parts = [ft.Event("a", mechanisms=wears, **UPKEEPS[upkeep]), ft.Event("other", probability=0.3)]
    asked = {"times": 3.1, "average": True, "frequency": True}
    exact, simulated = (
        ft.analyze(ft.Model([*parts, *gates]), **asked, **options).points[0]
        for options in ({"method": "exact"}, {"method": "simulate", "samples": 200_000, "workers": 1})
    )
    for figure in ("probability", "mean_probability", "mean_frequency"):
        found = getattr(simulated, figure)
        assert abs(found.value - getattr(exact, figure).value) <= 4.5 * found.stderr, figure


def test_the_renewal_equation_gives_the_modes_of_a_chain():
    part = maintained_part(random.Random(3), "a")
    keys = {key: getattr(part, key) for key in ("modes", "detected", "repair", "tests")}
    weibull = ft.Event("a", ft.Weibull(1 / part.life.rate, 1), **keys)
    for mode, chance in unit_chain(part, 3.7)[0].items():
        assert probability(ft.Model([weibull], top=f"a.{mode}"), 3.7).value == near(chance, rel=1e-6)


@pytest.mark.parametrize("life", [ft.Exponential(0.5), ft.Uniform(1, 3)])
def test_the_steady_state_weighs_each_mode_by_its_repair(life):
    times = {"stuck": ft.Exponential(mean=2), "open": ft.Exponential(mean=0.1)}
    model = ft.Model([relay(probability=None, life=life, repair=ft.Repair(times))], top="relay.stuck")
    assert ft.analyze(model, times=1, average=True, method="exact").steady_state.value == near(
        0.6 / (2 + 0.6 + 0.07), rel=1e-6
    )


def test_a_part_with_one_mode_has_its_importance_too():
    model = ft.Model([relay(modes="stuck")], top=ft.Or("top", ["relay.stuck", ft.Event("other", probability=0.5)]))
    rows = {row.name: (row.probability, row.birnbaum) for row in ft.importance(model).events}
    assert rows["relay"] == rows["relay.stuck"] == near((0.2, 0.5))
