"""Other processes give what this one gives, also when one of them is killed."""

import multiprocessing
import os
import signal
import sys

import pytest

from beatlaw._cohort import cluster
from beatlaw._cohort.cohort import run_cohort
from tests.cohort.inputs import run, snapshot, write_table

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_jobs_give_the_same_files_when_a_worker_is_killed(here, folder):
    run("in", out="alone")
    killed = []

    def kill_a_worker(what, fraction_done):
        if fraction_done and not killed:
            killed.extend(multiprocessing.active_children()[:1])
            killed[0].kill()

    run_cohort("in", "ltst-b", out="jobs", report=False, jobs=2, progress=kill_a_worker)
    assert killed[0].exitcode == -signal.SIGKILL
    assert finished_files(here / "jobs") == finished_files(here / "alone")


def finished_files(folder):
    return {name: content for name, content in snapshot(folder).items() if name[0] != "."}


def test_a_cluster_gives_the_same_files_when_a_worker_is_killed(here, folder):
    distributed = pytest.importorskip("distributed")
    for number in range(8):
        write_table(folder / f"more {number}.csv", 90 + 5 * number)
    run("in", out="alone")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=here / "dask",
            silence_logs=60,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(what, fraction_done):
            if fraction_done and not killed:
                killed.append(next(name for name, tasks in client.processing().items() if tasks))
                os.kill(pids[killed[0]], signal.SIGKILL)

        options = {"report": False, "scheduler": local.scheduler_address}
        run_cohort("in", "ltst-b", out="cluster", progress=kill_a_busy_worker, **options)
        assert killed[0] not in client.nthreads()
        # The cluster cannot close cleanly while it is replacing the worker.
        client.wait_for_workers(2)
    assert finished_files(here / "cluster") == finished_files(here / "alone")


def test_a_scheduler_without_workers(here, folder, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WAIT_FOR_A_WORKER_S", 0.1)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        assert run("in", "--scheduler", local.scheduler_address) == 1
    assert "has no workers" in capsys.readouterr().err
