"""Types and subsystems mean just what the same model does when it is written flat."""

import dataclasses
import math
import pickle
import random

import pytest

import ftree as ft
from ftree.formats import toml

TRAIN = """\
format = 1
top = "both"
[subsystems.train]
top = "lost"
ports = ["power"]
parameters = { q = 0.1 }
gates.lost = { type = "or", inputs = ["pump", "power"] }
events.pump = { probability = "q" }
[instances.left]
of = "train"
count = 2
ports = { power = "bus" }
[gates.both]
type = "and"
inputs = ["left"]
[events.bus]
probability = 0.01
"""


def chance(model, **options):
    return ft.analyze(model, **options).points[0].probability.value


def problems(text):
    return toml.read_draft(text, "plant.toml")[1]


def random_designs(rng):
    """Each design is plain data: its events' factors, its instances of earlier designs, and its gates."""
    designs = []
    for _ in range(rng.randint(1, 3)):
        events = {f"e{n}": (rng.uniform(0.2, 1), rng.choice([None, None, 2])) for n in range(rng.randint(1, 2))}
        single = ["port", *(name for name, (_, count) in events.items() if count is None)]
        instances = {
            f"i{n}": (
                rng.randrange(len(designs)),
                rng.choice([None, 1, 2]),
                rng.choice(single),
                rng.choice([None, 0.5]),
            )
            for n in range(rng.randint(1, 2) if designs else 0)
        }
        inner = [f"{name}.e0" for name in instances]
        gates = {"g0": (rng.choice([ft.And, ft.Or, ft.Nand]), rng.sample([*events, *inner, "port"], 2))}
        gates["top"] = rng.choice([ft.And, ft.Or]), ["g0", *instances, rng.choice(list(events))]
        designs.append((events, instances, gates))
    return designs


def structured(designs):
    def elements(events, instances, gates):
        yield from (ft.Event(name, probability=f"q * {share}", count=count) for name, (share, count) in events.items())
        yield from (kind(name, inputs) for name, (kind, inputs) in gates.items())
        for name, (design, count, bound, factor) in instances.items():
            values = {"q": f"q * {factor}"} if factor else {}
            yield ft.Instance(name, f"d{design}", count=count, ports={"port": bound}, set=values)

    subsystems = [
        ft.Subsystem(f"d{number}", "top", ["port"], parameters={"q": 0.4}, gates=list(elements(*design)))
        for number, design in enumerate(designs)
    ]
    whole = ft.Instance("all", subsystems[-1].name, ports={"port": ft.Event("bus", probability=0.3)})
    return ft.Model(subsystems, top=whole)


def written_flat(designs, number, prefix, port, q):
    events, instances, gates = designs[number]
    meaning = {name: [f"{prefix}.{name}"] for name in [*events, *gates]} | {"port": [port]}
    for name, (share, count) in events.items():
        yield ft.Event(f"{prefix}.{name}", probability=q * share, count=count)
    for name, (design, count, bound, factor) in instances.items():
        copies = [f"{prefix}.{name}"] if count is None else [f"{prefix}.{name}_{n + 1}" for n in range(count)]
        meaning |= {name: [f"{copy}.top" for copy in copies], f"{name}.e0": [f"{copy}.e0" for copy in copies]}
        for copy in copies:
            yield from written_flat(designs, design, copy, meaning[bound][0], q * factor if factor else 0.4)
    for name, (kind, inputs) in gates.items():
        yield kind(f"{prefix}.{name}", [flat for written in inputs for flat in meaning[written]])


@pytest.mark.parametrize("seed", range(40))
def test_random_subsystems_agree_with_the_model_written_flat(seed):
    designs = random_designs(random.Random(seed))
    model = structured(designs)
    flat = ft.Model(
        [ft.Event("bus", probability=0.3), *written_flat(designs, len(designs) - 1, "all", "bus", 0.4)], top="all.top"
    )
    assert model.system.gates == flat.system.gates
    assert chance(model) == pytest.approx(chance(flat), rel=1e-12)
    assert toml.read(toml.write(model)) == model


def test_a_subsystem_holds_every_kind_of_reference():
    def parts(prefix, bus, crew):
        def own(name):
            return prefix + name

        repair = ft.Repair(ft.Exponential(0.1), own("fitters"), stock=own("shelf"))
        shares = [ft.Shares(shares={own("fan_1"): 0.7, own("fan_2"): 0.3})]
        links = [("in", own("valve.stuck")), (own("valve.stuck"), "tee", bus), ("in", own("fan")), (own("fan"), "tee")]
        return [
            ft.Crew(own("fitters")),
            ft.Stock(own("shelf"), 2),
            ft.Event(own("belt"), ft.Weibull(9, 2), replace=ft.Replacement(5, unless=own("valve.stuck"))),
            ft.Shock(own("surge"), 0.01),
            ft.Event(own("valve"), ft.Exponential(0.01), modes={"stuck": 0.4, "leaks": 0.6}, repair=repair),
            ft.Event(own("relay"), mechanisms={"burn": ft.Overstress(0.5, own("surge"))}, repair=ft.Repair(1, crew)),
            ft.Event(own("fan"), mechanisms={"wear": ft.Wear(ft.Exponential(0.01), ft.PowerStress(1))}, count=2),
            ft.KofN(own("fans"), [own("fan")], need=1, load=ft.Load(2, "table", table=shares)),
            ft.Macc(own("heat"), bus, [own("fan_2.wear")], factor=2),
            ft.Fdep(own("trip"), own("relay"), [own("valve.leaks")]),
            ft.Network(own("net"), [*links, ("tee", own("relay"))], points=["tee"], need={"tee": 2}, to=[own("relay")]),
            ft.Or(own("top"), [own("fans"), own("net")]),
        ]

    outer = [ft.Event("bus", ft.Exponential(0.001)), ft.Crew("plant")]
    design = ft.Subsystem("design", "top", ["power"], gates=parts("", "power", "plant"))
    left = ft.Instance("left", design, ports={"power": "bus"}, count=2)
    model = ft.Model(outer, top=ft.Or("any", [left, "left.valve.leaks"]))
    top = ft.Or("any", ["left_1.top", "left_2.top", "left_1.valve.leaks", "left_2.valve.leaks"])
    flat = ft.Model([*outer, *parts("left_1.", "bus", "plant"), *parts("left_2.", "bus", "plant")], top=top)
    for table in ("events", "gates", "crews", "shocks", "stocks"):
        assert getattr(model.system, table) == getattr(flat.system, table)
    assert model.system.origin["left_2.fan_1"] == ("left_2.fan", ("left_2",), ())
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_state_names_the_parts_of_instances():
    text = TRAIN.replace('probability = "q"', 'life = { type = "exponential", rate = "q" }')
    text += (
        '[state]\ntime = 2\nlog = [{ time = 1, event = "left_2.pump", is = "failed" }]\nout = [{ event = "left.pump" }]'
    )
    state = toml.read(text).system.state
    assert [row.event for row in (*state.log, *state.out)] == ["left_2.pump", "left_1.pump", "left_2.pump"]


def test_an_own_key_replaces_the_types_even_with_its_default():
    base = ft.EventType("base", ft.Exponential(1), dormancy=0.5, tests=[ft.ProofTest(10)])
    make = ft.EventType("make", like=base, dormancy=0.25)
    events = [ft.Event("a", like=make), ft.Event("b", like=make, probability=0.1, dormancy=1, tests=[])]
    model = ft.Model(top=ft.Or("top", events))
    for same in (model, toml.read(toml.write(model))):
        assert same == model
        assert same.events["a"] == ft.Event("a", ft.Exponential(1), dormancy=0.25, tests=[ft.ProofTest(10)])
        assert same.events["b"] == ft.Event("b", probability=0.1)
    assert dataclasses.replace(events[0], label="A").given("dormancy") == []
    assert model.system.origin["a"].types == ("make", "base")


@pytest.mark.parametrize(
    ("inside", "default", "given", "mean"),
    [
        ('probability = "uniform_deviate(0, 1)"', "0", "", 1 / 4),
        ('probability = "q"', '"uniform_deviate(0, 1)"', "", 1 / 4),
        ('probability = "q"', '{ type = "uniform", low = 0, high = 1 }', "", 1 / 4),
        ('probability = "q"', "0", 'set = { q = "uniform_deviate(0, 1)" }', 1 / 3),
        ('like = "seal"', "0", "", 1 / 3),
    ],
)
def test_a_deviate_is_drawn_where_it_is_written(inside, default, given, mean):
    text = TRAIN.replace('probability = "q"', inside).replace("q = 0.1", f"q = {default}").replace("0.01", "0")
    text = (
        text.replace("count = 2", f"count = 2\n{given}") + '[types.seal]\nprobability = "uniform_deviate(0 %, 100 %)"'
    )
    found = ft.uncertainty(toml.read(text), samples=4000, seed=1).mean
    assert found.value == pytest.approx(mean, abs=4.5 * 0.3 / 4000**0.5)


def test_staggered_tests_spread_over_the_copies_of_an_instance():
    for period in (12, "12 h"):
        design = ft.Subsystem(
            "design", ft.Event("valve", ft.Exponential(1e-3), tests=[ft.ProofTest(period, stagger=True)])
        )
        model = ft.Model(top=ft.And("top", [ft.Instance("leg", design, count=3)]), time_unit="h")
        assert [event.tests[0].first for event in model.system.events.values()] == [4, 8, 12]


def test_a_type_reads_the_models_parameter_and_warns_of_another():
    text = TRAIN.replace('probability = "q"', 'like = "make"') + '[types.make]\nprobability = "q"\n'
    assert toml.read(text).system.events["left_1.pump"].probability == 0.1
    model = toml.read(text + "[parameters]\nq = 0.5")
    assert model.system.events["left_1.pump"].probability == 0.5
    assert [warning.code for warning in model.warnings] == ["shadowed-name"]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('ports = { power = "bus" }\n', "", 9, "the port 'power' of 'train' is not bound"),
        ('power = "bus" }', 'power = "bsu" }', 12, "bound to 'bsu'"),
        ('power = "bus" }', 'power = "bus", air = "bus" }', 12, "has no port 'air'"),
        ("count = 2", "count = 2\nset = { q = 2 }", 8, "probability is 2, in the instance 'left_1' of 'train'"),
        ("count = 2", "count = 2\nset = { p = 2 }", 12, "has no parameter 'p'"),
        ("count = 2", 'count = "uniform_deviate(1, 3)"', 11, "uncertain"),
        ("count = 2", "count = 2000000", 9, "4,000,001 elements"),
        ('"pump", "power"]', '"pump", "bus"]', 7, "'bus' is neither the subsystem's own nor a port, in the instance"),
        ('probability = "q"', 'like = "pmup"', 8, "the type 'pmup' is not defined"),
        ('probability = "q"', "probabilty = 0.1", 8, "Did you mean 'probability'"),
        ('of = "train"', 'of = "trian"', 10, "Did you mean 'train'"),
        ("q = 0.1", 'q = "r", r = "q"', 6, "cycle"),
        ("events.pump", 'instances.again = { of = "train" }\nevents.pump', 8, "cannot hold itself"),
        ("[events.bus]", '[events."left.pump"]\n[events.bus]', 16, "also that of an instance's element"),
        ("[events.bus]", "[events.left_2]\n[events.bus]", 9, "'left_2' is defined twice"),
        ("[events.bus]", '[gates.f]\ntype = "fdep"\ntrigger = "left"\ntargets = ["bus"]\n[events.bus]', 18, "2 copies"),
        ("[events.bus]", '[types.a]\nlike = "a"\n[events.bus]', 17, "cycle"),
        (
            "[events.bus]\nprobability = 0.01",
            '[types.t]\nprobability = 3\n[events.bus]\nlike = "t"',
            17,
            "the type 't'",
        ),
    ],
)
def test_a_problem_points_to_where_it_was_written(old, new, line, words):
    (problem,) = problems(TRAIN.replace(old, new))
    assert (problem.file, problem.line) == ("plant.toml", line)
    assert words in str(problem)


def test_deep_nesting_is_refused_before_anything_is_made():
    design = ft.Subsystem("d0", ft.Event("part", probability=0.1))
    for level in range(1, 40):
        halves = [ft.Instance(name, design) for name in "ab"]
        design = ft.Subsystem(f"d{level}", ft.Or("top", halves))
    with pytest.raises(ft.ModelError) as error:
        ft.Model(top=ft.Instance("all", design))
    assert [problem.code for problem in error.value.problems] == ["too-large"]


def test_an_instance_can_be_the_top_and_hang_on_another():
    train = ft.Subsystem("train", ft.Or("lost", [ft.Event("pump", probability=0.1), "power"]), ["power"])
    first = ft.Instance("first", train, ports={"power": ft.Event("bus", probability=0.5)})
    model = ft.Model([ft.Instance("second", train, ports={"power": first})])
    assert model.tops == ("second.lost",)
    assert chance(model) == pytest.approx(1 - 0.5 * 0.81)
    assert chance(model, top="first") == pytest.approx(1 - 0.5 * 0.9)


def test_a_bare_value_in_place_of_a_default_with_a_unit_is_doubted():
    design = ft.Subsystem("train", ft.Event("pump", ft.Exponential("rate")), parameters={"rate": "500 FIT"})
    model = ft.Model(top=ft.Instance("left", design, set={"rate": 600}), time_unit="h")
    assert [warning.code for warning in model.warnings] == ["bare-value"]


def test_a_subsystems_point_may_be_named_like_an_event_outside():
    pump, bus = ft.Event("pump", probability=0.1), ft.Event("bus", probability=0.2)
    links = [("in", "power"), ("power", "bus"), ("bus", pump), (pump, "out")]
    design = ft.Subsystem("train", ft.Network("lost", links, points=["bus"]), ports=["power"])
    assert chance(ft.Model(top=ft.Instance("left", design, ports={"power": bus}))) == pytest.approx(1 - 0.9 * 0.8)


def test_two_nodes_that_are_bound_to_one_element_are_doubted():
    links = [("in", "first"), ("first", "out"), ("in", "second"), ("second", "out")]
    design = ft.Subsystem("train", ft.Network("lost", links), ports=["first", "second"])
    left = ft.Instance("left", design, ports={"first": ft.Event("bus", probability=0.2), "second": "bus"})
    assert [warning.code for warning in ft.Model(top=left).warnings] == ["joined-nodes"]


@pytest.mark.parametrize(("table", "sources"), [("subsystems.train.shocks", 2), ("shocks", 1)])
def test_each_instance_has_its_own_source_of_shocks_unless_it_is_the_models(table, sources):
    text = TRAIN.replace('probability = "q"', 'mechanisms.m = { type = "overstress", source = "hit", strength = 0.5 }')
    model = toml.read(f"{text}[{table}.hit]\nrate = 1\n")
    found = ft.analyze(model, times=1, method="simulate", samples=20_000, seed=1, workers=1).points[0].probability
    assert abs(found.value - (0.01 + 0.99 * (1 - math.exp(-1)) ** sources)) < 4 * found.stderr
