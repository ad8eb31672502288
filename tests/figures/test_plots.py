"""What the plots show is read back from their axes and held against closed forms."""

import math
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from lxml import etree
from matplotlib.figure import Figure

import ftree
from ftree.analysis.questions.results import Band
from ftree.analysis.studies.sweep import Case, Sweep
from ftree.estimate import Estimate
from ftree.figures.hazard import hazard_of
from ftree.figures.plots import plot_profiles
from viz.curves import Line, plot_lines, spread
from viz.figure import figure_bytes

AWKWARD = "_$x_1$ <b>&泵"


def unit(life, name="unit", **more):
    return ftree.Model(top=ftree.Event(name, life, **more), time_unit="h")


def curve(model, end, **options):
    return ftree.analyze(model, times=end, curve=True, **options)


def texts(figure):
    return [text.text for text in etree.fromstring(figure_bytes(figure, "svg")).iter("{*}text")]


def bars(figure):
    (ax,) = figure.axes
    return {name.get_text(): bar.get_width() for name, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)}


def racing(name="part"):
    mechanisms = {"fast": ftree.Wear(ftree.Exponential(3.0)), "slow": ftree.Wear(ftree.Exponential(1.0))}
    return ftree.Model(top=ftree.Event(name, mechanisms=mechanisms), mission_time=1)


def test_reliability_is_the_survival_function():
    (ax,) = ftree.plot_reliability(curve(unit(ftree.Weibull(100, 2)), 200)).axes
    times, values = ax.lines[0].get_data()
    assert values == pytest.approx(np.exp(-((times / 100) ** 2)), rel=1e-9, abs=0)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (h)", "Reliability")
    assert not ax.collections and not ax.get_legend()


def test_a_tiny_unreliability_is_plotted_as_itself_and_keeps_its_digits():
    result = curve(unit(ftree.Exponential(1e-20)), 100)
    (ax,) = ftree.plot_reliability(result).axes
    times, values = ax.lines[0].get_data()
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Unreliability", "log")
    assert values[1:] == pytest.approx(1e-20 * times[1:], rel=1e-9, abs=0)
    assert ftree.plot_reliability(result, complement=False).axes[0].get_ylabel() == "Reliability"


def test_availability_with_repair_levels_off():
    model = unit(ftree.Exponential(1.0), repair=ftree.Repair(ftree.Exponential(3.0)))
    times, values = ftree.plot_availability(curve(model, 5)).axes[0].lines[0].get_data()
    assert values == pytest.approx(0.75 + 0.25 * np.exp(-4 * times), rel=1e-8, abs=0)


def test_a_simulated_curve_has_a_band_of_the_binomial_width():
    model = unit(ftree.Exponential(1.0))
    results = {"simulated": curve(model, math.log(2), method="simulate", samples=2500), "exact": curve(model, 1)}
    (ax,) = ftree.plot_reliability(results).axes
    (band,) = ax.collections
    outline = band.get_paths()[0].vertices
    at_half = outline[outline[:, 0] == outline[:, 0].max(), 1]
    assert np.ptp(at_half) == pytest.approx(2 * 1.96 * 0.5 / 50, rel=0.01, abs=0)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["simulated", "exact"]
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_the_hazard_of_a_weibull_life_rises_in_a_straight_line():
    times, values = ftree.plot_hazard(curve(unit(ftree.Weibull(100, 2)), 1000)).axes[0].lines[0].get_data()
    assert values == pytest.approx(2 * times / 100**2, rel=1e-6, abs=0)
    assert times[-1] < 400, "beyond that, nothing survives to have a hazard"


def test_the_band_of_a_counted_hazard_covers_the_rate():
    times, rng, covered = np.linspace(0, 3, 201), np.random.default_rng(1), []
    for _ in range(40):
        failed = np.searchsorted(np.sort(rng.exponential(size=5000)), times)
        hazard = hazard_of(times, Band.of([Estimate.binomial(count, 5000) for count in failed]), 5000)
        covered += list((hazard.low <= 1) & (hazard.high >= 1))
    assert np.mean(covered) == pytest.approx(0.95, rel=0, abs=4 * math.sqrt(0.95 * 0.05 / len(covered)))


def test_damage_bends_where_a_failure_doubles_the_speed():
    parts = [ftree.Event("a", 10), ftree.Event("b", 30)]
    model = ftree.Model([ftree.Macc("strain", "a", ["b"], factor=2)], top=ftree.And("both", parts))
    (ax,) = ftree.plot_damage(ftree.replay(model)).axes
    lines = {line.get_label(): line for line in ax.lines}
    assert np.interp([10, 15, 20], *lines["b"].get_data()) == pytest.approx([1 / 3, 2 / 3, 1], rel=1e-6, abs=0)
    assert ax.collections[-1].get_offsets()[:, 0].tolist() == pytest.approx([10, 20], rel=1e-9, abs=0)
    assert [text.get_text() for text in ax.texts] == ["a", "b"]
    drawn = lines["a"].get_xydata()
    assert drawn[~np.isnan(drawn[:, 1]), 0].max() == pytest.approx(10, rel=1e-9, abs=0)


def test_a_crowded_history_keeps_the_parts_that_failed_last():
    model = ftree.Model(top=ftree.And("all", [ftree.Event(f"p{life}", life) for life in range(1, 41)]))
    legend = ftree.plot_damage(ftree.replay(model), limit=3).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["p38", "p39", "p40", "system fails"]


def test_names_of_failures_at_one_instant_are_spread_within_the_axis():
    assert spread([1, 1, 9.5, 10, 10], 1, 10) == [1, 2, 8, 9, 10]


def test_causes_share_as_their_rates_and_the_rest_is_gathered():
    result = ftree.analyze(racing(), mttf=True, details=True, samples=10_000)
    error = 100 * math.sqrt(0.75 * 0.25 / 10_000)
    assert bars(ftree.plot_causes(result)) == pytest.approx({"part.fast": 75, "part.slow": 25}, rel=0, abs=4 * error)
    assert list(bars(ftree.plot_causes(result, limit=1))) == ["part.fast", "1 more"]
    assert "to system failure" in ftree.plot_causes(result).axes[0].get_xlabel()
    early = ftree.analyze(racing(), times=0.1, details=True, samples=1000)
    assert "up to time 0.1" in ftree.plot_causes(early).axes[0].get_xlabel()


def test_importance_ranks_by_the_measure_and_shows_infinity():
    a, b, c = (ftree.Event(name, probability=chance) for name, chance in zip("abc", (0.1, 0.2, 0.5), strict=True))
    found = ftree.importance(ftree.Model(top=ftree.And("top", [a, ftree.Or("either", [b, c])])))
    shown = bars(ftree.plot_importance(found, measure="birnbaum"))
    assert list(shown) == ["a", "c", "b"]
    assert list(shown.values()) == pytest.approx([0.6, 0.08, 0.05], rel=1e-12, abs=0)
    assert "infinite" in texts(ftree.plot_importance(found, measure="rrw"))
    assert list(bars(ftree.plot_importance(found, limit=1))) == ["a"]


def test_uncertainty_marks_the_quantiles():
    model = ftree.Model(top=ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)"))
    (ax,) = ftree.plot_uncertainty(ftree.uncertainty(model)).axes
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([0.2, 0.11, 0.2, 0.29], rel=0.02, abs=0)
    assert ax.patches[0].get_data().values.sum() == pytest.approx(100, rel=1e-12, abs=0)


def test_a_sweep_marks_the_best_and_its_ties():
    def case(n, value, best=False, tied=False):
        return Case({"load": 2, "n": n}, Estimate.normal(value, 1), "simulation", 100, best, tied)

    cases = (case(3, 20, best=True), case(2, 10), case(4, 19, tied=True))
    (ax,) = ftree.plot_sweep(Sweep("top", "mttf", None, ("load", "n"), cases, 0, time_unit="h")).axes
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[2, 10], [3, 20], [4, 19]], [[3, 20]], [[4, 19]]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "load = 2",
        "best",
        "cannot be told from the best",
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("n", "MTTF (h)")


def test_ticks_carry_their_whole_value():
    shown = texts(plot_lines([Line("", [0, 4e7], [0.999990, 0.999998])]))
    assert {"0.999992", "2e7"} <= set(shown)


@pytest.fixture(scope="module")
def every_plot():
    model = racing(AWKWARD)
    result = curve(model, 1, details=True, samples=1000)
    vague = ftree.Model(top=ftree.Event(AWKWARD, probability="uniform_deviate(0.1, 0.3)"))
    swept = Sweep(
        "top", "mttf", None, (AWKWARD,), (Case({AWKWARD: 1}, Estimate.exact(1), "bdd", None, True, False),), 0
    )
    return [
        (ftree.plot_reliability, [result]),
        (ftree.plot_availability, [result]),
        (ftree.plot_hazard, [result]),
        (ftree.plot_causes, result),
        (ftree.plot_damage, ftree.replay(model)),
        (ftree.plot_importance, ftree.importance(model)),
        (ftree.plot_uncertainty, ftree.uncertainty(vague, samples=100)),
        (ftree.plot_sweep, swept),
    ]


@pytest.mark.filterwarnings("ignore:Glyph")  # A machine may have no font for the ideograph.
def test_every_plot_uses_the_given_axes_prints_text_as_typed_and_changes_no_setting(every_plot):
    settings = dict(matplotlib.rcParams.copy().items())
    for plot, data in every_plot:
        figure = Figure()
        other, ax = figure.subplots(2)
        assert plot(data, ax=ax) is figure
        assert ax.has_data() and not other.has_data()
        assert any(AWKWARD in (text or "") for text in texts(figure)), plot.__name__
    assert dict(matplotlib.rcParams.copy().items()) == settings


def test_plotting_needs_no_pyplot():
    script = (
        "import sys, ftree\n"
        "model = ftree.Model(top=ftree.Event('a', ftree.Exponential(1.0)), mission_time=1)\n"
        "assert ftree.plot_reliability(ftree.analyze(model, curve=True))._repr_png_()\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def test_what_cannot_be_plotted_is_refused_with_its_mend():
    model = unit(ftree.Exponential(1.0))
    bare, in_years = ftree.analyze(model, times=1), curve(model.replace(time_unit="y"), 1)
    refusals = {
        "curve=True": lambda: ftree.plot_reliability(bare),
        "details=True": lambda: ftree.plot_causes(bare),
        "later time": lambda: ftree.plot_reliability(curve(model, 0)),
        "no result": lambda: ftree.plot_hazard([]),
        "different time units": lambda: ftree.plot_reliability([curve(model, 1), in_years]),
        "Choose from": lambda: ftree.plot_importance(ftree.importance(model, time=1), measure="best"),
        "limit": lambda: ftree.plot_importance(ftree.importance(model, time=1), limit=0),
        "same probability": lambda: ftree.plot_uncertainty(ftree.uncertainty(model, time=1, samples=10)),
    }
    for words, attempt in refusals.items():
        with pytest.raises(ftree.AnalysisError, match=words):
            attempt()


def test_a_tested_system_has_its_saw_tooth_with_the_mean_and_the_bands():
    rate, period = 1e-6, 8760
    valve = ftree.Event("valve", ftree.Exponential(rate), tests=[ftree.ProofTest(period)])
    result = ftree.analyze(ftree.Model(top=valve, mission_time=3 * period, time_unit="h"), curve=True)
    (ax,) = ftree.plot_availability(result).axes
    (times, values), mean = ax.lines[0].get_data(), ax.lines[1].get_ydata()[0]
    assert mean == pytest.approx(1 + math.expm1(-rate * period) / (rate * period), rel=1e-6, abs=0)
    peak = np.flatnonzero(times == period)[0]
    assert values[peak] == pytest.approx(-math.expm1(-rate * period), rel=1e-6, abs=0)
    assert values[peak + 1] < ax.get_ylim()[0] and times[peak + 1] < 1.001 * period
    bands = {text.get_text(): text.xy[1] for text in ax.texts}
    assert bands.keys() == {"SIL 2", "SIL 3"} and 1e-4 < bands["SIL 3"] < 1e-3 < bands["SIL 2"] < 1e-2


def test_profiles_are_plotted_as_the_model_reads_them_and_no_peak_is_thinned_away():
    values = np.zeros(20_000)
    values[12_345] = 7
    profiles = [
        ftree.Profile("day", [0, 8], [1, 3], period=24),
        ftree.Profile("log", np.arange(20_000.0).tolist(), values.tolist(), between="linear"),
    ]
    model = ftree.Model([ftree.Event("night", kind="house", profile="day"), *profiles], top="night")
    day, log = (ax.lines[0].get_data() for ax in plot_profiles(model).axes)
    assert np.interp([4, 12, 23, 28, 40], *day).tolist() == [1, 3, 3, 1, 3]
    assert len(log[0]) < 5000 and log[0][log[1].argmax()] == 12_345
    with pytest.raises(ftree.AnalysisError, match="no profile 'dusk'"):
        plot_profiles(model, names="dusk")


def test_a_sweep_is_labelled_by_its_figure_and_shows_its_target():
    model = ftree.Model(
        top=ftree.Event("a", ftree.Exponential("r")), parameters={"r": 1}, mission_time=2, time_unit="y"
    )
    (ax,) = ftree.plot_sweep(ftree.sweep(model, {"r": [0.1, 0.2]}, figure="mean_frequency", target=0.15)).axes
    assert ax.get_ylabel() == "Mean frequency up to 2 y (per y)" and list(ax.lines[-1].get_ydata()) == [0.15, 0.15]
