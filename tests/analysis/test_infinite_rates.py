"""A life with a shape under 1 fails at an infinite rate at the time 0."""

import pytest

import ftree


@pytest.mark.parametrize("gate", [ftree.And, ftree.Or])
def test_an_infinite_rate_has_no_shares(gate):
    parts = [ftree.Event("a", probability=0.5), ftree.Event("b", ftree.Weibull(10, 0.3))]
    model = ftree.Model([gate("top", ["a", "b"]), *parts])
    with pytest.raises(ftree.AnalysisError, match="'b' is infinite at 0"):
        ftree.importance(model, time=0, figure="frequency")
    assert "'b' is infinite at 0" in " ".join(ftree.cut_sets(model, time=0, figure="frequency").warnings)
