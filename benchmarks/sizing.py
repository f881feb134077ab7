"""What one more night costs, where the catalog already holds the same fields. For sizing a server.

    .venv/bin/python benchmarks/sizing.py

All but the last night of a scene are ingested and run. Then the last is, and that alone is measured.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import long_survey as survey
from measure import measure
from served import SKYLEDGER

from catalog.db.connection import open_catalog
from catalog.kinds.registry import kind_named
from catalog.queries.truth import score_against

SURVEYS = {"star": {"objects": 30_000, "epochs": 10}, "asteroid": {"objects": 8_000, "crowding": 2e-7}}
LEAST_AGREEMENT = 0.95
STORED = "SELECT pg_database_size(current_database()), count(*) FROM ledger.observations"


def last_night(name: str, folder: Path) -> None:
    """Print one row, and fail if the catalog is wrong."""
    kind = kind_named(name)
    scene = kind.simulate(replace(kind.survey, **SURVEYS[name]))
    mjd, command = scene.exposures["mjd"], [SKYLEDGER, "--db", folder / "catalog"]
    stored, dusk = [], mjd.max() - 0.5
    for part, span in {"past": (mjd.min() - 1, dusk), "night": (dusk, dusk + 1)}.items():
        detections, exposures = survey.write(scene, folder / part, *span)
        cost = measure([*command, "ingest", detections, "--exposures", exposures], [*command, "run"])
        with open_catalog(folder / "catalog") as catalog, catalog.connect() as conn:
            stored += conn.execute(STORED).fetchall()
            score = score_against(conn, scene) if part == "night" else None
    if not score or min(score.completeness, score.purity) < LEAST_AGREEMENT:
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
