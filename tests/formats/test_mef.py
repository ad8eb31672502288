import math

import numpy as np
import pytest
from support.exchange import by_scram, probability, read, through

from ftree.formats import export, load
from gates.elements.events import CommonCause, Event
from gates.elements.logic import And, KofN, Or
from gates.elements.maintenance import Repair
from gates.elements.mechanisms import Wear
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Lognormal, Normal, Uniform, Weibull
from gates.numbers.parameters import Scope

TIME = "<system-mission-time/>"


def mef(body):
    return f'<?xml version="1.0"?>\n<opsa-mef>\n{body}\n</opsa-mef>'


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def events(**chances):
    return "".join(f'<define-basic-event name="{it}">{floats(p)}</define-basic-event>' for it, p in chances.items())


def refs(names):
    return "".join(f'<basic-event name="{name}"/>' for name in names)


def tree(formula, rest=""):
    return mef(f'<define-fault-tree name="T"><define-gate name="top">{formula}</define-gate>{rest}</define-fault-tree>')


def one_event(expression):
    return tree(refs("a"), f'<define-basic-event name="a">{expression}</define-basic-event>')


FORMULAS = {
    f"<and>{refs('ab')}</and>": 0.02,
    f"<and>{refs('a')}</and>": 0.1,
    f"<OR>{refs('aba')}</OR>": 0.28,
    f"<nand>{refs('ab')}</nand>": 0.98,
    f"<nor>{refs('ab')}</nor>": 0.72,
    f"<xor>{refs('abc')}</xor>": (1 - 0.8 * 0.6 * 0.4) / 2,
    f"<iff>{refs('ab')}</iff>": 0.74,
    f"<iff>{refs('abc')}</iff>": (1 - 0.8 * 0.6 * 0.4) / 2,
    f"<imply>{refs('ab')}</imply>": 0.92,
    f'<atleast min="2">{refs("abc")}</atleast>': 0.098,
    f'<atleast min="3">{refs("abc")}</atleast>': 0.006,
    f'<atleast min="0">{refs("ab")}</atleast>': 1,
    f'<cardinality min="1" max="2">{refs("abc")}</cardinality>': 1 - 0.504 - 0.006,
    f'<or><and>{refs("a")}<not>{refs("b")}</not></and><constant value="false"/></or>': 0.08,
}


@pytest.mark.parametrize(("formula", "expected"), FORMULAS.items())
def test_connectives_are_read_and_written(formula, expected):
    model = read(tree(formula, events(a=0.1, b=0.2, c=0.3)))
    assert probability(model) == pytest.approx(expected, rel=1e-12, abs=0)
    assert through(model, "mef") == model


@pytest.mark.parametrize(("formula", "expected"), FORMULAS.items())
def test_scram_reads_every_connective_as_written(formula, expected, scram, tmp_path):
    data = export(read(tree(formula, events(a=0.1, b=0.2, c=0.3))), "mef").data
    assert by_scram(scram, tmp_path, data) == {"top": pytest.approx(expected, rel=1e-5, abs=0)}


def test_an_edited_formula_wins_over_the_note_of_its_gate():
    data = export(read(tree(f"<imply>{refs('ab')}</imply>", events(a=0.1, b=0.2))), "mef").data
    assert probability(read(data.replace(b"or>", b"and>"))) == pytest.approx(0.18, rel=1e-12, abs=0)


EXPRESSIONS = [
    f"<exponential>{floats(1e-4)}{TIME}</exponential>",
    f"<exponential>{floats(1e-4, 24)}</exponential>",
    f"<Weibull>{floats(9000, 2, 100)}{TIME}</Weibull>",
    f"<GLM>{floats(0.01, 1e-3, 0.02)}{TIME}</GLM>",
    f"<periodic-test>{floats(1e-4, 720, 100)}{TIME}</periodic-test>",
    f"<periodic-test>{floats(1e-3, 0.02, 720, 100)}{TIME}</periodic-test>",
    *(
        f"<periodic-test>{floats(1e-3, 2e-3, 0.02, 720, first, 0.01, 30)}<bool value='{usable}'/>"
        f"{floats(0.9, 0.05)}{TIME}</periodic-test>"
        for first in (100, 400, 9000)
        for usable in ("true", "false")
    ),
    f"<lognormal-deviate>{floats(1e-3, 3, 0.95)}</lognormal-deviate>",
    f"<lognormal-deviate>{floats(-7, 0.5)}</lognormal-deviate>",
    f"<uniform-deviate>{floats(0.1, 0.2)}</uniform-deviate>",
    f"<normal-deviate>{floats(0.1, 0.001)}</normal-deviate>",
    f"<gamma-deviate>{floats(2, 0.001)}</gamma-deviate>",
    f"<beta-deviate>{floats(2, 80)}</beta-deviate>",
    f"<histogram>{floats(0)}<bin>{floats(0.1, 3)}</bin><bin>{floats(0.3, 1)}</bin></histogram>",
    f"<div><sub>{floats(9, 2, 1)}</sub><mul><pi/><pow>{floats(2, 3)}</pow></mul><mean>{floats(1, 3)}</mean></div>",
    f"<switch><case><lt>{floats(2, 1)}</lt>{floats(0.1)}</case><case><df>{floats(2, 1)}</df>{floats(0.2)}</case>"
    f"{floats(0.3)}</switch>",
    f"<ite><geq>{TIME}{floats(10)}</geq><exp><neg>{floats(2)}</neg></exp>{floats(0)}</ite>",
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions_agree_with_scram(expression, scram, tmp_path):
    model = read(one_event(expression))
    expected = by_scram(scram, tmp_path, one_event(expression).encode())["top"]
    assert probability(model, 8760) == pytest.approx(expected, rel=1e-5, abs=0)
    assert by_scram(scram, tmp_path, export(model, "mef").data)["top"] == expected
    assert through(model, "mef") == model


def test_the_full_periodic_test_reduces_to_the_short_one():
    scope = Scope({}, time=np.linspace(0, 5000, 77))
    full = scope.evaluate("periodic_test(1e-3, 0, 0.02, 720, 100, 0, 0, 1, 1, 0, time)")
    assert full == pytest.approx(scope.evaluate("periodic_test(1e-3, 0.02, 720, 100, time)"), rel=1e-9, abs=0)


def test_only_a_constant_rate_makes_a_life():
    assert read(one_event(EXPRESSIONS[0])).events["a"].life == Exponential(1e-4)
    assert read(one_event(EXPRESSIONS[2])).events["a"].life == Weibull(9000, 2, 100)
    rising = f'<define-parameter name="r"><mul>{floats(1e-6)}{TIME}</mul></define-parameter>'
    event = f'<define-basic-event name="a"><exponential><parameter name="r"/>{TIME}</exponential></define-basic-event>'
    assert probability(read(tree(refs("a"), event + rising)), 500) == pytest.approx(-math.expm1(-0.25), rel=1e-12)


def test_a_parameter_may_be_named_time():
    text = one_event('<parameter name="time"/>').replace(
        "</define-fault-tree>", f'<define-parameter name="time">{floats(0.25)}</define-parameter></define-fault-tree>'
    )
    assert probability(read(text), 0.5) == 0.25


PRIVATE = mef(f"""
<define-fault-tree name="A"><label>first</label>
  <define-gate name="top"><and><gate name="c.g"/><basic-event name="x"/><basic-event name="B.x"/></and></define-gate>
  <define-basic-event name="x" role="private">{floats(0.5)}</define-basic-event>
  <define-component name="c" role="private">
    <define-gate name="g"><and>{refs("xpq")}</and></define-gate>{events(x=0.1)}
    <define-CCF-group name="pair" model="beta-factor"><members>{refs("pq")}</members>
      <distribution>{floats(0.1)}</distribution><factor level="2">{floats(0.2)}</factor></define-CCF-group>
  </define-component>
</define-fault-tree>
<define-fault-tree name="B">{events(x=0.3)}</define-fault-tree>""")


def test_private_names(scram, tmp_path):
    model = read(PRIVATE)
    assert set(model.events) == {"A.x", "A.c.x", "A.c.p", "A.c.q", "x"}
    expected = 0.5 * 0.3 * 0.1 * (0.02 + 0.98 * 0.08**2)
    assert probability(model) == pytest.approx(expected, rel=1e-12, abs=0)
    assert by_scram(scram, tmp_path, export(model, "mef").data)["top"] == pytest.approx(expected, rel=1e-5, abs=0)
    back = through(model, "mef")
    assert back.events["A_c_p"].label == "A.c.p"
    assert (back.gates["top"], back.events["A.c.x"], back.extras) == (
        model.gates["top"],
        model.events["A.c.x"],
        model.extras,
    )


def test_a_private_name_never_hides_a_public_one():
    model = Model([And("T.g", ["x", "T.x"]), Event("x", probability=0.1), Event("T.x", probability=0.5)])
    assert probability(through(model, "mef")) == pytest.approx(0.05, rel=1e-12, abs=0)


def test_event_trees_are_told_of_once_and_kept():
    part = '<define-event-tree name="E"><initial-state><sequence name="s"/></initial-state></define-event-tree>'
    model = read(one_event(floats(0.1)).replace("<opsa-mef>", f'<opsa-mef>{part}<define-initiating-event name="I"/>'))
    assert len(model.warnings) == 1 and "event trees are not analysed" in model.warnings[0]
    assert b'<sequence name="s"/>' in export(through(model, "toml"), "mef").data
    with pytest.raises(ModelError, match="E: Galileo cannot hold an Open-PSA event tree"):
        export(model, "galileo")


@pytest.mark.parametrize(
    "include",
    [
        '<include file="parts/data.xml"/>',
        '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="parts/data.xml" '
        'xpointer="xpointer(/opsa-mef/*)"/>',
    ],
)
def test_included_files(tmp_path, include):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/data.xml").write_text(mef(f"<model-data>{events(a=0.25)}</model-data>"))
    (tmp_path / "m.xml").write_text(tree(refs("a")).replace("</opsa-mef>", f"{include}</opsa-mef>"))
    assert probability(load(tmp_path / "m.xml")) == 0.25
    (tmp_path / "parts/data.xml").write_text(mef(f"<model-data>\n{events(a=2)}</model-data>"))
    with pytest.raises(ModelError, match=r"data.xml:4: a: probability is 2"):
        load(tmp_path / "m.xml")


@pytest.mark.parametrize(
    ("name", "cause"), [("../data.xml", "outside"), ("m.xml", "itself"), ("no.xml", "there is no file")]
)
def test_includes_that_are_refused(tmp_path, name, cause):
    (tmp_path / "model").mkdir()
    (tmp_path / "data.xml").write_text(mef(""))
    (tmp_path / "model/m.xml").write_text(mef(f'<include file="{name}"/>'))
    with pytest.raises(ModelError, match=cause):
        load(tmp_path / "model/m.xml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE opsa-mef [<!ENTITY e SYSTEM "e.xml">]><opsa-mef>&e;</opsa-mef>', "entities are not read"),
        (one_event('<extern-function name="f"/>'), "external code is never run"),
        (one_event('<float value="0,1"/>'), "model:3: a: the value '0,1' of <float> is no number"),
        (tree("<not>" * 250 + refs("a") + "</not>" * 250), "nests deeper than 150"),
        (tree("<not>" * 300 + refs("a") + "</not>" * 300), "nests deeper"),
        (tree(f"<annd>{refs('ab')}</annd>"), "Did you mean 'and'"),
        (tree(f"<or>{refs('a')}\n{refs(['pomp'])}</or>", events(a=0.1, pump=0.1)), "model:4: .*Did you mean 'pump'"),
        (tree('\n\n<gate name="G3"/>'), "model:5: top: the input 'G3' is not defined"),
        (tree(refs("a"), events(a=0.1) + events(a=0.2)), "defined twice"),
        (tree(refs("a"))[:-20], "not well-formed"),
        ("<html/>", "no Open-PSA model"),
    ],
)
def test_faults(text, message):
    with pytest.raises(ModelError, match=message):
        read(text)


def test_what_is_not_understood_gets_a_word():
    model = read(tree(f'<or weight="2">{refs("ab")}</or>'))
    assert any("'weight'" in warning for warning in model.warnings)
    assert set(model.events) == {"a", "b"}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"life": Exponential(mean=4)}, -math.expm1(-0.5)),
        ({"life": Uniform(-1, 5)}, 0.4),
        ({"life": 1.5}, 1),
        ({"life": Erlang(2, 3)}, 1 - 7 * math.exp(-6)),
        ({"life": Erlang(3, 1e-7)}, 8e-21 / 6),
        ({"life": Exponential(1), "repair": Repair(Exponential(3))}, -math.expm1(-8) / 4),
        ({"mechanisms": {"x": Wear(Weibull(4, 2)), "y": Wear(Exponential(0.1))}}, -math.expm1(-0.45)),
    ],
)
def test_lives_have_exact_equivalents(fields, expected, scram, tmp_path):
    data = export(Model([Or("top", [Event("a", **fields)])]), "mef").data
    assert by_scram(scram, tmp_path, data, 2)["top"] == pytest.approx(expected, rel=1e-5, abs=0)


def test_the_split_of_a_rate_is_written_out(scram, tmp_path):
    pumps = Event("pump", Exponential("rate"), count=2)
    elements = [KofN("top", [pumps], need=1), CommonCause("pumps", ["pump"], "beta", [0.2])]
    data = export(Model(elements, parameters={"rate": Normal(0.5, 0.01)}), "mef").data
    shared, own = -math.expm1(-0.2), -math.expm1(-0.8)
    assert by_scram(scram, tmp_path, data, 2) == {"top": pytest.approx(shared + (1 - shared) * own**2, rel=1e-5)}


def test_a_life_without_a_formula_is_a_loss():
    model = Model([Or("top", [Event("a", Lognormal(0, 1))])], mission_time=1)
    with pytest.raises(ModelError, match="a: Open-PSA MEF cannot hold this lognormal life"):
        export(model, "mef")
    assert through(model, "mef", lossy=True).events["a"].probability == 0.5
