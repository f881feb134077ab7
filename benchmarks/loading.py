"""A CSV file of a million detections and one of ten million: `ingest` must take linear time and under 1 GB.

    .venv/bin/python benchmarks/loading.py [--rows 1000000]

Each is loaded from nothing, so its figures include making the database and all of PostgreSQL's processes.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from measure import COST_HEADINGS, Cost, measure
from pyarrow import csv
from served import SKYLEDGER

from catalog.db.connection import open_catalog

GROWTH = 10
MOST_TIME_RATIO = 12
MOST_BYTES = 1e9
ROWS_PER_EXPOSURE = 10_000
FIELD_DEGREES = 2.0


def exposure(number: int, rng: np.random.Generator) -> pa.Table:
    """The detections of one square field, somewhere within 60 degrees of the equator."""
    count = ROWS_PER_EXPOSURE
    east, north = rng.uniform(0, FIELD_DEGREES, (2, count))
    return pa.table(
        {
            "id": number * count + np.arange(count),
            "exposure": np.full(count, f"visit{number}"),
            "mjd": np.full(count, round(60_000 + number / 100, 2)),
            "ra": ((rng.uniform(0, 360) + east) % 360).round(7),
            "dec": (rng.uniform(-60, 58) + north).round(7),
            "sigma": rng.uniform(0.05, 0.3, count).round(3),
            "mag": (22 - rng.exponential(1.2, count)).round(3),
            "mag_err": rng.uniform(0.01, 0.2, count).round(3),
            "band": np.full(count, "gri"[number % 3]),
            "site": np.full(count, "I41"),
        }
    )


def write(path: Path, exposures: int) -> int:
    """Write the file, and give the sum of its declinations in units of their last digit."""
    rng, total = np.random.default_rng(1), 0
    with path.open("wb") as stream:
        for number in range(exposures):
            rows = exposure(number, rng)
            csv.write_csv(rows, stream, csv.WriteOptions(include_header=not number, quoting_style="none"))
            total += int(np.rint(rows["dec"].to_numpy() * 1e7).sum())
    return total


def load(exposures: int) -> Cost:
    """Load a file of so many exposures into a new catalog, check what it holds, and print the cost."""
    rows = exposures * ROWS_PER_EXPOSURE
    with tempfile.TemporaryDirectory() as scratch:
        path, folder = Path(scratch, "detections.csv"), Path(scratch, "catalog")
        total = write(path, exposures)
        size = path.stat().st_size
        cost = measure([SKYLEDGER, "--db", folder, "ingest", path])
        with open_catalog(folder) as catalog, catalog.connect() as conn:
            found = conn.execute("""
                SELECT count(*), sum(round("dec" * 1e7)::bigint), (SELECT count(*) FROM ledger.exposures)
                FROM ledger.observations""").fetchone()
    if found != (wanted := (rows, total, exposures)):
        raise SystemExit(f"Rows, summed declinations and exposures are {found}, and should be {wanted}.")
    print(f"{rows:12,}{size / 1e6:9.0f}{cost}", flush=True)
    return cost


def main() -> None:
    """Load both, and fail if the larger costs too much."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rows", type=int, default=1_000_000, help="of the smaller file")
    exposures = max(parser.parse_args().rows // ROWS_PER_EXPOSURE, 1)
    print(f"{'rows':>12}{'file MB':>9}{COST_HEADINGS}")
    load(1)  # Compiles the kernels, if this is their first use, and shows the cost of starting.
    small, large = load(exposures), load(exposures * GROWTH)
    wall, cpu = large.seconds / small.seconds, large.cpu_seconds / small.cpu_seconds
    print(f"{GROWTH} times the rows take {wall:.1f} times the wall time and {cpu:.1f} times the CPU time.")
    if large.peak_bytes >= MOST_BYTES:
        raise SystemExit(f"The peak memory is not under {MOST_BYTES / 1e9:g} GB.")
    if cpu > MOST_TIME_RATIO:  # Wall time also counts whatever else the machine is doing.
        raise SystemExit(f"The CPU time grew more than {MOST_TIME_RATIO} times.")


if __name__ == "__main__":
    main()
