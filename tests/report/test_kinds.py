"""A report fits its kind of model, and says nothing that is untrue of it."""

import io
import math

import pytest
from click.testing import CliRunner
from pypdf import PdfReader
from support.reports import page

import ftree
from ftree import And, Event, Exponential, Model, Or, ProofTest, Repair, Requirement, Spare
from ftree.cli.main import cli
from ftree.report import report_bytes
from ftree.report.assumptions import assumptions
from gates.elements.requirements import Revision

RATE, YEAR = 1e-6, 8760


def valve(name="valve", **keys):
    return Event(name, Exponential(RATE), **keys)


def trip(*more, **header):
    unit = valve(tests=[ProofTest(YEAR)], source="Field data, 2019 to 2023")
    return Model([unit, *more], top="valve", mission_time=2 * YEAR, time_unit="h", **header)


def said(*elements, **header):
    model = Model(list(elements), **header)
    return " ".join(assumptions(model, model.system))


def test_a_tested_system_opens_with_its_pfd_its_pfh_and_their_bands():
    report, lost = page(trip(), samples=1000), -math.expm1(-RATE * YEAR)
    tiles = {it.text.strip(): (float(it[0].text), it[1].text) for it in report.root.find_class("tile")}
    assert tiles["PFDavg up to 17520 h"] == (pytest.approx(1 - lost / (RATE * YEAR), rel=1e-3), "in the band of SIL 2")
    assert tiles["PFH (per h)"] == (pytest.approx(lost / YEAR, rel=1e-3), "in the band of SIL 2")
    assert "not a SIL claim" in report.text("Answer")
    shares = [float(it.removesuffix(" %")) for it in report.figures()["Unavailability (PFD)"][2:]]
    until = [-100 * math.log1p(-limit) / (RATE * YEAR) for limit in (1e-3, 1e-4)]
    assert shares == pytest.approx([100 - until[0], until[0] - until[1], until[1]], rel=0.01)
    assert "Mean probability up to 17520 h" in report.rows("Cut sets")[0]
    assert report.rows("Input data")[1][1:] == [
        "life exponential(rate 1e-6/h)\ntests: period 8760 h",
        "Field data, 2019 to 2023",
    ]


def test_with_diagnostics_both_pfhs_are_given_and_told_apart():
    unit = valve(tests=[ProofTest(YEAR)], detected=0.9, repair=Repair(Exponential(mean=8)))
    report = page(Model(top=unit, mission_time=YEAR, time_unit="h"), samples=1000)
    tiles = {it.text.strip(): float(it[0].text) for it in report.root.find_class("tile")}
    both = tiles["PFH of all failures (per h)"], tiles["PFH of hidden failures (per h)"]
    assert both == pytest.approx((RATE, 0.1 * RATE), rel=2e-3, abs=0) and "trips the plant" in report.text("Answer")


def test_requirements_come_first_with_verdict_and_margin():
    limits = [Requirement("loose", max=0.2), Requirement("tight", max=0.05, label="From the hazard study")]
    report = page(Model([Event("leak", probability=0.1), *limits], top="leak"))
    assert report.titles[:2] == ["Requirements", "Answer"]
    assert [row[2:] for row in report.rows("Requirements")[1:]] == [["0.1", "× 2", "met"], ["0.1", "× 0.5", "not met"]]
    assert "Of 2 requirements, 1 is not met, 1 is met." in report.text("Requirements")


def test_an_interval_across_the_limit_and_a_run_out_of_time_are_not_shown():
    model = Model([Event("a", Exponential(1.0)), Requirement("edge", max=-math.expm1(-1))], top="a", mission_time=1)
    assert page(model, method="simulate", samples=1000).rows("Requirements")[1][-1] == "not shown"
    assert page(model, max_seconds=1e-6).rows("Requirements")[1][-1] == "not shown"


def test_the_title_block_goes_as_far_as_the_model_gives_it():
    def front(**fields):
        model = Model(top=Event("a", probability=0.1), document=ftree.Document(**fields) if fields else None)
        return [[cell.text_content() for cell in row] for row in page(model).root.xpath("//header//tr")], model

    assert front()[0] == []
    rows, model = front(number="TF-12", revision="B", checker="Assessor", history=[Revision("A", change="First issue")])
    assert rows == [
        *[["Document", "Revision"], ["TF-12", "B"]],
        *[["", "By", "Date", "Signature"], ["Checked", "Assessor", "", ""]],
        *[["Revision", "Change"], ["A", "First issue"]],
    ]
    reader = PdfReader(io.BytesIO(report_bytes(model, "pdf")))
    assert all("TF-12 · Rev. B" in page.extract_text() for page in reader.pages) and not reader.metadata.creation_date


def test_a_redundant_module_is_no_single_point_of_failure():
    pair = Spare("pair", [valve("duty"), valve("standby", dormancy=0)])
    report = page(Model(top=Or("top", [pair, valve("bus")]), mission_time=1e6), samples=1000)
    assert "Single points" not in report.text("Cut sets")
    assert "Single points of failure: bus." in report.text("Cut sequences")
    assert ["2", "2", "duty → standby"] in report.rows("Cut sequences")


def test_the_trigger_of_a_repaired_part_is_a_single_point_of_failure_too():
    a, b = (valve(name, repair=Repair(Exponential(0.1))) for name in "ab")
    report = page(Model([ftree.Fdep("wrecks", a, [b])], top="b", mission_time=100), samples=1000)
    assert "Single points of failure: a, b." in report.text("Cut sequences")


def test_a_part_that_is_only_renewed_on_a_plan_gets_its_mean_but_no_sil():
    report = page(Model(top=valve(replace=ftree.Replacement(period=YEAR)), mission_time=3 * YEAR), samples=1000)
    assert "Mean unavailability" in report.text("Answer") and "SIL" not in report.text("Answer")


@pytest.mark.slow
def test_the_single_points_of_failure_of_the_cardiac_assist_system(corpus):
    report = page(ftree.load(corpus / "dft/dft-examples/cas.dft"), samples=1000)
    assert "Single points of failure: CS, SS." in report.text("Cut sequences") and "Single points" not in report.text(
        "Cut sets"
    )


def test_event_trees_give_frequencies_by_end_state(cases, tmp_path):
    report = page(ftree.load(cases / "event_tree.toml"))
    tiles = {it.text.strip(): float(it[0].text) for it in report.root.find_class("tile")}
    ends = {"safe": 0.99 * 0.95 * 0.9, "release": 0.01 + 0.99 * 0.1, "damage": 0.99 * 0.05 * 0.9}
    assert tiles == pytest.approx({f"Frequency of {end}": 0.2 * it for end, it in ends.items()}, rel=1e-3, abs=0)
    assert report.titles[:6] == [
        "Answer",
        "Top events",
        "Event tree",
        "Contributors to release",
        "Contributors to damage",
        "Fault trees",
    ]
    assert ["hot", "cooling", "damage", "0.04455", "0.00891"] in report.rows("Event tree")
    arguments = ["report", str(cases / "event_tree.toml"), "--top", "hot", "-o", str(tmp_path / "r.html")]
    assert "0.00891" in CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout
    assert "Contributors to hot" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_an_initiated_top_is_given_by_its_frequency():
    top = And("fire", [Event("spark", frequency=0.5), Event("fuel", probability=0.1)])
    report = page(Model(top=top, mission_time=2, time_unit="y"), samples=1000)
    assert "Mean frequency up to 2 y (per y) 0.05 exact" in report.text("Answer") and "SIL" not in report.text("Answer")
    assert report.rows("Cut sets")[1][2:4] == ["fuel, spark", "0.05"]


def test_profiles_are_listed_and_plotted():
    day = ftree.Profile("day", list(range(100)), [1, 0] * 50, period=100)
    top = And("top", [Event("night", kind="house", profile="day"), valve()])
    report = page(Model([top, day], mission_time=1000.5), samples=1000)
    assert "and 40 more" in report.text("Input data") and "The profiles over time" in report.text("Input data")
    assert "stay as set" not in report.text("Assumptions and warnings")


@pytest.mark.parametrize(
    "other",
    [
        Event("b", probability="periodic_test(1e-6, 100, 100, time)"),
        Event("b", probability="glm(0, 1e-6, 0.1, time)"),
        valve("b", tests=[ProofTest(YEAR)]),
        valve("b", repair=Repair(8)),
        valve("b", replace=ftree.Replacement(period=YEAR)),
    ],
)
def test_nothing_is_repaired_only_where_nothing_is(other):
    assert "Nothing is repaired" in said(And("top", [valve("a"), valve("b")]))
    text = said(And("top", [valve("a"), other]))
    assert "Nothing is repaired" not in text and "These are never repaired: a." in text


def test_input_data_shows_units_the_values_of_expressions_and_what_its_terms_mean():
    spare = Event("b", Exponential("2 * base"), dormancy=0.5)
    model = Model([Spare("pair", [valve("a"), spare])], parameters={"base": RATE}, mission_time=YEAR, time_unit="h")
    text = page(model).text("Input data")
    assert "rate 2 * base = 2e-6/h" in text and "dormancy 0.5" in text and "dormancy 0.5 h" not in text
    assert "How fast a spare ages" in text and "Priority AND" not in text


def test_a_switch_cannot_fail_only_without_failures_to_start():
    for chance in (0, 0.01):
        text = said(Spare("pair", [valve("a"), valve("b", dormancy=0, on_demand=chance)]))
        assert ("always starts" in text) == (not chance) != ("may fail to start" in text)


def test_what_a_common_cause_group_is_made_of_is_not_put_in_the_authors_mouth():
    pair = And("top", [valve(count=2, tests=[ProofTest(YEAR)])])
    text = said(pair, ftree.CommonCause("valves", ["valve"], "beta", [0.1]))
    assert "common-cause group (valves)" in text and "initiator" not in text and "functional dependency" not in text


def test_an_outcome_is_spared_the_remarks_on_negation_and_on_a_measure_that_is_not_shown():
    text = report_bytes(ftree.load("example:event_tree")).decode()
    assert "A set lists only what fails after the initiator." in text
    assert "has negation" not in text and "no Fussell-Vesely measure" not in text
