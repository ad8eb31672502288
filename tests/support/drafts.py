"""Random unfinished models: any element may name any other, itself, or nothing that exists."""

from hypothesis import strategies as st

from ftree import (
    And,
    Cardinality,
    Event,
    Fdep,
    Inhibit,
    KofN,
    Load,
    Macc,
    Mact,
    Model,
    Mutex,
    Nand,
    Not,
    Or,
    Pand,
    Por,
    Seq,
    Spare,
    Wear,
    Xor,
)

LABELS = st.sampled_from(
    [
        "",
        "",
        "Pump fails",
        "Loss of the emergency feedwater supply to steam generator B during a station blackout",
        "W" * 70,
        "冷却水泵在运行过程中发生故障",
        "costs $5 or $6 <b>&\n two lines",
        "word " * 150,
    ]
)
NUMBERS = st.sampled_from([1, 2, 0.5, 1234567.0, "n", "n - ", "no_such_parameter * 1000 + another_one"])


@st.composite
def drafts(draw):
    suffix = draw(st.sampled_from(["", "", "_with_a_rather_long_name"]))
    events = [f"e{number}{suffix}" for number in range(draw(st.integers(1, 14)))]
    gates = [f"g{number}{suffix}" for number in range(draw(st.integers(0, 10)))]
    names = st.sampled_from([*events, *events, *gates, *gates, "undefined", f"{events[0]}_1"])
    targets = st.lists(
        st.sampled_from([*events, *(f"{name}.wear" for name in events), "undefined", *gates[:1]]), max_size=4
    )
    elements = [
        Event(
            name,
            label=draw(LABELS),
            kind=draw(st.sampled_from(["basic", "basic", "undeveloped", "conditioning", "house"])),
            count=draw(st.sampled_from([None, None, None, 3, "n", "unknown"])),
            mechanisms=draw(st.sampled_from([{}, {"wear": Wear(1.0), "corrosion": Wear(2.0)}])),
        )
        for name in events
    ]
    for name in gates:
        inputs, label = draw(st.lists(names, max_size=draw(st.sampled_from([2, 3, 4, 14])))), draw(LABELS)
        kind = draw(
            st.sampled_from([And, Or, Or, Xor, Not, Nand, Inhibit, Pand, Por, Spare, Seq, Mutex, KofN, Cardinality])
        )
        extra = {}
        if kind is KofN:
            extra = {draw(st.sampled_from(["need", "fail", "demand"])): draw(NUMBERS)}
            extra["load"] = draw(st.sampled_from([None, Load(3), Load("n", "neighbours")]))
        elif kind is Cardinality:
            extra = {"min": draw(NUMBERS), "max": draw(NUMBERS)}
        elements.append(kind(name, inputs, label=label, **extra))
    for number in range(draw(st.sampled_from([0, 1, 2, 3, 4, 9]))):
        kind = draw(st.sampled_from([Fdep, Macc, Mact]))
        extra = {"factor": draw(NUMBERS)} if kind is Macc else {}
        trigger = draw(st.one_of(names, names, st.just("")))
        elements.append(kind(f"d{number}{suffix}", trigger, draw(targets), label=draw(LABELS), **extra))
    top = draw(st.lists(names, max_size=2, unique=True))
    return Model.draft(elements, top=top, parameters={"n": 4}, name=draw(LABELS))
