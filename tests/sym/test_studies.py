import os
import signal
import threading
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
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        yield client


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_result_for_a_users_family(serial, client):
    with ss.running_on(client):
        assert bootstrap() == serial


@pytest.mark.slow
def test_scheduler_option_gives_the_serial_result(ssalt, client):
    command = ["fit", "example:wu", "--bounds", "bootstrap", "--json"]
    assert ssalt(*command, "--scheduler", client.scheduler.address).json == ssalt(*command).json


@pytest.mark.slow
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


@pytest.mark.slow
def test_processes_that_die_are_an_error_if_asked_for_and_else_done_without(monkeypatch):
    home = os.getpid()

    def task(rng, size):
        return rng.random() if os.getpid() == home else os._exit(1)

    with pytest.raises(ss.InputError, match="Use fewer"), ss.running_on(2):
        studies.run_chunks(task, 6, chunk=1, seed=0)
    here = studies.run_chunks(task, 6, chunk=1, seed=0)
    monkeypatch.setattr(studies, "_WORTH_SPREADING", 0)
    assert studies.run_chunks(task, 6, chunk=1, seed=0) == here


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **settings) as cluster:
        yield cluster


def test_a_scheduler_with_no_workers_is_not_waited_for(ssalt, empty_cluster, monkeypatch):
    monkeypatch.setattr(studies, "_IDLE_SECONDS", 0.2)
    address = empty_cluster.scheduler_address
    outcome = ssalt("fit", "example:wu", "--bounds", "bootstrap", "--scheduler", address)
    assert (outcome.status, outcome.out) == (2, "")
    assert "has had no workers" in outcome.err


@pytest.mark.slow
def test_a_scheduler_that_goes_away_is_an_error(empty_cluster):
    with empty_cluster.get_client() as client, ss.running_on(client):
        threading.Timer(1, empty_cluster.close).start()
        for _ in ("while waiting", "afterwards"):
            with pytest.raises(ss.InputError, match="failed on the Dask cluster"):
                studies.run_chunks(lambda rng, size: size, 4, chunk=1, seed=0)


@pytest.mark.parametrize(
    ("error", "words"),
    [(ModuleNotFoundError("ssalt"), "this version of ssalt"), (ss.InputError("own"), "^own$")],
)
def test_a_workers_failure_is_explained_and_a_refusal_is_kept(client, error, words):
    def task(rng, size):
        raise error

    with pytest.raises(ss.InputError, match=words), ss.running_on(client):
        studies.run_chunks(task, 2, chunk=1, seed=0)


def test_progress_counts_replications():
    seen = []
    with studies.reporting(lambda *state: seen.append(state)):
        studies.run_chunks(lambda rng, size: size, 25, chunk=10, seed=0)
    assert seen == [(10, 25), (20, 25), (25, 25)]


@pytest.mark.parametrize("workers", [0, 2.5, "nonsense://"])
def test_what_cannot_run_a_study_is_refused(workers):
    with pytest.raises(ss.InputError), ss.running_on(workers):
        pytest.fail("the block was entered")
