"""Cut sets and importance of events that a crew or a load ties together, against chains that are written out here."""

import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm

import ftree
from ftree import Exponential

RATES, REPAIR, TIME = {"a": 0.3, "b": 0.5, "c": 0.2}, 0.8, 3.0


def queue_chances(time=TIME):
    """The chance of each queue of failed parts in front of one repairer."""
    queues = [queue for size in range(4) for queue in itertools.permutations(RATES, size)]
    generator = np.zeros((len(queues), len(queues)))
    for row, queue in enumerate(queues):
        moves = [((*queue, name), rate) for name, rate in RATES.items() if name not in queue]
        for following, rate in moves + [(queue[1:], REPAIR)] * bool(queue):
            generator[row, queues.index(following)] += rate
            generator[row, row] -= rate
    return dict(zip(queues, expm(generator * time)[0], strict=True))


def chance(holds, time=TIME):
    return sum(value for queue, value in queue_chances(time).items() if holds(set(queue)))


def crewed(repair=Exponential(REPAIR), outside=None):  # noqa: B008
    a, b, c = (
        ftree.Event(name, life=Exponential(rate), repair=ftree.Repair(repair, "shop")) for name, rate in RATES.items()
    )
    lost = ftree.Or("lost", [ftree.And("both", [a, b]), c])
    top = lost if outside is None else ftree.And("top", [lost, ftree.Event("demand", probability=outside)])
    return ftree.Model([ftree.Crew("shop")], top=top, mission_time=TIME)


def is_lost(failed):
    return "c" in failed or failed >= {"a", "b"}


@pytest.mark.parametrize("outside", [None, 0.25])
def test_a_crew_leaves_the_cut_sets_and_gives_each_its_joint_probability(outside):
    found = {one.events: one.probability for one in ftree.cut_sets(crewed(outside=outside)).sets}
    extra, factor = (("demand",), outside) if outside else ((), 1)
    right = {(*names, *extra): factor * chance(set(names).issubset) for names in [("a", "b"), ("c",)]}
    assert found == pytest.approx(right, rel=1e-7)


def test_a_cut_off_goes_by_the_joint_probability():
    joint, product = chance({"a", "b"}.issubset), chance({"a"}.issubset) * chance({"b"}.issubset)
    assert joint > product
    assert ftree.cut_sets(crewed(), cutoff=(joint + product) / 2).count == 2


def test_the_mean_of_a_tied_set():
    times, weights = np.polynomial.legendre.leggauss(20)
    right = sum(
        weight / 2 * chance({"a", "b"}.issubset, TIME * (at + 1) / 2) for at, weight in zip(times, weights, strict=True)
    )
    found = {one.events: one.probability for one in ftree.cut_sets(crewed(), figure="mean_probability").sets}
    assert found["a", "b"] == pytest.approx(right, rel=1e-7)


@pytest.mark.parametrize("outside", [None, 0.25])
def test_a_crew_leaves_the_importance_of_each_event(outside):
    found, factor = ftree.importance(crewed(outside=outside)), outside or 1
    total = factor * chance(is_lost)
    assert found.probability == pytest.approx(total, rel=1e-7)
    assert {event.name for event in found.events} == {*RATES, *["demand"] * bool(outside)}
    for event in (event for event in found.events if event.name in RATES):
        own = chance({event.name}.issubset)
        failed = factor * chance(lambda names, name=event.name: is_lost(names) and name in names) / own
        working = (total - own * failed) / (1 - own)
        right = [own, failed - working, 1 - working / total, own * failed / total, failed / total, total / working]
        ours = [event.probability, event.birnbaum, event.fussell_vesely, event.diagnostic, event.raw, event.rrw]
        assert ours == pytest.approx(right, rel=1e-6)
        assert not event.stderr


@pytest.mark.slow
def test_simulated_sets_and_measures_come_with_their_errors():
    # A gamma law that is all but exponential has no chain.
    model = crewed(ftree.Gamma(shape=1.000001, scale=1 / REPAIR))
    for one in ftree.cut_sets(model).sets:
        assert (
            abs(one.probability - chance(set(one.events).issubset)) < 4.5 * one.estimate.stderr < 0.02 * one.probability
        )
    exact = {event.name: event for event in ftree.importance(crewed()).events}
    for event in ftree.importance(model).events:
        for measure in ("probability", "birnbaum", "criticality", "raw"):
            right = getattr(exact[event.name], measure)
            assert abs(getattr(event, measure) - right) < 4.5 * event.stderr[measure] < 0.1 * right


def test_an_event_under_a_dynamic_and_a_static_gate():
    a, b, c = (ftree.Event(name, life=Exponential(1)) for name in "abc")
    model = ftree.Model(top=ftree.Or("top", [ftree.Pand("ordered", [a, b]), ftree.And("both", [a, c])]))
    found, each = {one.events: one.probability for one in ftree.cut_sets(model, time=1).sets}, -math.expm1(-1)
    assert found == pytest.approx({("ordered",): each**2 / 2, ("a", "c"): each**2}, rel=1e-7)


def test_units_that_share_a_load_fail_together_sooner_than_their_product():
    wear = ftree.Wear(Exponential(1), stress=ftree.PowerStress(exponent=2))
    units = [ftree.Event(name, mechanisms={"wear": wear}) for name in "ab"]
    model = ftree.Model(top=ftree.KofN("top", units, need=1, load=ftree.Load(total=2)))
    # The first failure comes at the rate 2, and the second at the rate 4.
    right = 1 - 2 * math.exp(-2 * 0.5) + math.exp(-4 * 0.5)
    assert ftree.cut_sets(model, time=0.5).sets[0].probability == pytest.approx(right, rel=1e-7)


def test_a_repaired_trigger_that_ties_the_whole_top_is_a_cut_set():
    a, b, power = (
        ftree.Event(name, life=Exponential(0.5), repair=ftree.Repair(Exponential(2))) for name in ("a", "b", "power")
    )
    model = ftree.Model([ftree.Fdep("loss", power, [a, b])], top=ftree.And("top", [a, b]))
    found = {one.events: one.probability for one in ftree.cut_sets(model, time=1).sets}
    assert found.keys() == {("power",), ("a", "b")}
    assert found["power",] == pytest.approx(0.2 * -math.expm1(-2.5), rel=1e-7)
