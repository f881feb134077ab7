"""Skyledger's time and memory against the number of satellites.

    .venv/bin/python benchmarks/satellites.py [OBJECTS ...]

Every scene has the same fields and the same two nights, so more objects are also more crowded. The time is
that of `run`, with all of PostgreSQL's processes. Each answer is scored against the truth.
"""

import argparse
import itertools
import math
from dataclasses import replace

from building import written
from measure import Cost, measure

from catalog.inference.agreement import Agreement
from catalog.kinds.satellite.simulator import SURVEY, simulate
from catalog.kinds.simulation import Scene

OBJECTS = (100, 200, 500, 1000)
USUAL_CROWDING_AT = 400
"""So many objects have the simulator's usual crowding, in fields that span 60 degrees of the belt."""
LEAST_SCORE = 0.9
"""A catalog that is less complete or less pure may have been quick by being wrong."""
MOST_EXPONENT, MOST_BYTES = 2.0, 2e9


def built(scene: Scene) -> tuple[Cost, Agreement]:
    """What `run` takes on a new catalog of the scene, and how good the catalog is."""
    with written(scene) as build:
        measure(build.ingest)
        return measure(build.run), build.score(scene)


def main() -> None:
    """Print a row for each size, and fail if a target is missed."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("objects", nargs="*", type=int, default=OBJECTS, help="the sizes of the scenes")
    seconds, faults = {}, []
    print(
        f"{'objects':>8}{'detections':>12}{'CPU s':>8}{'peak GB':>9}{'pair F':>8}{'complete':>10}{'pure':>8}"
    )
    for objects in sorted(set(parser.parse_args().objects)):
        scene = simulate(
            replace(SURVEY, objects=objects, crowding=SURVEY.crowding * objects / USUAL_CROWDING_AT)
        )
        cost, score = built(scene)
        if cost.compiled:
            cost, score = built(scene)
        seconds[objects] = cost.cpu_seconds
        row = f"{objects:8,}{len(scene.detections['id']):12,}"
        row += f"{cost.cpu_seconds:8.1f}{cost.peak_bytes / 1e9:9.2f}"
        print(f"{row}{score.pair_f:8.4f}{score.completeness:10.4f}{score.purity:8.4f}", flush=True)
        if cost.peak_bytes >= MOST_BYTES:
            faults.append(f"{objects:,} objects take {MOST_BYTES / 1e9:g} GB or more.")
        if min(score.completeness, score.purity) < LEAST_SCORE:
            faults.append(f"{objects:,} objects score under {LEAST_SCORE}.")

    # Step by step, since the cost of starting up would flatter the whole range.
    for few, many in itertools.pairwise(seconds):
        exponent = math.log(seconds[many] / seconds[few]) / math.log(many / few)
        print(f"From {few:,} to {many:,} objects, time grows as the power {exponent:.2f}.")
        if exponent > MOST_EXPONENT:
            faults.append(f"Time grows faster than the square from {few:,} to {many:,} objects.")
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
