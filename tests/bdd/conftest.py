import pytest


@pytest.fixture(params=["default", "autoref"])
def backend(request, monkeypatch):
    """Run a test on CUDD, where it is installed, and on the pure-Python back end."""
    monkeypatch.setenv("FTREE_BDD", "" if request.param == "default" else request.param)
