"""Tasks reach a cluster however late and however small it is, and keep their limit on threads."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from distributed.utils import thread_state
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

import adaknock as ak
from adaknock.selection import draws, workers
from adaknock.selection.draws import parallel_map

PATIENCE = 120  # seconds, after which a wait counts as a deadlock
LOCAL = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
DATA = ak.ranked_study(100, 20, 10, 8, random_state=0)


def cluster_of(n_workers, threads=1):
    return LocalCluster(n_workers=n_workers, threads_per_worker=threads, **LOCAL)


def is_on_worker():
    return hasattr(thread_state, "execution_state")


def correlations(first, second, y):
    return np.abs(y @ np.hstack([first, second]))


def correlations_on_worker(first, second, y):
    assert is_on_worker()
    return correlations(first, second, y)


def evidence(statistic, **options):
    selector = ak.AdaptiveKnockoffs(statistic=statistic, random_state=0, **options)
    return selector.fit(DATA.X, DATA.y).result_.to_frame()


@pytest.mark.parametrize("config", [{}, {"n_jobs": -1}])
@pytest.mark.parametrize("options", [{}, {"n_jobs": 1}, {"n_draws": 2}])
def test_one_worker_of_one_thread_gets_even_a_single_draw(config, options, capsys):
    with cluster_of(1) as cluster, Client(cluster), parallel_config("dask", **config):
        there = evidence(correlations_on_worker, **options)
    assert there.equals(evidence(correlations, **options)) and "Waiting" not in capsys.readouterr().err


def test_a_gwas_and_a_study_run_every_task_on_the_one_worker(tmp_path, monkeypatch):
    places = []
    limit = draws.one_blas_thread
    monkeypatch.setattr(draws, "one_blas_thread", lambda: places.append(is_on_worker()) or limit())
    ak.simulate_gwas(tmp_path, n=100, snps=30, causal=2, random_state=0)
    with cluster_of(1) as cluster, Client(cluster), parallel_config("dask"):
        ak.run_gwas(tmp_path / "cohort", tmp_path / "out")
        ak.run_study(partial(ak.ranked_study, 50, 10, 2), ["default"], trials=1)
    assert len(places) >= 5 and all(places)


def test_a_worker_that_starts_only_after_the_message_is_awaited(monkeypatch, capsys):
    say = workers._say_waiting
    with cluster_of(0) as cluster, Client(cluster), parallel_config("dask"):
        monkeypatch.setattr(workers, "_say_waiting", lambda client: say(client) or cluster.scale(1))
        assert list(parallel_map(is_on_worker, [(), ()], None, "Tasks")) == [True, True]
    assert capsys.readouterr().err.count("Waiting for a worker") == 1


def test_a_cluster_that_grows_on_demand_sees_the_demand():
    with cluster_of(0) as cluster, Client(cluster), parallel_config("dask"):
        cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
        assert list(parallel_map(is_on_worker, [()], None, "Tasks")) == [True]


def test_large_tasks_go_out_a_few_at_a_time_and_without_a_warning(monkeypatch, recwarn):
    monkeypatch.setattr(workers, "_BYTES_AHEAD", 1)
    table = np.ones(1_500_000)  # beyond the 10 MB at which Dask warns
    with cluster_of(1) as cluster, Client(cluster), parallel_config("dask"):
        held = []
        for result in parallel_map(np.take, [(k * table, 0) for k in range(5)], None, "Tasks"):
            assert result == len(held)
            held.append(len(cluster.scheduler.tasks))
    assert max(held) < 5 and not [warning for warning in recwarn if "large" in str(warning.message).lower()]


def test_a_task_raises_its_own_error():
    with cluster_of(1) as cluster, Client(cluster), parallel_config("dask"), pytest.raises(ValueError, match="word"):
        list(parallel_map(int, [("1",), ("word",)], None, "Tasks"))


def nested():
    with parallel_config("dask"):
        return list(parallel_map(pow, [(2, 3), (3, 2)], -1, "Inner"))


def nested_joblib():
    return Parallel(2)(delayed(is_on_worker)() for _ in range(2))


def test_nested_calls_do_not_wait_for_the_only_thread():
    with cluster_of(1) as cluster, Client(cluster) as client, parallel_config("dask"):
        assert client.submit(nested).result(PATIENCE) == [8, 9]
        assert list(parallel_map(nested, [(), ()], None, "Outer")) == [[8, 9], [8, 9]]
        assert list(parallel_map(nested_joblib, [()], None, "Outer")) == [[True, True]]


@pytest.mark.parametrize(("ending", "status", "words"), [("Ctrl-C", 130, "interrupted"), ("closed", 2, "error")])
def test_the_command_says_that_it_waits_and_ends_cleanly(ending, status, words, tmp_path):
    table = np.column_stack([DATA.y, DATA.X[:, :3]])
    np.savetxt(tmp_path / "data.csv", table, delimiter=",", header="y,a,b,c", comments="")
    code = "import signal, sys; from adaknock.cli import cluster, commands; cluster._CONNECT_SECONDS = 2; "
    code += "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(commands.main())"  # also in a batch job
    with cluster_of(0) as cluster:
        line = ["select", tmp_path / "data.csv", "--response", "y", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen([sys.executable, "-c", code, *line], stderr=subprocess.PIPE, text=True) as command:
            watchdog = threading.Timer(PATIENCE, command.kill)
            watchdog.start()
            first = command.stderr.readline()
            if ending == "closed":
                cluster.close()
            else:
                command.send_signal(signal.SIGINT)
            rest = command.stderr.read()
            watchdog.cancel()
    assert first.startswith("Waiting for a worker")
    assert command.returncode == status and f"adaknock: {words}" in rest
    assert ending == "closed" or "Traceback" not in rest  # an older Dask logs its attempts to reconnect


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


class Overlap:
    "Two tasks in one process. The second looks at the limit after the first has left."

    def __init__(self):
        self.first_in = threading.Event()
        self.second_in = threading.Event()
        self.first_out = threading.Event()

    def first(self):
        self.first_in.set()
        assert self.second_in.wait(PATIENCE)

    def second(self):
        self.second_in.set()
        assert self.first_out.wait(PATIENCE)
        return blas_threads()


def limit_seen_by_the_second_task(limit):
    overlap = Overlap()
    with ThreadPoolExecutor(2) as pool:

        def limited(task):
            with limit():
                return task()

        first = pool.submit(limited, overlap.first)
        assert overlap.first_in.wait(PATIENCE)
        second = pool.submit(limited, overlap.second)
        first.result()
        overlap.first_out.set()
        return second.result()


@pytest.fixture
def two_blas_threads():
    "As on a machine where nothing has limited BLAS: two threads, and no thread of ours in charge of them."
    with ThreadPoolExecutor(1) as passing:
        original = passing.submit(threadpool_limits, 2, "blas").result()
    yield
    with ThreadPoolExecutor(1) as passing:
        passing.submit(original.restore_original_limits).result()


def test_the_limit_outlasts_the_first_task_and_a_plain_limit_does_not(two_blas_threads):
    assert limit_seen_by_the_second_task(draws.one_blas_thread) == {1} and blas_threads() == {2}
    assert limit_seen_by_the_second_task(partial(threadpool_limits, 1)) == {2}


def take_part(name):
    return getattr(take_part.overlap, name)()


@pytest.mark.parametrize("backend", ["threading", "dask"])
def test_threaded_workers_keep_the_limit_inside_a_limit_of_the_users(backend, monkeypatch):
    monkeypatch.setattr(take_part, "overlap", Overlap(), raising=False)
    with cluster_of(1, threads=2) as cluster, Client(cluster), parallel_config(backend), threadpool_limits(2):
        results = parallel_map(take_part, [("first",), ("second",)], 2, "Tasks")
        next(results)
        take_part.overlap.first_out.set()
        assert list(results) == [{1}] and blas_threads() == {2}
