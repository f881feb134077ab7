"""A million star detections: Skyledger's `ingest` and `run` beside STILTS and SciPy, on the same file.

    .venv/bin/python benchmarks/stars.py [--objects 42000] [--radius 0.3]

Skyledger starts from nothing: its time includes making the database, and starting and stopping
the server for each command. All answers are scored against the truth.
"""

import argparse
import gzip
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from building import Build, simulated
from measure import COST_HEADINGS, Cost, measure
from pyarrow import csv

from catalog.arrays import NONE
from catalog.formats.scenes import write_scene
from catalog.inference.agreement import Agreement, agreement
from catalog.kinds.simulation import Scene

LEAST_AGREEMENT = 0.99


def prepare(folder: Path, objects: int) -> Scene:
    """Write a scene, with its detections as plain CSV."""
    write_scene(scene := simulated("star", objects=objects), folder)
    with gzip.open(folder / "detections.csv.gz") as packed, (folder / "detections.csv").open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return scene


def skyledger(folder: Path, scene: Scene) -> tuple[Cost, Agreement]:
    """Build a catalog of the scene."""
    build = Build(folder / "catalog", folder / "detections.csv", folder / "exposures.csv")
    return measure(build.ingest, build.run), build.score(scene)


def stilts(folder: Path, scene: Scene, radius_arcsec: float) -> tuple[Cost, Agreement]:
    """Group the scene by `tmatch1`."""
    options = {"in": folder / "detections.csv", "ifmt": "csv", "out": folder / "groups.csv", "ofmt": "csv"}
    options |= {"matcher": "sky", "values": "ra dec", "params": radius_arcsec, "action": "identify"}
    cost = measure(["stilts", "tmatch1", *(f"{name}={value}" for name, value in options.items())])
    return cost, _scored(folder, scene)


def scipy(folder: Path, scene: Scene, radius_arcsec: float) -> tuple[Cost, Agreement]:
    """Group the scene by friends of friends."""
    script, files = Path(__file__).with_name("friends.py"), (folder / "detections.csv", folder / "groups.csv")
    return measure([sys.executable, script, *files, radius_arcsec]), _scored(folder, scene)


def _scored(folder: Path, scene: Scene) -> Agreement:
    groups = csv.read_csv(folder / "groups.csv")
    truth, found = np.full((2, len(groups) + 1), NONE)
    truth[scene.truth["id"]] = np.unique_inverse(scene.truth["object"])[1]
    found[groups["id"].to_numpy()] = groups["GroupID"].fill_null(NONE).to_numpy()
    return agreement(truth, found)


def report(name: str, cost: Cost, score: Agreement) -> None:
    """Print one row of the table."""
    print(f"{name:10}{cost}{score.pair_f:8.4f}{score.completeness:10.4f}{score.purity:8.4f}", flush=True)


def main() -> None:
    """Run all three, and print the ratios."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--objects", type=int, default=42_000, help="stars, each seen about 24 times")
    parser.add_argument("--radius", type=float, default=0.3, help="the peers' radius in arcsec")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        skyledger(small, prepare(small, 1000))  # Compiles the kernels, if this is their first use.
        scene = prepare(large, options.objects)
        print(f"{len(scene.detections['id']):,} detections of {options.objects:,} stars")
        print(f"{'':10}{COST_HEADINGS}{'pair F':>8}{'complete':>10}{'pure':>8}")
        ours, score = skyledger(large, scene)
        report("Skyledger", ours, score)
        if min(score.pair_f, score.completeness, score.purity) < LEAST_AGREEMENT:
            raise SystemExit(f"Skyledger's answer is wrong: a score is under {LEAST_AGREEMENT}.")
        peers = {"SciPy": scipy} | ({"STILTS": stilts} if shutil.which("stilts") else {})
        results = {name: peer(large, scene, options.radius) for name, peer in peers.items()}
    for name, (theirs, score) in results.items():
        report(name, theirs, score)
    for name, (theirs, _) in results.items():
        wall, cpu = ours.seconds / theirs.seconds, ours.cpu_seconds / theirs.cpu_seconds
        print(f"Skyledger over {name}: {wall:.2f} in wall time, {cpu:.2f} in CPU time.")
    if "STILTS" not in results:
        print("STILTS is missing, so there is no ratio. Debian and Ubuntu package it as `stilts`.")


if __name__ == "__main__":
    main()
