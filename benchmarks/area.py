"""Ten times the sky, at the same density: the time may grow twelve times, and memory only to that of a tile.

    .venv/bin/python benchmarks/area.py [--kind star] [--tile 200000]

Each scene is ingested and run from nothing. The cost of starting, which is that of an almost empty scene, is
taken off both times. A tile holds the smaller field of stars, so the larger needs ten. The larger field of
asteroids needs five.
"""

import argparse

from building import simulated, written
from measure import COST_HEADINGS, Cost, measure

GROWTH, MOST_TIME_RATIO, MOST_MEMORY_RATIO, LEAST_AGREEMENT = 10, 12, 2, 0.98
OBJECTS = {"star": 8_000, "asteroid": 4_000}
"""In the smaller scene."""
TILE_OBSERVATIONS = 200_000


def trial(name: str, objects: int, tile: int) -> Cost:
    """Print one row, and fail if the catalog is wrong."""
    scene = simulated(name, objects=objects)
    with written(scene, f"[loop]\ntile_observations = {tile}\n") as build:
        cost, score = measure(build.ingest, build.run), build.score(scene)
    row = f"{name:10}{len(scene.detections['id']):12,}{cost}"
    print(f"{row}{score.completeness:10.4f}{score.purity:8.4f}", flush=True)
    if objects >= OBJECTS[name] and min(score.completeness, score.purity) < LEAST_AGREEMENT:
        raise SystemExit(f"The {name}s are wrong.")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", choices=OBJECTS, action="append")
    parser.add_argument("--tile", type=int, default=TILE_OBSERVATIONS, help="observations in a tile")
    options = parser.parse_args()
    print(f"{'':10}{'detections':>12}{COST_HEADINGS}{'complete':>10}{'pure':>8}")
    missed = False
    for name in options.kind or OBJECTS:
        objects, tile = OBJECTS[name], options.tile
        if (start := trial(name, objects // 100, tile)).compiled:
            start = trial(name, objects // 100, tile)
        small, large = trial(name, objects, tile), trial(name, GROWTH * objects, tile)
        time = (large.cpu_seconds - start.cpu_seconds) / (small.cpu_seconds - start.cpu_seconds)
        memory = large.peak_bytes / small.peak_bytes
        print(f"{GROWTH} times the area: {time:.1f} times the CPU time, and {memory:.2f} times the memory.")
        missed |= time > MOST_TIME_RATIO or memory > MOST_MEMORY_RATIO
    if missed:
        raise SystemExit(f"The limits are {MOST_TIME_RATIO} and {MOST_MEMORY_RATIO}.")


if __name__ == "__main__":
    main()
