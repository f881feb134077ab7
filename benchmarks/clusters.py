"""A Dask scheduler and its workers, each a process of ours, on the loopback interface alone."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from distributed import Client
from distributed.utils import key_split

START_SECONDS = 120
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
"""Without a host Dask listens everywhere, and aims a socket at a public address to learn its own."""


class LoopbackCluster:
    """`scheduler` and `workers` are the processes. Nothing restarts one that is killed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.workers: list[subprocess.Popen[bytes]] = []
        self.address = ""
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", folder / "address.json")

    def await_scheduler(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not self.address:
            try:
                self.address = json.loads((self.folder / "address.json").read_text())["address"]
            except (FileNotFoundError, json.JSONDecodeError):
                if self.scheduler.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError((self.folder / "log").read_text()) from None
                time.sleep(0.05)

    def start_worker(self, environment: Mapping[str, str] | None = None) -> subprocess.Popen[bytes]:
        """Start another worker of one thread, and do not wait for it."""
        options = "--no-nanny", "--nthreads", "1", "--memory-limit", "0", "--local-directory", self.folder
        self.workers.append(self._start("worker", self.address, *options, environment=environment))
        return self.workers[-1]

    def await_workers(self) -> None:
        """Until every living worker has joined."""
        with self.client() as client:
            if living := sum(worker.poll() is None for worker in self.workers):
                client.wait_for_workers(living, timeout=START_SECONDS)

    def client(self) -> Client:
        return Client(self.address, set_as_default=False)

    def tasks_done(self) -> dict[str, Counter[str]]:
        """For each living worker, how many tasks of each name it has run, among those in its recent log."""

        def done(dask_worker) -> list[str]:  # noqa: ANN001
            return [entry[0] for entry in dask_worker.state.log if entry[1:3] == ("executing", "memory")]

        with self.client() as client:
            return {worker: Counter(map(key_split, keys)) for worker, keys in client.run(done).items()}

    def stop(self) -> None:
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(
        self, role: str, *options: object, environment: Mapping[str, str] | None = None
    ) -> subprocess.Popen[bytes]:
        words = [sys.executable, "-m", f"distributed.cli.dask_{role}", *_LOOPBACK, *map(str, options)]
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                words, cwd=self.folder, env={**os.environ, **(environment or {})}, stdout=log, stderr=log
            )


@contextmanager
def loopback_cluster(workers: int = 2) -> Iterator[LoopbackCluster]:
    """A cluster whose workers have all joined. Its processes end with it."""
    with tempfile.TemporaryDirectory(prefix="skyledger-dask-") as folder:
        cluster = LoopbackCluster(Path(folder))
        try:
            cluster.await_scheduler()
            for _ in range(workers):
                cluster.start_worker()
            cluster.await_workers()
            yield cluster
        finally:
            cluster.stop()
