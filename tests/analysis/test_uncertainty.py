import math
from statistics import NormalDist

import pytest

import ftree


def near(estimate, right):
    """Within 4 standard errors, and those small enough to mean something."""
    return abs(estimate.value - right) <= 4 * estimate.stderr < 0.15 * right


def both(probability, **parameters):
    events = [ftree.Event(name, probability=probability) for name in "ab"]
    return ftree.Model(top=ftree.And("top", events), parameters=parameters)


def test_a_parameter_is_drawn_once_and_a_deviate_each_time():
    shared = ftree.uncertainty(both("p", p=ftree.Uniform(0, 1)))
    assert near(shared.mean, 1 / 3) and near(shared.quantiles[0.75], 0.75**2) and shared.point == 0.25
    assert shared.sd == pytest.approx(math.sqrt(1 / 5 - 1 / 9), rel=0.03)
    assert near(ftree.uncertainty(both("uniform_deviate(0, 1)")).mean, 1 / 4)


def test_a_product_of_lognormals_is_lognormal_however_tiny():
    found = ftree.uncertainty(both("lognormal_deviate(-300, 0.5)"), samples=20_000)
    law = NormalDist(-600, 0.5 * math.sqrt(2))
    assert near(found.mean, math.exp(law.mean + law.variance / 2))
    assert all(near(estimate, math.exp(law.inv_cdf(share))) for share, estimate in found.quantiles.items())
    edges, counts = found.histogram.edges, found.histogram.counts
    assert found.histogram.logarithmic and sum(counts) == 20_000
    for start, end, count in zip(edges, edges[1:], counts, strict=False):
        expected = 20_000 * (law.cdf(math.log(end)) - law.cdf(math.log(start)))
        assert abs(count - expected) <= 4 * math.sqrt(expected) + 2


def test_an_uncertain_rate_of_a_life():
    pump = ftree.Event("pump", life=ftree.Exponential("gamma_deviate(2, 0.5)"))
    assert near(ftree.uncertainty(ftree.Model(top=pump), time=3).mean, 1 - (1 + 0.5 * 3) ** -2)


def test_an_uncertain_rate_of_a_repaired_unit():
    pump = ftree.Event(
        "pump", life=ftree.Exponential("uniform_deviate(0, 1)"), repair=ftree.Repair(ftree.Exponential(1))
    )
    assert near(ftree.uncertainty(ftree.Model(top=pump), time=1000).mean, 1 - math.log(2))


def test_an_uncertain_common_cause_factor_and_fdep_coin():
    group = ftree.CommonCause("pair", members=["a", "b"], model="beta", factors=["uniform_deviate(0, 0.2)"])
    model = both(1e-6)
    assert near(ftree.uncertainty(model.replace([*model.elements, group])).quantiles[0.75], 0.15e-6)
    target = ftree.Event("target")
    link = ftree.Fdep("link", ftree.Event("cause", probability=0.5), [target], probability="uniform_deviate(0, 1)")
    assert near(ftree.uncertainty(ftree.Model([link], top=target)).quantiles[0.25], 0.125)


def test_the_seed_decides_the_draws():
    model = both("beta_deviate(2, 5)")
    assert ftree.uncertainty(model, seed=1) == ftree.uncertainty(model, seed=1)
    assert ftree.uncertainty(model, seed=1).mean != ftree.uncertainty(model, seed=2).mean


def test_draws_out_of_range_are_never_silent():
    found = ftree.uncertainty(ftree.Model(top=ftree.Event("a", probability="uniform_deviate(0, 2)")))
    assert near(found.mean, 0.75) and "moved to the nearer end: a (" in found.warnings[0]
    for keys in (
        {"life": ftree.Weibull(1, "normal_deviate(1, 2)")},
        {"probability": "exponential(normal_deviate(1, 2), time)"},
    ):
        with pytest.raises(ftree.AnalysisError, match="a: in some draws"):
            ftree.uncertainty(ftree.Model(top=ftree.Event("a", **keys)), time=1)


def test_a_dynamic_module_must_be_certain():
    def model(rate):
        ordered = ftree.Pand("ordered", [ftree.Event(name, life=ftree.Exponential(rate)) for name in "ab"])
        return ftree.Model(top=ftree.And("top", [ordered, ftree.Event("c", probability="uniform_deviate(0, 1)")]))

    assert near(ftree.uncertainty(model(1), time=1).mean, math.expm1(-1) ** 2 / 4)
    with pytest.raises(ftree.AnalysisError, match="a, b cannot be propagated"):
        ftree.uncertainty(model("uniform_deviate(1, 2)"), time=1)


def test_a_model_with_nothing_uncertain_says_so():
    found = ftree.uncertainty(both(0.5), samples=10)
    assert found.mean == ftree.Estimate.exact(0.25) and found.histogram.counts == (10,)
    assert "Nothing under 'top' is uncertain" in found.warnings[0]
