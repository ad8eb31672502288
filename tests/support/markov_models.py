"""Strategies for small random models that have a Markov chain."""

from hypothesis import assume, strategies as st

from gates.elements.dependency import Fdep, Macc, Mact
from gates.elements.dynamic import Mutex, Pand, Por, Seq, Spare
from gates.elements.events import CommonCause, Event
from gates.elements.logic import And, KofN, Not, Or, Xor
from gates.elements.maintenance import Crew, ProofTest, Repair, Replacement
from gates.elements.mechanisms import PowerStress, Wear
from gates.elements.profiles import Profile
from gates.elements.sharing import Load
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Lognormal, Normal, Uniform, Weibull

RATES = st.sampled_from([0.5, 0.5, 1.0, 2.0])


def _some(names, least=2, most=3):
    return st.lists(st.sampled_from(names), min_size=least, max_size=most, unique=True)


def _valid(elements, top):
    try:
        return Model(elements, top=top)
    except ModelError:
        assume(False)


def _gates(draw, leaves, makers):
    """Random gates over the leaves, the last of which reads all that nothing else does."""
    names, unread, gates = list(leaves), list(leaves), []
    for number in range(draw(st.integers(1, 3))):
        inputs = draw(_some(names))
        gates.append(draw(st.sampled_from(makers))(f"g{number}", inputs))
        names.append(f"g{number}")
        unread = [name for name in unread if name not in gates[-1].inputs] + names[-1:]
    top = draw(st.sampled_from([And, Or, lambda name, inputs: KofN(name, inputs, fail=min(2, len(inputs)))]))
    return [*gates, top("top", unread)]


def _two_fail(name, inputs, **more):
    return KofN(name, inputs, fail=2, **more)


@st.composite
def storm_trees(draw):
    """Dynamic trees whose meaning Storm leaves to no choice: one dependency at most, with one target."""
    plain = [f"e{number}" for number in range(draw(st.integers(3, 4)))]
    pool = [f"s{number}" for number in range(draw(st.integers(0, 2)))]
    primaries = [f"p{number}" for number in range(draw(st.integers(1, 2)))] if pool else []
    elements = [Event(name, Exponential(draw(RATES))) for name in plain + primaries]
    elements += [Event(name, Exponential(draw(RATES)), dormancy=draw(st.sampled_from([0, 0.4, 1]))) for name in pool]
    spares = [Spare(f"w{name}", [name, *draw(st.permutations(pool))]) for name in primaries]
    gates = _gates(draw, plain + [gate.name for gate in spares], [And, Or, _two_fail, Pand, Por])
    extra = draw(st.sampled_from([None, Seq, Mutex, Fdep]))
    if extra is Fdep:
        trigger, target = draw(_some(plain + primaries + pool, 2, 2))
        elements.append(Fdep("link", trigger, [target], probability=draw(st.sampled_from([1, 0.3]))))
    elif extra:
        elements.append(extra("rule", draw(_some(plain))))
    return _valid([*elements, *spares, *gates], "top")


def _event(draw, name, **more):
    life = draw(st.sampled_from([Exponential(0.5), Exponential(0.5), Exponential(1.5), Erlang(2, 2)]))
    return Event(name, mechanisms={"wear": Wear(life, PowerStress(1.5))}, **more)


def _sharing(draw):
    load = Load(3, draw(st.sampled_from(["equal", "equal", "neighbours"])))
    return lambda name, inputs: _two_fail(name, inputs, load=load)


def _speed_gates(draw, triggers, targets):
    makers = st.sampled_from([lambda *given: Macc(*given, factor=3), lambda *given: Macc(*given, factor=0), Mact])
    return [
        draw(makers)(f"m{number}", draw(st.sampled_from(triggers)), draw(_some(targets, 1, 2)))
        for number in range(draw(st.integers(0, 2)))
    ]


@st.composite
def dynamic_models(draw):
    """Every gate without repair: nested spare modules, restrictions on gates, coins, acceleration and sharing."""
    plain, coins = ["a", "b", "c", "d"], ["x", "y"][: draw(st.integers(0, 2))]
    elements = [_event(draw, name) for name in plain]
    elements += [Event(name, probability=draw(st.sampled_from([0.3, 0.3, 1]))) for name in coins]
    sleepers, outputs = [], []
    if draw(st.booleans()):
        sleepers, outputs = ["p", "q", "r", "s"], ["left", "right"][: draw(st.integers(1, 2))]
        elements += [_event(draw, name, dormancy=draw(st.sampled_from([0, 0.4]))) for name in sleepers]
        module = draw(st.sampled_from([And, Or, Pand, Spare]))("module", ["r", "s"])
        elements += [module, Spare("left", ["p", "module"]), Spare("right", ["q", "module"])]

    def exclusive(name, inputs):
        return draw(st.sampled_from([Pand, Por]))(name, inputs, inclusive=False)

    gates = _gates(draw, plain + coins + outputs, [And, Or, Xor, _two_fail, _sharing(draw), Pand, Por, exclusive])
    events = plain + coins + sleepers
    nodes = events + outputs + [gate.name for gate in gates]
    for number in range(draw(st.integers(0, 2))):
        trigger, targets = draw(st.sampled_from(nodes)), draw(_some(events, 1, 2))
        elements.append(Fdep(f"f{number}", trigger, targets, probability=draw(st.sampled_from([1, 0.4]))))
    if draw(st.booleans()):
        elements.append(draw(st.sampled_from([Seq, Mutex]))("rule", draw(_some(nodes[:-1]))))
    return _valid([*elements, *gates, *_speed_gates(draw, nodes, plain + sleepers)], "top")


@st.composite
def repairable_models(draw):
    """Repair with a crew, like and unlike units, negation, sharing, acceleration and a trigger that recovers."""
    repairs = [Repair(Exponential(2), "crew"), Repair(Exponential(2), "crew"), Repair(Erlang(2, 3), "crew")]
    names = ["like", "a", "b"]
    elements = [
        _event(draw, name, repair=draw(st.sampled_from([*repairs, Repair(Exponential(1)), None])), count=count)
        for name, count in zip(names, [draw(st.integers(2, 3)), None, None], strict=True)
    ]
    elements += [Crew("crew", draw(st.integers(1, 2))), Event("c", Exponential(0.2))]
    elements.append(draw(st.sampled_from([And, _two_fail, _sharing(draw)]))("group", ["like"]))
    gates = _gates(draw, ["group", "a", "b", "c"], [And, Or, Xor, _two_fail, lambda name, it: Not(name, it[:1])])
    triggers = ["a", "b", "like_1", "group", *(gate.name for gate in gates)]
    if draw(st.booleans()):
        elements.append(Fdep("link", draw(st.sampled_from(triggers)), ["c"], probability=0.4))
    return _valid([*elements, *gates, *_speed_gates(draw, triggers, [*names, "like_2"])], "top")


def _maintained(draw, name, **more):
    """A unit with any upkeep that a chain can follow."""
    schedules = [
        [],
        [],
        [ProofTest(0.7)],
        [ProofTest(0.35, 0.1, coverage=0.6), ProofTest(1.4)],
        [ProofTest(0.7, 0.2, duration=0.15)],
    ]
    tests = draw(st.sampled_from(schedules))
    repairs = [None, Repair(Exponential(2)), Repair(Exponential(2), "crew"), Repair(Exponential(4), "crew")]
    keys = {"tests": tests, "repair": draw(st.sampled_from(repairs))}
    if tests and draw(st.integers(0, 3)) == 0:
        keys["repair"] = Repair(0.22)
    elif tests:
        keys["detected"] = draw(st.sampled_from([None, 0.4]))
    if draw(st.integers(0, 5)) == 0:
        keys["replace"] = Replacement(period=1.05)
    if "life" not in more:
        laws = [PowerStress(1.5), *[PowerStress(1, of="duty")] * draw(st.sampled_from([0, 0, 1]))]
        more["mechanisms"] = {"wear": Wear(Exponential(draw(RATES)), laws)}
    return Event(name, **keys, **more)


@st.composite
def maintained_models(draw):
    """Tests, outages, crews, common causes, spares that may not start, initiators and profiles, under any gate."""
    elements = [Crew("crew"), Profile("duty", [0, 0.5], [1.5, 0], period=0.7), _maintained(draw, "a")]
    leaves, events = ["a", "group"], ["a"]
    kind = draw(st.sampled_from(["spare", "spare", "voting", "sharing"]))
    if kind == "spare":
        elements += [_maintained(draw, "b", dormancy=0.5)]
        elements += [
            _maintained(draw, "c", dormancy=draw(st.sampled_from([0, 0.5])), on_demand=draw(st.sampled_from([0, 0.3])))
        ]
        elements += [Spare("group", ["b", "c"], switch_back=draw(st.booleans()))]
        events += ["b", "c"]
        if draw(st.integers(0, 2)) == 0:
            elements += [Spare("rival", ["a", "c"])]
            leaves[0] = "rival"
    elif kind == "voting":
        elements += [_maintained(draw, "like", life=Exponential(1.0), count=draw(st.integers(2, 3)))]
        model = draw(st.sampled_from(["beta", "mgl"]))
        elements += [_two_fail("group", ["like"]), CommonCause("common", ["like"], model, [0.4])]
    else:
        load = Load(2, profile=draw(st.sampled_from([None, "duty"])))
        elements += [_maintained(draw, "like", count=2), _two_fail("group", ["like"], load=load)]
    extra = draw(
        st.sampled_from([None, {"frequency": 1.5}, {"kind": "house", "profile": "duty"}, {"probability": 0.4}])
    )
    if extra:
        elements.append(Event("x", **extra))
        leaves.append("x")
    gates = _gates(draw, leaves, [And, And, Or, Xor, Pand, Por])
    if draw(st.booleans()):
        trigger, target = draw(st.sampled_from(leaves)), draw(st.sampled_from(events))
        assume(trigger != target)
        elements.append(Fdep("link", trigger, [target], probability=draw(st.sampled_from([1, 0.4]))))
    if kind == "spare" and draw(st.integers(0, 3)) == 0:
        elements.append(draw(st.sampled_from([Seq, Mutex]))("rule", ["a", "b"]))
    return _valid([*elements, *gates, *_speed_gates(draw, leaves, events)[:1]], "top")


@st.composite
def maintained_units(draw):
    """One unit with any laws and any upkeep."""
    lives = st.sampled_from([Weibull(2, 2.5), Weibull(3, 0.8, 0.2), Lognormal(0.5, 0.6), Uniform(0.4, 3), Normal(1, 1)])
    tests = st.sampled_from(
        [
            [],
            [ProofTest(0.7, 0.2, duration=0.15)],
            [ProofTest(0.35, coverage=0.6), ProofTest(1.4)],
            [ProofTest(0.35, replace_above=0.5), ProofTest(0.7, 0.1, coverage=0.5, replace_above=0.3)],
        ]
    )
    keys = {
        "tests": draw(tests),
        "repair": draw(st.sampled_from([None, Repair(0.27), Repair(Lognormal(-1.5, 0.5)), Repair(Uniform(0.1, 0.9))])),
        "replace": draw(st.sampled_from([None, Replacement(0.9), Replacement(period=1.05)])),
    }
    detected = st.sampled_from([None, None, 0.4] if keys["tests"] or keys["replace"] else [None])
    wears = {name: Wear(draw(lives), detected=draw(detected)) for name in ["a", "b"][: draw(st.integers(1, 2))]}
    return _valid([Event("top", mechanisms=wears, **keys)], "top")
