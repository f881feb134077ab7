"""The map over a cluster, and what it says when the cluster fails. Every process here is the test's own."""

import os
import signal
import socket
import threading
import time
from functools import partial

import dask
import numpy as np
import pytest

from benchmarks.clusters import loopback_cluster
from catalog import spreading
from catalog.compiled import slices
from catalog.errors import CatalogError, InputError
from catalog.sky.ephemeris import require_span
from catalog.spreading import on_cluster, spread


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster() as cluster:
        yield cluster


@pytest.fixture
def impatient():
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield


def process_ids(count):
    return spread(partial(spreading.in_threads, os.readlink), [["/proc/self"]] * count)


def later(action, *arguments):
    threading.Timer(0.5, action, arguments).start()


def test_results_come_in_order_from_other_processes(cluster):
    with on_cluster(cluster.address):
        assert spread(abs, range(-50, 0)) == list(range(50, 0, -1))
        assert spread(abs, []) == []
        assert {int(pid) for [pid] in process_ids(40)} == {worker.pid for worker in cluster.workers}
    assert process_ids(2) == [[str(os.getpid())]] * 2


def test_a_chunk_that_spreads_again_does_so_on_its_worker(cluster):
    with on_cluster(cluster.address):
        found = spread(partial(spread, os.readlink), [["/proc/self"] * 3] * 4)
    assert all(len(set(pids)) == 1 and int(pids[0]) != os.getpid() for pids in found)


def test_a_large_array_is_sent_once_for_all_chunks_and_maps_until_it_changes(cluster):
    def sent():
        return sum(tasks["array"] for tasks in cluster.tasks_done().values())

    table, before = np.arange(100_000.0), sent()
    rows = [np.arange(part.start, part.stop) for part in slices(len(table), 10_000)]
    with on_cluster(cluster.address):
        for _ in range(3):
            assert np.array_equal(np.concatenate(spread(partial(np.take, table), rows)), table)
        assert sent() == before + 1
        table[7] = -1
        taken = spread(partial(np.take, table), rows)
    assert taken[0][7] == -1
    assert taken[0].flags.writeable
    assert sent() == before + 2


def test_an_error_in_the_work_is_raised_as_it_is(cluster):
    with on_cluster(cluster.address), pytest.raises(InputError, match="outside the planetary ephemeris"):
        spread(require_span, [np.array([6e4]), np.array([1e9])])


def test_killed_workers_cost_only_time():
    table = np.arange(100_000.0)
    with loopback_cluster() as cluster, on_cluster(cluster.address):
        assert spread(partial(np.take, table), [1, 2]) == [1, 2]
        later(cluster.workers[0].kill)
        assert spread(time.sleep, [0.2] * 8) == [None] * 8
        later(cluster.workers[1].kill)
        later(cluster.start_worker)
        assert spread(time.sleep, [0.2] * 8) == [None] * 8
        assert spread(partial(np.take, table), [3, 4]) == [3, 4]


def test_the_wait_for_a_worker_ends(impatient):
    with loopback_cluster(workers=1) as cluster:
        with on_cluster(cluster.address):
            later(cluster.workers[0].kill)
            with pytest.raises(
                CatalogError, match=r"no worker for 2 s.*Start one with `dask worker tcp://127"
            ):
                spread(time.sleep, [5, 5])
        with pytest.raises(CatalogError, match="no worker for 2 s"), on_cluster(cluster.address):
            pass


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_scheduler_that_dies_or_hangs_is_reported(fault, impatient):
    with loopback_cluster(workers=1) as cluster, on_cluster(cluster.address):
        later(cluster.scheduler.send_signal, fault)
        with pytest.raises(CatalogError, match=f"Lost the Dask scheduler at {cluster.address}"):
            spread(time.sleep, [20, 20])


def test_a_worker_of_another_release_is_refused_whenever_it_joins(tmp_path):
    (tmp_path / "skyledger-99.0.dist-info").mkdir()
    (tmp_path / "skyledger-99.0.dist-info/METADATA").write_text("Name: skyledger\nVersion: 99.0\n")
    refusal = partial(pytest.raises, CatalogError, match="has skyledger 99.0, but the job runs with")
    with loopback_cluster(workers=1) as cluster:
        with on_cluster(cluster.address):
            cluster.workers[0].kill()
            cluster.start_worker({"PYTHONPATH": str(tmp_path)})
            with refusal():
                spread(abs, [1, 2])
        with refusal(), on_cluster(cluster.address):
            pass


def test_an_unreachable_scheduler_is_reported(impatient):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            pytest.raises(CatalogError, match=f"No Dask scheduler answers at {address}"),
            on_cluster(address),
        ):
            pass


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "http://127.0.0.1:1"])
def test_a_bad_address_is_refused_before_any_connection(address, monkeypatch):
    monkeypatch.setattr("catalog.cluster.client.Client", None)
    with pytest.raises(InputError, match="tcp://HOST:PORT"), on_cluster(address):
        pass


def test_the_missing_extra_is_named(cluster, monkeypatch):
    monkeypatch.setattr(spreading, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"skyledger\[cluster\]"), on_cluster(cluster.address):
        pass
