import math
import subprocess

import pytest
from hypothesis import given, settings, strategies as st
from lxml import etree
from support.logic_trees import MONOTONE, events_of, exact_probability, top_of, trees

import ftree


def ratio(above, below):
    return float(above / below) if below else math.inf if above else math.nan


@settings(max_examples=60)
@given(trees(most_events=6) | trees(MONOTONE, 6), st.data())
def test_measures_match_their_definitions(gates, data):
    top = top_of(gates)
    chances = {name: data.draw(st.sampled_from([0.5, 0.25, 2**-10, 0.875, 0, 1])) for name in events_of(gates)}
    events = [ftree.Event(name, probability=chance) for name, chance in chances.items()]
    found = ftree.importance(ftree.Model([*gates.values(), *events], top=top))
    total = exact_probability(gates, top, chances)
    assert found.probability == pytest.approx(float(total), rel=1e-12, abs=0)
    for row in found.events:
        failed, working = (exact_probability(gates, top, {**chances, row.name: state}) for state in (1, 0))
        assert row.birnbaum == pytest.approx(float(failed - working), rel=1e-9, abs=1e-15)
        right = ratio(failed, total), ratio(total, working), ratio(row.probability * failed, total)
        assert (row.raw, row.rrw, row.diagnostic) == pytest.approx(right, rel=1e-9, abs=0, nan_ok=True)
        if total:
            assert row.fussell_vesely == pytest.approx(float(1 - working / total), rel=1e-9, abs=1e-14)
            assert row.criticality == pytest.approx(row.probability * (failed - working) / total, rel=1e-9, abs=1e-14)


def test_risk_reduction_is_infinite_under_a_top_and_and_sharp_when_nearly_so():
    a, b, rare = (ftree.Event(name, probability=p) for name, p in [("a", 0.3), ("b", 0.1), ("rare", 1e-25)])
    found = ftree.importance(ftree.Model(top=ftree.And("top", [a, ftree.Or("either", [b, rare])])))
    rows = {row.name: row for row in found.events}
    assert rows["a"].rrw == math.inf and found.to_json()["events"][0]["rrw"] in ("inf", pytest.approx(1e24))
    assert rows["b"].rrw == pytest.approx(1e24, rel=1e-12)


def test_a_dynamic_module_counts_as_one_event():
    a, b, c = (ftree.Event(name, life=ftree.Exponential(1)) for name in "abc")
    model = ftree.Model(top=ftree.And("top", [ftree.Pand("ordered", [a, b]), c]))
    found, each = ftree.importance(model, time=1), -math.expm1(-1)
    assert {row.name: row.birnbaum for row in found.events} == pytest.approx({"ordered": each, "c": each**2 / 2})
    assert "ordered" in found.warnings[0]
    with pytest.raises(ftree.AnalysisError, match="dynamic as a whole"):
        ftree.importance(model, top="ordered", time=1)


def test_a_simulated_module_is_owned_up_to(cases):
    found = ftree.importance(ftree.load(cases / "stabilizer_sharing.toml"))
    assert any("is simulated" in text for text in found.warnings)


# Left out: xfta-chinese, which SCRAM cannot read, and xor, where its Birnbaum measure has the wrong sign.
@pytest.mark.parametrize(
    "files",
    [
        "BSCU",
        "HIPPS",
        "theatre",
        "three_motor",
        "baobab1 baobab1-basic-events",
        "common_cause",
        "alpha_factor_ccf",
        "mgl_ccf",
    ],
)
def test_agrees_with_scram(corpus, scram, files):
    paths = [corpus / "mef" / f"{name}.xml" for name in files.split()]
    command = [scram, "--bdd", "--importance", "true", "--ccf", "true", "--mission-time", "8000", *paths]
    report = etree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    model, compared = ftree.load(*paths), 0
    for block in report.iter("importance"):
        if block.get("name") is None:
            continue
        rows = {row.name: row for row in ftree.importance(model, top=block.get("name"), time=8000).events}
        for event in block:
            members = [member.get("name") for member in event]
            name = event.get("name") or members[0]
            if len(members) > 1:
                group = event.get("ccf-group")
                name = f"{group}[{'all' if len(members) == int(event.get('group-size')) else ' '.join(members)}]"
            row = rows[name]
            right = [float(event.get(key)) for key in ("probability", "MIF", "CIF", "DIF", "RAW")]
            ours = [row.probability, row.birnbaum, row.criticality, row.diagnostic, row.raw]
            assert ours == pytest.approx(right, rel=1e-5, abs=1e-15)
            compared += 1
    assert compared
