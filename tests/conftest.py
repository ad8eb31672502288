"""Fixtures for what a machine may lack. Each skips with its reason, and under CI a skip is a failure."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
os.environ["PYTHONWARNINGS"] = "error::RuntimeWarning"


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


def public_models(variable):
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"{variable} does not name a folder of public models")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def corpus():
    return public_models("FTREE_CORPUS")


@pytest.fixture(scope="session")
def plant():
    return public_models("FTREE_PLANT")


@pytest.fixture(scope="session")
def scram():
    return shutil.which("scram") or pytest.skip("SCRAM is not installed")


@pytest.fixture(scope="session")
def stormpy():
    pytest.importorskip("stormpy.dft", reason="stormpy is not installed")
    return pytest.importorskip("stormpy")


@pytest.fixture(scope="session")
def chromium():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    return next(found, None) or pytest.skip("Chromium is not installed")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow") and not os.environ.get("FTREE_SLOW"):
            item.add_marker(pytest.mark.skip(reason="a long test; set FTREE_SLOW=1 to run it"))


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FTREE_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nFTREE_NO_SKIPS is set, so the skipped tests fail this run.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
