"""Ten times the sky, at the same density: the time may grow twelve times, and memory only to that of a tile.

    .venv/bin/python benchmarks/area.py [--kind star]

Each scene is ingested and run from nothing. The cost of starting, which is that of an almost empty scene, is
taken off both times. Tiles are made about as large as the smaller scene, so that the larger needs ten.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from measure import Cost, measure
from served import SKYLEDGER

from catalog.db.connection import open_catalog
from catalog.formats.scenes import FILES, write_scene
from catalog.kinds.registry import kind_named
from catalog.queries.truth import score_against

GROWTH, MOST_TIME_RATIO, MOST_MEMORY_RATIO, LEAST_AGREEMENT = 10, 12, 2, 0.98
OBJECTS = {"star": 8_000, "asteroid": 1_200}
"""In the smaller scene."""
TILE_OBSERVATIONS = 200_000


def build(name: str, objects: int) -> Cost:
    """Print one row, and fail if the catalog is wrong."""
    kind = kind_named(name)
    scene = kind.simulate(replace(kind.survey, objects=objects))
    with tempfile.TemporaryDirectory() as scratch:
        write_scene(scene, folder := Path(scratch))
        (folder / "tiles.toml").write_text(f"[loop]\ntile_observations = {TILE_OBSERVATIONS}\n")
        command = [SKYLEDGER, "--db", folder / "catalog", "--config", folder / "tiles.toml"]
        files = [folder / FILES["detections"], "--exposures", folder / FILES["exposures"]]
        cost = measure([*command, "ingest", *files], [*command, "run"])
        with open_catalog(folder / "catalog") as catalog, catalog.connect() as conn:
            score = score_against(conn, scene)
    figures = (
        f"{cost.seconds:8.1f}{cost.cpu_seconds:8.1f}{cost.peak_bytes / 1e9:9.2f}{score.completeness:10.4f}"
    )
    print(f"{name:10}{len(scene.detections['id']):12,}{figures}{score.purity:8.4f}", flush=True)
    if objects >= OBJECTS[name] and min(score.completeness, score.purity) < LEAST_AGREEMENT:
        raise SystemExit(f"The {name}s are wrong.")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", choices=OBJECTS, action="append")
    print(f"{'':10}{'detections':>12}{'wall s':>8}{'CPU s':>8}{'peak GB':>9}{'complete':>10}{'pure':>8}")
    missed = False
    for name in parser.parse_args().kind or OBJECTS:
        if "Compiling" in (start := build(name, OBJECTS[name] // 100)).warnings:
            start = build(name, OBJECTS[name] // 100)
        small, large = build(name, OBJECTS[name]), build(name, GROWTH * OBJECTS[name])
        time = (large.cpu_seconds - start.cpu_seconds) / (small.cpu_seconds - start.cpu_seconds)
        memory = large.peak_bytes / small.peak_bytes
        print(f"{GROWTH} times the area: {time:.1f} times the CPU time, and {memory:.2f} times the memory.")
        missed |= time > MOST_TIME_RATIO or memory > MOST_MEMORY_RATIO
    if missed:
        raise SystemExit(f"The limits are {MOST_TIME_RATIO} and {MOST_MEMORY_RATIO}.")


if __name__ == "__main__":
    main()
