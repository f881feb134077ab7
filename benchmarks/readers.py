"""32 clients read over loopback while `run` writes. None may fail, or see a part of a job.

    .venv/bin/python benchmarks/readers.py [--objects 5000] [--instalments 6] [--clients 32]

Each check compares rows that a job writes in different statements.
"""

import argparse
import tempfile
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from building import simulated
from served import Client, served, skyledger

from catalog.formats.scenes import write_table

Source = dict[str, Any]
MOST_REQUESTS = 100_000
"""For each client, so that the benchmark ends even if `run` does not."""


def _whole(client: Client, source: Source) -> bool:
    """A refit deletes an object's model and magnitudes, writes them again, and then scores it."""
    one = client.json(f"/api/v1/sources/{source['source']}")
    measured = sum(band["observations"] for band in one["magnitudes"])
    return one["status"] == "culled" or (one["model"] is not None and measured == one["n_observations"])


def _summed(client: Client, source: Source) -> bool | None:
    """Two answers can be compared only if no job committed between them."""
    before, path = client.json("/health")["revision"], f"/api/v1/sources/{source['source']}"
    one, parts = client.json(path), client.json(f"{path}/evidence")["items"]
    if client.json("/health")["revision"] != before or one["status"] == "culled":
        return None
    links = sum(part["type"] == "link" for part in parts)
    return links == one["n_observations"] and abs(parts[-1]["running_log_odds"] - one["log_odds"]) < 0.01


def _counted(client: Client, source: Source) -> bool:
    query = f"""
        SELECT s.n_observations - COUNT(*) AS excess FROM linkages AS s JOIN links AS k USING (linkage_id)
        WHERE linkage_id = {source["linkage_id"]} GROUP BY s.n_observations"""
    return set(client.text("/tap/sync", LANG="ADQL", QUERY=query, RESPONSEFORMAT="csv").split()[1:]) <= {"0"}


def _near(client: Client, source: Source) -> bool:
    found = client.json("/api/v1/sources", ra=source["ra"], dec=source["dec"], radius=10)["items"]
    return all(each["belief"] is not None and each["n_observations"] > 0 for each in found)


def _identified(client: Client, source: Source) -> bool:
    answer = client.json("/api/v1/identify", ra=source["ra"], dec=source["dec"], time=source["epoch_mjd"])
    rest = answer["new_probability"] + answer["unlisted_probability"]
    return abs(sum(each["probability"] for each in answer["items"]) + rest - 1) < 1e-9


CHECKS: tuple[Callable[[Client, Source], bool | None], ...] = (_whole, _summed, _counted, _near, _identified)


def read(port: int, sources: list[Source], seed: int, done: threading.Event) -> tuple[Counter[str], set[int]]:
    """One client's tally, and the revisions that it saw."""
    client, random, tally, revisions = Client(port), np.random.default_rng(seed), Counter[str](), set()
    while not done.is_set() and tally.total() < MOST_REQUESTS:
        check, source = CHECKS[random.integers(len(CHECKS))], sources[random.integers(len(sources))]
        try:
            revisions.add(client.json("/health")["revision"])
            tally[{True: "sound", False: "half-applied", None: "between jobs"}[check(client, source)]] += 1
        except (RuntimeError, OSError) as error:
            if not tally["failed"]:
                print(error)
            tally["failed"] += 1
    return tally, revisions


def main() -> None:
    """Deliver a scene in instalments under the readers' eyes, and print what they saw."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--objects", type=int, default=5000)
    parser.add_argument("--instalments", type=int, default=6)
    parser.add_argument("--clients", type=int, default=32)
    options = parser.parse_args()
    scene = simulated("star", objects=options.objects)
    with tempfile.TemporaryDirectory() as scratch:
        catalog, looks, done = Path(scratch, "catalog"), Path(scratch, "exposures.csv"), threading.Event()
        write_table(scene.exposures, looks)

        def deliver(names: np.ndarray) -> None:
            path, rows = Path(scratch, f"{names[0]}.csv"), np.isin(scene.detections["exposure"], names)
            write_table({name: column[rows] for name, column in scene.detections.items()}, path)
            skyledger(catalog, "ingest", path, "--exposures", looks)
            skyledger(catalog, "run")

        first, *later = np.array_split(scene.exposures["exposure"], options.instalments)
        deliver(first)
        with served(catalog) as port, ThreadPoolExecutor(options.clients) as pool:
            sources = Client(port).json("/api/v1/sources", limit=10_000)["items"]
            readers = [pool.submit(read, port, sources, seed, done) for seed in range(options.clients)]
            try:
                for names in later:
                    deliver(names)
            finally:
                done.set()
            tallies, revisions = zip(*(reader.result() for reader in readers), strict=True)
    tally = sum(tallies, Counter())
    seen = len(set().union(*revisions))
    print(f"{options.clients} clients made {tally.total():,} checks across {seen} revisions")
    print(
        ", ".join(f"{tally[name]:,} {name}" for name in ("sound", "between jobs", "half-applied", "failed"))
    )
    if tally["half-applied"] or tally["failed"]:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
