"""Reports of each kind of model, read back from their files."""

import hashlib
import io
import math
import re

import pytest
from click.testing import CliRunner
from lxml import html
from pypdf import PdfReader
from support.editor import browser_at
from support.reports import Page, page

import ftree
from ftree.analysis.questions.request import Effort
from ftree.cli.main import cli
from ftree.files import example_path
from ftree.report import inputs, report_bytes
from ftree.report.outline import compile_report
from ftree.report.provenance import Origin

AWKWARD = '</td><script>x</script> $a_1$ {{ 7 * 7 }} & "ñ"'


def constant(**chances):
    return [ftree.Event(name, probability=chance) for name, chance in chances.items()]


def static_model(**header):
    a, b, c = constant(a=0.01, b=0.1, c=0.2)
    return ftree.Model(top=ftree.Or("top", [a, ftree.And("both", [b, c])]), **header)


def strained_pair():
    """Rates 1 and 1, then 3 for the survivor: the mean life is 1/2 + 1/3, and 1/2 + 1 without sharing."""
    wear = ftree.Wear(ftree.Exponential(1.0), ftree.TableStress([1, 2], [1, 3]))
    pumps = ftree.Event("pump", mechanisms={"wear": wear}, count=2)
    return ftree.Model(top=ftree.KofN("flow", [pumps], need=1, load=ftree.Load(2)), mission_time=1, time_unit="y")


def run(*arguments):
    return CliRunner().invoke(cli, ["report", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def stabilizer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stabilizer")
    done = run("example:stabilizer", "-o", folder / "r.html", "--figures", folder / "figures", "--samples", 20_000)
    assert done.exit_code == 0, done.output
    return folder, done.stdout, Page((folder / "r.html").read_bytes())


def test_the_command_prints_both_answers_the_label_and_the_file(stabilizer):
    folder, printed, _ = stabilizer
    shared, independent = re.search(r"MTTF in h +([\d.]+) \(.*\) +([\d.]+)", printed).groups()
    assert float(shared) == pytest.approx(5210, rel=0, abs=4 * 1270 / math.sqrt(20_000))
    assert float(independent) == pytest.approx(6025.4, rel=1e-5, abs=0)
    assert "factors are assumed" in printed and str(folder / "r.html") in printed


def test_the_answer_comes_first_and_every_figure_is_also_a_file(stabilizer):
    folder, _, report = stabilizer
    assert report.titles == [
        *["Answer", "Drawings", "Further curves", "Cut sets", "Sensitivity", "How it fails", "Left out"],
        *["Input data", "Assumptions and warnings", "Method and reproduction"],
    ]
    names = ["sensitivity", "reliability", "tree", "mechanisms", "bdd", "hazard", "causes", "sequences", "damage"]
    assert len(report.root.xpath("//figure/svg")) == len(names)
    assert {path.name for path in (folder / "figures").iterdir()} == {
        f"{name}.{end}" for name in names for end in ("svg", "png")
    }


def test_the_page_refers_to_nothing_outside_itself(stabilizer):
    root = stabilizer[2].root
    ids = root.xpath("//@id")
    links = [value for it in root.iter() for key, value in it.attrib.items() if key.endswith(("href", "src"))]
    links += re.findall(r"url\((.*?)\)", html.tostring(root, encoding="unicode"))
    assert len(ids) == len(set(ids))
    assert links and set(links) <= {f"#{it}" for it in ids}
    assert not root.xpath("//script | //link | //img")


def test_it_says_how_to_reproduce_it(stabilizer):
    text = stabilizer[2].text("Method and reproduction")
    assert hashlib.sha256(example_path("stabilizer").read_bytes()).hexdigest() in text
    assert f"ftree {ftree.__version__}" in text
    assert "ftree report example:stabilizer --samples 20000 --seed 0" in text


@pytest.mark.slow
def test_a_browser_shows_it_within_the_window_and_asks_for_nothing(stabilizer, chromium):
    with browser_at(chromium) as browser:
        tab, requests = browser.new_page(), []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(address := (stabilizer[0] / "r.html").as_uri())
        for width in (1400, 420):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
        assert tab.locator("figure svg").first.bounding_box()["height"] > 100
        browser.close()
    assert requests == [address]


def test_sharing_is_set_beside_its_absence():
    shared, independent, effect = page(strained_pair(), samples=1000).figures()["Mean time to failure (y)"]
    assert float(shared.split()[0]) == pytest.approx(5 / 6, rel=1e-5, abs=0)
    assert (independent, effect) == ("1.5", "−44 %")


@pytest.mark.slow
def test_the_same_seed_gives_the_same_file_on_any_number_of_workers():
    options = {"method": "simulate", "samples": 2000}
    first = report_bytes(strained_pair(), workers=1, **options)
    assert report_bytes(strained_pair(), workers=2, **options) == first
    assert page(strained_pair(), seed=1, **options).figures() != Page(first).figures()


def test_constant_probabilities_have_cut_sets_and_importance_but_no_time():
    report = page(static_model())
    assert "Probability 0.0298 exact" in report.text("Answer")
    assert report.rows("Cut sets")[1:] == [
        ["1", "2", "b, c", "0.02", "66.7 %", "66.7 %"],
        ["2", "1", "a", "0.01", "33.3 %", "100 %"],
    ]
    assert "Single points of failure: a." in report.text("Cut sets")
    assert ["a", "0.01", "0.3289", "0.98", "33.56", "1.49"] in report.rows("Importance")
    assert "Curves. Nothing in the model changes with time." in report.text("Left out")
    assert "There were no warnings." in report.text("Assumptions and warnings")


def test_negation_is_flagged_beside_the_cut_sets():
    a, b = constant(a=0.1, b=0.2)
    report = page(ftree.Model(top=ftree.And("top", [a, ftree.Not("no_b", [b])])))
    assert "Probability 0.08 exact" in report.text("Answer")
    assert "has negation" in report.text("Cut sets")


@pytest.mark.parametrize("state", [True, False])
def test_a_top_that_is_always_or_never_true(state):
    report = page(ftree.Model(top=ftree.Or("top", [ftree.Event("switch", kind="house", state=state)])))
    assert f"Probability {state:d} exact" in report.text("Answer")
    assert "No single failure is enough" not in report.text("Cut sets")
    assert f"switch is {str(state).lower()}" in report.text("Assumptions and warnings")


def test_repair_gives_availability_beside_the_first_failure():
    unit = ftree.Event("unit", ftree.Exponential(1.0), repair=ftree.Repair(ftree.Exponential(3.0)))
    report = page(ftree.Model(top=unit, mission_time=2, time_unit="y"), samples=1000)
    expected = {
        "Probability of being failed at 2 y": 0.25 * -math.expm1(-8),
        "Probability of a first failure by 2 y": -math.expm1(-2),
        "Mean time to first failure (y)": 1,
        "Unavailability in the long run": 0.25,
    }
    assert {name: float(report.figures()[name][0]) for name in expected} == pytest.approx(expected, rel=1e-5, abs=0)
    assert "Availability" in report.text("Further curves")


def test_a_dynamic_top_says_why_it_has_no_cut_sets_and_which_times_were_chosen():
    events = [ftree.Event(name, ftree.Exponential(1.0)) for name in "ab"]
    report = page(ftree.Model(top=ftree.Pand("ordered", events)), samples=1000)
    assert "Minimal cut sets." in report.text("Left out") and "Cut sets" not in report.titles
    assert "Drawing of the BDD." in report.text("Left out")
    assert "no mission_time" in report.text("Answer")
    assert report.figures()["Mean time to failure"] == ["infinite"]


@pytest.mark.slow
def test_a_rare_top_gets_a_curve_of_its_own_size(cases):
    model = ftree.load(cases / "rare_cold_spare.toml")
    report = compile_report(model, None, [200], Effort(precision=0.05), Origin())
    (ax,) = report.document.pictures[0].content.axes
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Unreliability", "log")
    # The value is by quadrature; the curve's interval is ±10 %, so this allows four standard errors.
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([200, 2.99042281e-09], rel=0.2, abs=0)
    assert "sensitivity" not in [picture.name for picture in report.document.pictures]


def test_uncertain_data_gets_its_distribution():
    report = page(ftree.Model(top=ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)")))
    ends = re.search(r"between ([\d.]+) and ([\d.]+) in nine", report.text("Uncertainty")).groups()
    assert list(map(float, ends)) == pytest.approx([0.11, 0.29], rel=0.02, abs=0)
    assert report.rows("Uncertainty")[-1][0] == "leak"


def test_several_tops_share_a_table_and_the_most_probable_have_sections():
    model = ftree.Model([ftree.Or(f"t{it.name}", [it]) for it in constant(a=0.1, b=0.4, c=0.3, d=0.2)])
    report = page(model)
    assert [row[:2] for row in report.rows("Answer")[1:]] == [
        ["ta", "0.1"],
        ["tb", "0.4"],
        ["tc", "0.3"],
        ["td", "0.2"],
    ]
    assert report.titles[1:5] == ["tb", "tc", "td", "Input data"]
    chosen = page(model, top="ta")
    assert "Probability 0.1 exact" in chosen.text("Answer") and "Not listed" in chosen.text("Input data")


def test_a_large_model_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(inputs, "MOST_ROWS", 10)
    events = [ftree.Event(f"e{index}", probability=1e-6 * (index + 1)) for index in range(300)]
    gates = [ftree.Or(f"g{start}", events[start : start + 30]) for start in range(0, 300, 30)]
    report = page(ftree.Model(top=ftree.Or("top", gates)))
    assert "The upper part of the fault tree" in report.text("Drawings")
    assert "These are 10 of the 300 basic events." in report.text("Input data")
    assert report.rows("Input data")[1] == ["e299", "probability 3e-4"]


def test_when_the_time_is_up_the_answer_stands_and_the_rest_says_so():
    report = page(static_model(), max_seconds=1e-6)
    assert "Probability 0.0298 exact" in report.text("Answer")
    assert "Minimal cut sets. The report's time was up." in report.text("Left out")


def test_an_interrupt_leaves_a_report_of_the_estimate_so_far():
    def interrupt(done, planned):
        raise KeyboardInterrupt

    report = page(strained_pair(), method="simulate", samples=10**9, progress=interrupt)
    assert "interrupted" in report.text("Answer")
    assert "Curves. The run was interrupted." in report.text("Left out")


def test_a_users_text_stays_text_in_both_formats():
    events = [ftree.Event(f"<i>{name}", probability=0.1, label=AWKWARD) for name in "ab"]
    model = ftree.Model(top=ftree.And("top", events), name=AWKWARD, label="bell\x07")
    report = page(model)
    assert report.root.findtext(".//h1") == AWKWARD and not report.root.xpath("//script | //i")
    assert ["<i>a", AWKWARD, "probability 0.1"] in report.rows("Input data")
    assert AWKWARD in PdfReader(io.BytesIO(report_bytes(model, "pdf"))).pages[0].extract_text()


def test_the_pdf_has_the_answer_its_plots_and_true_bookmarks(tmp_path):
    (result,) = ftree.write_report(static_model(name="Plant"), tmp_path / "r.pdf")
    assert result.points[0].probability.value == pytest.approx(0.0298, rel=1e-12, abs=0)
    reader = PdfReader(tmp_path / "r.pdf")
    texts = [" ".join(page.extract_text().split()) for page in reader.pages]
    assert "0.0298" in texts[0] and "Fussell-Vesely importance" in texts[0] and f"Page 1 of {len(texts)}" in texts[0]
    assert len(reader.outline) == 8
    for bookmark in reader.outline:
        number = reader.get_destination_page_number(bookmark)
        assert bookmark.title in texts[number] and f"{bookmark.title} {number + 1}" in texts[0]
    assert report_bytes(static_model(name="Plant"), "pdf") == (tmp_path / "r.pdf").read_bytes()


def test_the_flags_reach_the_numbers_and_the_hash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ftree.save(ftree.Model(top=ftree.Event("a", ftree.Exponential("rate")), parameters={"rate": 1}), "m.toml")
    reports = []
    for rate in (2, 3):
        assert run("m.toml", "--set", f"rate={rate}", "--time", 0.5).exit_code == 0
        reports.append(Page((tmp_path / "report.html").read_bytes()))
        chance = float(reports[-1].figures()["Probability of failure by time 0.5"][0])
        assert chance == pytest.approx(-math.expm1(-rate / 2), rel=1e-5, abs=0)
    assert "ftree report m.toml --time 0.5 --set rate=3" in reports[1].text("Method and reproduction")
    assert reports[0].root.findtext(".//footer") != reports[1].root.findtext(".//footer")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "r.docx"], ".html, .pdf"),
        (["-o", "nowhere/r.pdf"], "no folder"),
        (["--figures", "report.html"], "that is a file"),
        (["--top", "RLL"], "Did you mean 'RL'"),
        (["--time", "-1"], "0 or more"),
        (["--method", "exact"], "No exact method"),
    ],
)
def test_bad_input_is_refused_and_the_old_report_is_kept(flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report.html").write_text("old")
    done = run("example:stabilizer", *flags)
    assert done.exit_code == 2 and words in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
