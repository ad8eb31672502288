"""A life with a shape under 1 fails at an infinite rate at the time 0."""

import pytest

import ftree


@pytest.mark.parametrize("gate", [ftree.And, ftree.Or])
@pytest.mark.parametrize("rank", [ftree.cut_sets, ftree.importance])
def test_an_infinite_rate_has_no_shares(gate, rank):
    parts = [ftree.Event("a", probability=0.5), ftree.Event("b", ftree.Weibull(10, 0.3))]
    with pytest.raises(ftree.AnalysisError, match="'b' is infinite at 0"):
        rank(ftree.Model([gate("top", ["a", "b"]), *parts]), time=0, figure="frequency")
