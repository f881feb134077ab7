"""The cost of a night, in a young catalog and in an old one.

    .venv/bin/python benchmarks/nights.py [--nights 10 100] [--repeats 3]

Two catalogs hold 10 and 100 nights of other fields. Each gets the same five nights of new fields, one at a
time, by `ingest` and `run`. The first night finds the stars, the third the orbits, and the last only matches.
That is done through the commands, and again in one warm process, where start-up can hide nothing.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import long_survey as survey
import numpy as np
import psutil
from building import Build
from measure import measure
from psycopg import Connection

from catalog.db.connection import open_catalog
from catalog.kinds.simulation import Scene

MOST_RATIO = 1.5
LEAST_AGREEMENT = 0.95
FIGURES = "Commands, CPU s", "Commands, wall s", "Warm, CPU s", "Warm, wall s", "Rows read", "Blocks read"
TIMES = 4
"""The first so many figures are held to the ratio."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stars", type=int, default=1500, help="in view on each night")
    parser.add_argument("--asteroids", type=int, default=200)
    parser.add_argument("--nights", type=int, nargs=2, default=[10, 100])
    parser.add_argument("--repeats", type=int, default=3, help="of which the least time counts")
    options = parser.parse_args()
    size = survey.Size(options.stars, options.asteroids)
    scene = survey.spell(0, size)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nights = list(survey.write_nights(scene, folder))
        pasts = [_past(folder, count, size) for count in options.nights]
        runs = [  # In turns, so that a busy spell of the machine hits both.
            [np.hstack([_cold(past, nights), _warm(past, nights, scene)]) for past in pasts]
            for _ in range(options.repeats)
        ]
    young, old = np.min(runs, axis=0)

    print(f"\n{len(scene.detections['id']) // len(nights):,} detections a night\n")
    print(f"| Night | {' | '.join(FIGURES)} |\n|{'---|' * (len(FIGURES) + 1)}")
    for night, costs in enumerate(zip(young, old, strict=True), 1):
        cells = [f"{_figure(a)} to {_figure(b)} ({b / a:.2f})" for a, b in zip(*costs, strict=True)]
        print(f"| {night} | {' | '.join(cells)} |")
    worst = (old / young)[:, :TIMES].max()
    print(f"\nThe worst ratio of times is {worst:.2f}, and may be {MOST_RATIO}.")
    return int(worst > MOST_RATIO)


def _past(folder: Path, nights: int, size: survey.Size) -> Path:
    with open_catalog(folder / f"past{nights}") as catalog, catalog.connect() as conn:
        survey.add_past(conn, nights, size, folder)
        held = conn.execute("SELECT kind, count(*) FROM ledger.linkages WHERE ended_in IS NULL GROUP BY 1")
        [(detections,)] = conn.execute("SELECT count(*) FROM ledger.observations")
        print(f"{nights} nights: {detections:,} detections, and {dict(held.fetchall())}", flush=True)
    return folder / f"past{nights}"


def _copy(past: Path) -> Path:
    shutil.rmtree(copy := past.with_name("copy"), ignore_errors=True)
    subprocess.run(["cp", "-a", past, copy], check=True)  # With its owner, which is not root's.
    os.sync()
    return copy


def _cold(past: Path, nights: list[survey.Files]) -> list[tuple[float, float]]:
    catalog = _copy(past)
    builds = [Build(catalog, *files) for files in nights]
    costs = [measure(build.ingest, build.run) for build in builds]
    return [(cost.cpu_seconds, cost.seconds) for cost in costs]


def _warm(past: Path, nights: list[survey.Files], scene: Scene) -> list[np.ndarray]:
    with open_catalog(_copy(past)) as catalog, catalog.connect() as conn:
        server, costs = psutil.Process(conn.info.backend_pid).parent(), []
        for files in nights:
            before = _meters(conn, server)
            survey.add(conn, files)
            costs.append(_meters(conn, server) - before)
        _check(conn, scene)
    return costs


def _meters(conn: Connection, server: psutil.Process) -> np.ndarray:
    """CPU time of this process and of all the server's, living or ended; the clock; rows and blocks read."""
    cpu = time.process_time() + sum(server.cpu_times()[:4])
    for process in server.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            cpu += sum(process.cpu_times()[:2])
    return np.array([cpu, time.perf_counter(), *np.sum(list(survey.reads(conn).values()), axis=0)])


def _check(conn: Connection, scene: Scene) -> None:
    for kind, score in survey.scores(conn, scene).items():
        if min(score.completeness, score.purity) < LEAST_AGREEMENT:
            raise SystemExit(f"The {kind}s of the new fields are wrong: {score}")


def _figure(value: float) -> str:
    return f"{value:.2f}" if value < 100 else f"{value:,.0f}"


if __name__ == "__main__":
    sys.exit(main())
