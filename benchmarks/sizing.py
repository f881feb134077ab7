"""What one more night costs, where the catalog already holds the same fields. For sizing a server.

    .venv/bin/python benchmarks/sizing.py

All but the last night of a scene are ingested and run. Then the last is, and that alone is measured.
"""

import tempfile
from pathlib import Path

import long_survey as survey
from building import Build, simulated
from measure import measure

SURVEYS = {"star": {"objects": 30_000, "epochs": 10}, "asteroid": {"objects": 8_000, "crowding": 2e-7}}
LEAST_AGREEMENT = 0.95
STORED = "SELECT pg_database_size(current_database()), count(*) FROM ledger.observations"


def last_night(name: str, folder: Path) -> None:
    """Print one row, and fail if the catalog is wrong."""
    scene, stored = simulated(name, **SURVEYS[name]), []
    dusk = scene.exposures["mjd"].max() - 0.5
    for part, span in {"past": {"last_mjd": dusk}, "night": {"first_mjd": dusk}}.items():
        build = Build(folder / "catalog", *survey.write(scene, folder / part, **span))
        cost = measure(build.ingest, build.run)
        with build.connect() as conn:
            stored += conn.execute(STORED).fetchall()
    score = build.score(scene)
    if min(score.completeness, score.purity) < LEAST_AGREEMENT:
        raise SystemExit(f"The {name}s are wrong: {score}")
    size, count = (after - before for before, after in zip(*stored, strict=True))
    figures = f"{1e3 * cost.cpu_seconds / count:.2f} | {size / count:,.0f} | {cost.peak_bytes / 1e9:.2f}"
    print(f"| {name} | {stored[0][1]:,} | {count:,} | {figures} |", flush=True)


def main() -> None:
    print("| Kind | Held before | New detections | CPU ms for each | Bytes for each | Peak GB |")
    for name in SURVEYS:
        with tempfile.TemporaryDirectory() as scratch:
            last_night(name, Path(scratch))


if __name__ == "__main__":
    main()
