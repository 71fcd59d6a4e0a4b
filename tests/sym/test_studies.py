import os
import signal
from functools import partial

import numpy as np
import pytest
from reference import BURR, simulate

import ssalt_sym as ss
from ssalt_sym import studies


def bootstrap():
    model, data = simulate(BURR, units=1000)
    return (
        model.fit(data).at(280).quantile_interval(0.1, method="bootstrap", replications=200, seed=5)
    )


@pytest.fixture(scope="module")
def serial():
    with ss.running_on(1):
        return bootstrap()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def test_local_processes_give_the_serial_result(serial):
    with ss.running_on(2):
        assert bootstrap() == serial


def test_a_long_study_moves_to_other_processes_by_itself(monkeypatch):
    def task(rng, size):
        return os.getpid(), rng.random()

    here = studies.run_chunks(task, 6, chunk=1, seed=0)
    monkeypatch.setattr(studies, "_WORTH_SPREADING", 0)
    spread = studies.run_chunks(task, 6, chunk=1, seed=0)
    assert [value for _, value in spread] == [value for _, value in here]
    assert {pid for pid, _ in here} == {os.getpid()}
    assert spread[-1][0] != os.getpid() or os.cpu_count() == 1


def test_a_dask_cluster_gives_the_serial_result_for_a_users_family(serial, client):
    with ss.running_on(client):
        assert bootstrap() == serial


def test_scheduler_option_gives_the_serial_result(ssalt, client):
    command = ["fit", "example:wu", "--bounds", "bootstrap", "--json"]
    assert ssalt(*command, "--scheduler", client.scheduler.address).json == ssalt(*command).json


def test_a_worker_killed_in_mid_run_changes_nothing(client, tmp_path):
    def task(marker, rng, size):
        values = rng.random(size)
        if marker and size == 3 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return values

    with ss.running_on(client):
        survived = studies.run_chunks(partial(task, tmp_path / "killed"), 103, chunk=10, seed=1)
    assert (tmp_path / "killed").exists()
    expected = studies.run_chunks(partial(task, None), 103, chunk=10, seed=1)
    np.testing.assert_array_equal(np.concatenate(survived), np.concatenate(expected))


def test_progress_counts_replications():
    seen = []
    with studies.reporting(lambda *state: seen.append(state)):
        studies.run_chunks(lambda rng, size: size, 25, chunk=10, seed=0)
    assert seen == [(10, 25), (20, 25), (25, 25)]


@pytest.mark.parametrize("workers", [0, 2.5, "nonsense://"])
def test_what_cannot_run_a_study_is_refused(workers):
    with pytest.raises(ss.InputError), ss.running_on(workers):
        pytest.fail("the block was entered")
