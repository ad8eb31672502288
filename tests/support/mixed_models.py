"""Random models that mix every feature of the kernel."""

from hypothesis import assume, strategies as st

import ftree
from gates.elements.maintenance import ProofTest, Replacement
from gates.elements.profiles import Profile

NAMES = list("abcde")
LAWS = st.sampled_from(
    [1.0, 2.0, ftree.Exponential(0.5), ftree.Weibull(2, 2), ftree.Lognormal(0.5, 0.6), ftree.Uniform(0.5, 3)]
)
RANDOM_LAWS = LAWS.filter(lambda law: not isinstance(law, float))
STRESSES = st.sampled_from(
    [
        None,
        ftree.PowerStress(2),
        ftree.TableStress([1, 2], [0, 3]),
        [ftree.PowerStress(1), ftree.PowerStress(2, of="cycle")],
    ]
)
TESTS = st.lists(
    st.sampled_from(
        [ProofTest(0.61), ProofTest(0.83, 0.21, coverage=0.6, duration=0.13), ProofTest(0.47, replace_above=0.5)]
    ),
    max_size=2,
)
REPLACEMENTS = st.sampled_from([None, None, Replacement(0.93), Replacement(period=1.37)])
PROFILES = [Profile("cycle", [0, 0.33], [1.5, 0], period=0.9), Profile("ramp", [0, 3], [0.5, 1.2], between="linear")]
FADES = st.sampled_from([None, ftree.Fade(0.5, 2), ftree.Fade(0.2, 3, 2, "system")])
SOURCES = st.sampled_from(["often", "regular", "listed"])
MECHANISMS = st.one_of(
    st.builds(ftree.Wear, LAWS, STRESSES),
    st.builds(ftree.Wear, RANDOM_LAWS, STRESSES, st.just("hazard")),
    st.builds(ftree.Wear, LAWS, STRESSES, st.just("power"), st.just(1.5)),
    st.builds(ftree.Impact, SOURCES, LAWS, st.sampled_from([1, 2]), st.none() | LAWS),
    st.builds(ftree.Overstress, LAWS, SOURCES, st.booleans(), FADES),
    st.builds(ftree.Overstress, st.just(ftree.Uniform(0.9, 3)), st.none(), st.just(False), FADES),
)
SHOCKS = [
    ftree.Shock("often", 1.0, size=ftree.Normal(1, 0.5), independent=True),
    ftree.Shock("regular", period=0.5, victims="weakest"),
    ftree.Shock("listed", times=[0, 1, 2], size=ftree.Exponential(1)),
]


@st.composite
def events(draw, name, repairable):
    capacity = ftree.Capacity(1, draw(st.sampled_from(["exponential", "power"])), draw(st.sampled_from([0, 0.1])), 1)
    if draw(st.integers(0, 7)) == 7:
        return ftree.Event(name, probability=0.3, capacity=capacity)
    repair = st.none() | st.builds(ftree.Repair, LAWS, st.sampled_from([None, "crew"])) if repairable else st.none()
    upkeep = {"tests": draw(TESTS), "replace": draw(REPLACEMENTS)} if repairable else {}
    if upkeep.get("tests"):
        upkeep["detected"] = draw(st.sampled_from([0, 0.5]))
    return ftree.Event(
        name,
        mechanisms=draw(st.dictionaries(st.sampled_from("xy"), MECHANISMS, min_size=1)),
        combine=draw(st.sampled_from(["compete", "accumulate"])),
        dormancy=draw(st.sampled_from([0, 0.5, 2])),
        repair=draw(repair),
        capacity=capacity,
        **upkeep,
    )


@st.composite
def models(draw, repairable=None):
    repairable = draw(st.booleans()) if repairable is None else repairable

    def some(names, count):
        return draw(st.permutations(names))[:count]

    load = ftree.Load(
        3,
        draw(st.sampled_from(["equal", "neighbours", "fixed"])),
        profile=draw(st.sampled_from([None, None, "cycle", "ramp"])),
    )
    gates = [ftree.KofN("group", some(NAMES, 3), load=load, **draw(st.sampled_from([{"need": 2}, {"demand": 1.7}])))]
    kinds = [ftree.And, ftree.Or, ftree.Pand, ftree.Por, ftree.Spare, *([ftree.Xor] if repairable else [])]
    for name in ("middle", "top"):
        gates.append(draw(st.sampled_from(kinds))(name, some([*NAMES, *(gate.name for gate in gates)], 2)))
    nodes = [*NAMES, "group", "middle"]
    triggers = [*nodes, "upset", "phase"] if repairable else nodes
    extras = [
        ftree.Macc("macc", *some(triggers, 1), some(NAMES, 2), factor=draw(st.sampled_from([0, 0.5, 3]))),
        ftree.Macc("raised", *some(nodes, 1), some(NAMES, 1), life=ftree.Weibull(1, 3)),
        ftree.Mact("mact", *some(triggers, 1), some(NAMES, 1)),
        ftree.Fdep("fdep", *some(triggers, 1), some(NAMES, 2), probability=draw(st.sampled_from([0.5, 1]))),
        ftree.Seq("seq", some(nodes, 2)),
        ftree.Mutex("mutex", some(nodes, 2)),
    ]
    elements = [*gates, *(draw(events(name, repairable)) for name in NAMES), *SHOCKS, *PROFILES, ftree.Crew("crew")]
    elements += [ftree.Event("upset", frequency=0.7), ftree.Event("phase", kind="house", profile="cycle")] * repairable
    assume(not ftree.Model.draft(elements, top="top").problems())
    for extra in extras:
        if draw(st.booleans()) and not ftree.Model.draft([*elements, extra], top="top").problems():
            elements.append(extra)
    return ftree.Model(elements, top="top")


@st.composite
def wearing_models(draw):
    """A model whose only clocks are lives under the exposure law, with ties, coins and failures at time 0."""
    model = draw(models(repairable=False))
    lives = st.dictionaries(
        st.sampled_from("xy"),
        st.builds(ftree.Wear, LAWS, st.sampled_from([None, ftree.PowerStress(2), ftree.PowerStress(1, of="cycle")])),
        min_size=1,
    )
    units = [
        event if event.probability else ftree.Event(event.name, mechanisms=draw(lives), dormancy=event.dormancy)
        for event in model.events.values()
    ]
    group = model.gates["group"]
    gates = [it for name, it in model.gates.items() if name not in ("group", "raised")]
    return ftree.Model(
        [*units, *gates, *PROFILES, ftree.KofN("group", group.inputs, need=2, load=ftree.Load(3, group.load.rule))],
        top="top",
    )
