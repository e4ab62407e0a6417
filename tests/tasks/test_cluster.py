"""A cluster that loses its only worker."""

import time
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster

from pitcontrol.tasks import cluster as on_cluster
from pitcontrol.tasks.executors import Failure, executor


@pytest.fixture
def cluster():
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, worker_dashboard_address="127.0.0.1:0") as started:
        yield started


def _outcomes_after(mishap, cluster, gate):
    """The first task ends at once, and the others only after the mishap."""

    def task(shared, number):
        first = gate.with_name("first")
        while first.exists() and not gate.exists():
            time.sleep(0.01)
        first.touch()
        return {"v": shared * number}

    tasks = {str(number): partial(task, number=number) for number in range(8)}
    outcomes = executor(1, cluster.scheduler_address)(np.array(7), tasks)
    first = next(outcomes)
    with Client(cluster, set_as_default=False) as client:
        mishap(client)
    gate.touch()
    return dict([first, *outcomes])


@pytest.mark.parametrize(
    "mishap",
    [lambda client: client.restart_workers(list(client.nthreads())), lambda client: client.restart()],
    ids=["worker", "cluster"],
)
def test_every_task_is_run_again_after_a_restart(mishap, cluster, tmp_path):
    outcomes = _outcomes_after(mishap, cluster, tmp_path / "gate")
    assert outcomes == {str(number): {"v": 7 * number} for number in range(8)}


def test_tasks_fail_and_do_not_hang_when_no_worker_comes_back(cluster, tmp_path, monkeypatch):
    def lose_the_worker(client):
        monkeypatch.setattr(on_cluster, "_WORKER_SECONDS", 1)
        cluster.scale(0)
        while client.nthreads():
            time.sleep(0.01)

    outcomes = _outcomes_after(lose_the_worker, cluster, tmp_path / "gate")
    failed = [outcome.reason for outcome in outcomes.values() if isinstance(outcome, Failure)]
    assert len(failed) == 7
    assert "no worker is left" in failed[0]
