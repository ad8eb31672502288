"""A real Dask cluster on loopback."""

import itertools
import os
import signal
import socket

import dask
import distributed
import pytest
from support.clusters import ON_LOOPBACK
from support.simulated import simulate

import ftree
from ftree.simulation.running.cluster import dask_executor
from ftree.waiting import ordered_results


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_nothing(cases):
    model, histories = ftree.load(cases / "stabilizer_sharing.toml"), 500_000
    local = simulate(model, [4000], histories, to_failure=True)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),  # how long Dask knocks at the dead worker's door
        distributed.LocalCluster(n_workers=2, **ON_LOOPBACK) as cluster,
        dask_executor(cluster.scheduler_address) as pool,
    ):
        remote, victims = simulate(model, [4000], 0, to_failure=True, executor=pool), [cluster.workers[0].pid]

        def kill_once(added):
            if victims and remote.histories > 5000:
                os.kill(victims.pop(), signal.SIGKILL)

        remote.extend(histories, progress=kill_once)
    assert not victims
    assert (remote.probability("RL"), remote.mttf("RL")) == (local.probability("RL"), local.mttf("RL"))


@pytest.mark.slow
def test_a_task_is_run_again_whose_worker_is_lost_as_its_result_arrives(cases, monkeypatch):
    fetch, arrivals = distributed.Future._result, itertools.count()

    async def fetch_and_lose(future, raiseit=True):
        result = await fetch(future, raiseit)
        if next(arrivals) < 2:
            future._state.lose()
        return result

    monkeypatch.setattr(distributed.Future, "_result", fetch_and_lose)
    model = ftree.load(cases / "stabilizer_sharing.toml")
    with (
        distributed.LocalCluster(n_workers=1, **ON_LOOPBACK) as cluster,
        dask_executor(cluster.scheduler_address) as pool,
    ):
        remote = ftree.analyze(model, times=4000, samples=20_000, executor=pool)
    assert remote == ftree.analyze(model, times=4000, samples=20_000)


@pytest.mark.slow
def test_an_error_of_the_work_is_not_taken_for_a_result():
    with distributed.Client(n_workers=1, **ON_LOOPBACK, set_as_default=False) as client:
        pool = client.get_executor()
        with pytest.raises(ValueError, match="invalid literal"):
            list(ordered_results([lambda goes_on: int("x")], pool, 1))


def test_an_address_without_a_scheduler_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with (
            pytest.raises(ftree.AnalysisError, match="No Dask scheduler answers"),
            dask_executor(address, patience=0.3),
        ):
            pass


@pytest.mark.slow
def test_a_run_that_loses_all_workers_ends_with_the_estimate_so_far(cases, monkeypatch):
    monkeypatch.setattr("ftree.waiting.PATIENCE_SECONDS", 1)
    with (
        distributed.LocalCluster(n_workers=1, **ON_LOOPBACK) as cluster,
        dask_executor(cluster.scheduler_address) as pool,
    ):

        def lose_them(done, planned):
            if done and cluster.workers:
                cluster.scale(0)

        model = ftree.load(cases / "stabilizer_sharing.toml")
        result = ftree.analyze(model, times=4000, samples=10**10, executor=pool, progress=lose_them)
    assert not result.complete and any("all workers were lost" in warning for warning in result.warnings)
    found = result.points[0].probability
    assert found.value == pytest.approx(0.16208, rel=0.004 + 4.5 * found.stderr / found.value)
