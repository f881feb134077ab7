"""Kill the ingest, the worker, PostgreSQL and a Dask worker at random moments, and see that nothing is lost.

    .venv/bin/python benchmarks/faults.py [--faults 200] [--seed 0]

Each round builds a catalog of stars and asteroids from nothing, with one SIGKILL for each file that it is
given. The seed sets the victims and the delays; where they fall in a job is up to the machine.
"""

import argparse
import os
import signal
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import psutil
import psycopg
from attending import Worker, eventually, has_work
from building import simulated
from clusters import LoopbackCluster, loopback_cluster
from served import SKYLEDGER, skyledger

from catalog.db.connection import open_catalog
from catalog.db.embedded.server import EmbeddedServer
from catalog.formats.scenes import write_table
from catalog.inference.agreement import Agreement
from catalog.kinds.simulation import Scene
from catalog.queries.invariants import check_invariants
from catalog.queries.truth import score_against

VICTIMS = ("ingest", "worker", "server", "dask")
FAULTS_PER_ROUND = 20
MOST_SCORE_GAP = 0.01
SIZES = {"star": {"objects": 600, "epochs": 20}, "asteroid": {"objects": 150, "epochs": 5}}
_PHASE = """
    SELECT coalesce(max(1 + (pid IN (SELECT pid FROM pg_locks WHERE relation = 'ledger.revisions'::regclass
                                     AND mode = 'RowExclusiveLock'))::int), 0)
    FROM pg_locks WHERE locktype = 'advisory' AND granted
        AND objid = (hashtext(%s)::bigint & 4294967295)::oid"""
PHASES = ("between transactions", "reading or computing", "writing")


@dataclass(frozen=True)
class Night:
    """A file, and the ids of its detections."""

    path: Path
    ids: frozenset[str]


@dataclass(frozen=True)
class Sky:
    """A scene in files, with the score that it gets when nothing goes wrong."""

    scene: Scene
    exposures: Path
    nights: list[Night]
    calm: Agreement


def make_sky(folder: Path, files: int, seed: int = 0) -> Sky:
    scenes = [simulated(name, seed=seed, **sizes) for name, sizes in SIZES.items()]
    scene = Scene.together(scenes)
    turns = [np.unique_inverse(one.detections["mjd"])[1] for one in scenes]
    part = np.concatenate([turn * files // (turn.max() + 1) for turn in turns])
    write_table(scene.exposures, exposures := folder / "exposures.csv")
    nights = []
    for number in range(files):
        rows = {name: column[part == number] for name, column in scene.detections.items()}
        write_table(rows, path := folder / f"night{number}.csv")
        nights.append(Night(path, frozenset(map(str, rows["id"]))))
    with open_catalog(folder / "calm") as catalog, catalog.connect() as conn:
        skyledger(folder / "calm", "ingest", *(night.path for night in nights), "--exposures", exposures)
        skyledger(folder / "calm", "run")
        return Sky(scene, exposures, nights, score_against(conn, scene))


class Round(ExitStack):
    """One catalog, with every process that works on it."""

    def __init__(self, folder: Path, sky: Sky, cluster: LoopbackCluster, random: np.random.Generator) -> None:
        super().__init__()
        self._db, self._sky, self._cluster, self._random = folder / "catalog", sky, cluster, random
        self._acknowledged: set[str] = set()
        skyledger(self._db, "db", "start")
        self.callback(skyledger, self._db, "db", "stop")
        self._worker = self.enter_context(Worker(self._db, folder, "--cluster", cluster.address))

    def deliver(self, night: Night, victim: str) -> str:
        """Load a file in spite of one fault. Gives the phase in which that struck."""
        words = [SKYLEDGER, "--db", self._db, "ingest", night.path, "--exposures", self._sky.exposures]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as ingest:
            in_ingest = victim == "ingest" or (victim == "server" and self._random.random() < 0.5)
            struck = self._await_moment("ingest" if in_ingest else "loop", ingest)
            self._kill(victim, ingest)
            complaint = ingest.communicate()[1]
        assert "Traceback" not in complaint, complaint
        if ingest.returncode == 0:
            self._acknowledged |= night.ids
        self._check(night)
        if ingest.returncode:
            subprocess.run(words, check=True, capture_output=True)
            self._acknowledged |= night.ids
        return struck

    def finish(self) -> Agreement:
        with open_catalog(self._db) as catalog, catalog.connect() as conn:
            eventually(lambda: not has_work(conn))
            self._check(self._sky.nights[-1])
            assert self._worker.process.poll() is None, self._worker.log
            assert "Traceback" not in self._worker.log, self._worker.log
            return score_against(conn, self._sky.scene)

    def _await_moment(self, lock: str, ingest: subprocess.Popen[str]) -> str:
        """Mostly within a transaction, since a process is often starting or idle. Gives the phase."""
        with open_catalog(self._db) as catalog, catalog.connect() as conn:

            def phase() -> int:
                return conn.execute(_PHASE, [f"skyledger: {lock}"]).fetchone()[0]

            def is_over() -> bool:
                return ingest.poll() is not None and (lock == "ingest" or not has_work(conn))

            wanted = self._random.choice(len(PHASES), p=[0.1, 0.35, 0.55])
            eventually(lambda: phase() >= wanted or is_over(), every=0.01)
            time.sleep(self._random.exponential([0.7, 0.03 if lock == "ingest" else 0.3, 0.02][wanted]))
            return PHASES[phase()]

    def _kill(self, victim: str, ingest: subprocess.Popen[str]) -> None:
        if victim == "ingest":
            ingest.kill()
        elif victim == "worker":
            self._worker.kill()
            self._worker.start()
        elif victim == "dask":
            living = [worker for worker in self._cluster.workers if worker.poll() is None]
            (chosen := living[self._random.integers(len(living))]).kill()
            chosen.wait()
            self._cluster.start_worker()
        else:
            postmaster = psutil.Process(EmbeddedServer(self._db).lifetime.postmaster().pid)
            family = postmaster.children() if self._random.random() < 0.5 else []
            for process in (postmaster, *family):
                with suppress(ProcessLookupError):
                    os.kill(process.pid, signal.SIGKILL)
            eventually(self._restart)

    def _restart(self) -> bool:
        """A server that is dying may still pass for running."""
        done = subprocess.run([SKYLEDGER, "--db", self._db, "db", "start"], capture_output=True, check=False)
        return done.returncode == 0

    def _check(self, latest: Night) -> None:
        with open_catalog(self._db) as catalog, catalog.connect() as conn:
            broken = [str(finding) for finding in check_invariants(conn) if finding.violations]
            stored = [name for (name,) in conn.execute("SELECT name FROM ledger.observations")]
        assert not broken, broken
        assert len(stored) == len(set(stored)), "An observation is stored twice."
        assert set(stored) in (self._acknowledged, self._acknowledged | latest.ids), (
            "Observations are missing."
        )


def run_round(folder: Path, sky: Sky, cluster: LoopbackCluster, seed: int) -> tuple[Agreement, Counter[str]]:
    """The score of a catalog that suffered, and how many faults struck in each phase."""
    random, struck = np.random.default_rng(seed), Counter[str]()
    victims = random.permutation(np.resize(VICTIMS, len(sky.nights)))
    with Round(folder, sky, cluster, random) as one:
        for night, victim in zip(sky.nights, victims, strict=True):
            struck[one.deliver(night, victim)] += 1
        return one.finish(), struck


def gap(one: Agreement, other: Agreement) -> float:
    return float(np.abs(np.subtract(astuple(one), astuple(other))).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rounds, widest, struck = -(-given.faults // FAULTS_PER_ROUND), 0.0, Counter[str]()
    with tempfile.TemporaryDirectory() as scratch, loopback_cluster() as cluster:
        sky = make_sky(Path(scratch), FAULTS_PER_ROUND, given.seed)
        print(f"Undisturbed: {sky.calm}", flush=True)
        for number in range(rounds):
            (folder := Path(scratch, f"round{number}")).mkdir()
            try:
                score, hits = run_round(folder, sky, cluster, given.seed * rounds + number)
            except (AssertionError, TimeoutError, psycopg.Error):
                print((folder / "worker.log").read_text()[-5000:])
                raise
            widest, struck = max(widest, gap(score, sky.calm)), struck + hits
            print(f"Round {number + 1}: {score}", flush=True)
    print(f"{rounds * FAULTS_PER_ROUND} faults. They struck: {dict(struck)}.")
    print(f"The widest gap to the undisturbed score: {widest:.4f}")
    if widest > MOST_SCORE_GAP:
        raise SystemExit(f"A score is more than {MOST_SCORE_GAP} from the undisturbed one.")


if __name__ == "__main__":
    main()
