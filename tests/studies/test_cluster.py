"""What happens when a cluster loses its parts. Its scheduler and workers live in this process."""

import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster, get_worker
from sklearn.neighbors import NearestCentroid

from hsi_exp import SceneClassifier
from hsi_exp.errors import RunsFailedError, UserError
from hsi_exp.features.base import Features
from hsi_exp.studies import cluster as module
from hsi_exp.studies.cluster import DaskWorkers
from hsi_exp.studies.workers import LocalWorkers
from tests.helpers import TINY, repeat_of

pytestmark = pytest.mark.slow


class Hook:
    """Hides `call` from the digest of a step's code, which would walk the whole live cluster."""

    call = None

    def __reduce__(self):
        return Hook, ()


HOOK = Hook()


class Hooked(NearestCentroid):
    """Calls the hook with the repeat's seed, wherever it is fitted."""

    def __init__(self, random_state=None):
        super().__init__()
        self.random_state = random_state

    def fit(self, X, y):
        HOOK.call(self.random_state)
        return super().fit(X, y)


@pytest.fixture
def tasks(monkeypatch):
    monkeypatch.setattr(HOOK, "call", lambda seed: None)
    planned = repeat_of(*TINY, "method=crc", "maps=false")
    estimator = SceneClassifier(Features(), Hooked())
    return [replace(planned, estimator=estimator, seed=seed) for seed in range(3)]


@pytest.fixture
def cluster():
    """One worker with one thread. A task is given up when it has lost two."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=100,
        ) as started,
    ):
        yield started


def results_on(workers, tasks):
    with closing(workers.run(tasks, Path("unused"), lambda stage, share: None)) as finished:
        return {task.seed: outcome.result for task, outcome in finished}


def run(cluster, tasks, wait=60):
    return results_on(DaskWorkers(address=cluster.scheduler_address, wait=wait), tasks)


def lose_this_worker(cluster, replaced=True):
    """As the scheduler sees a crash: the worker goes, with all that it holds."""
    cluster.sync(cluster.scheduler.remove_worker, get_worker().address, stimulus_id="crash")
    if replaced:
        cluster.scale(len(cluster.worker_spec) + 1)


def test_a_single_worker_does_the_work_and_not_the_command(cluster, tasks):
    fits = []
    HOOK.call = lambda seed: fits.append((seed, threading.current_thread()))
    assert [result.error for result in run(cluster, tasks).values()] == [None] * 3
    seeds, threads = zip(*fits, strict=True)
    assert set(seeds) == {0, 1, 2} and threading.current_thread() not in threads


def test_losing_the_only_copy_of_the_scene_loses_no_repeat(cluster, tasks):
    expected = results_on(LocalWorkers(jobs=1), tasks)
    first = threading.Lock()
    HOOK.call = lambda seed: first.acquire(blocking=False) and lose_this_worker(cluster)
    found = run(cluster, tasks)
    assert len(cluster.worker_spec) == 2
    assert {s: r.confusion for s, r in found.items()} == {
        s: r.confusion for s, r in expected.items()
    }


def test_a_repeat_that_kills_its_workers_fails_alone(cluster, tasks):
    HOOK.call = lambda seed: seed == 0 and lose_this_worker(cluster)
    found = run(cluster, tasks)
    assert "Every worker that took this repeat died" in found[0].error
    assert (found[1].error, found[2].error) == (None, None)


def test_a_cluster_that_stays_without_workers_ends_the_command(cluster, tasks):
    HOOK.call = lambda seed: lose_this_worker(cluster, replaced=False)
    with pytest.raises(RunsFailedError, match="no worker for 1 s"):
        run(cluster, tasks, wait=1)


def test_a_cluster_that_never_gets_a_worker_says_so(cluster, tasks):
    cluster.sync(cluster.scale_down, list(cluster.workers))
    with pytest.raises(UserError, match=r"No worker joined .* in 1 s.*parallel\.wait"):
        run(cluster, tasks, wait=1)


def test_losing_the_scheduler_ends_the_command(cluster, tasks):
    def cut_off_the_command(seed):
        for stream in list(cluster.scheduler.client_comms.values()):
            cluster.loop.add_callback(stream.comm.abort)

    HOOK.call = cut_off_the_command
    with pytest.raises(RunsFailedError, match="Finished runs are stored"):
        run(cluster, tasks)


def test_a_worker_with_another_version_is_refused_when_it_joins_late(cluster, tasks, monkeypatch):
    HOOK.call = lambda seed: monkeypatch.setattr(module, "code_version", lambda: "other")
    with pytest.raises(UserError, match="another version"):
        run(cluster, tasks)
