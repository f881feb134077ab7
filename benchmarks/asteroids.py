"""Linking asteroids: Skyledger's `run` beside heliolinx with its main-belt grid, on the same detections.

    .venv/bin/python benchmarks/asteroids.py --heliolinx FOLDER --heliolinx-data FOLDER [SCENE ...]

A scene is a folder as `skyledger simulate asteroid` writes it; without one, a scene is simulated. Skyledger's
time includes all of PostgreSQL's processes, and starting and stopping the server. Making the database
counts toward `ingest`, which is shown apart. Both answers are scored against the truth.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from building import simulated
from heliolinx import EARTH, HYPOTHESES, RECIPES, SITES, Heliolinx
from linking import Score, Truth, numbered, read, rows_of
from measure import COST_HEADINGS, Cost, measure
from pyarrow import compute
from served import SKYLEDGER

from catalog.arrays import NONE, Ints
from catalog.formats.scenes import FILES, write_scene

BELIEVED = 0.5
LEAST_AGREEMENT = 0.98


def skyledger(scene: Path, truth: Truth, work: Path) -> tuple[Cost, Cost, Ints]:
    """What `ingest` and `run` take, and the believed source of each detection or NONE."""
    command, exposures = [SKYLEDGER, "--db", work / "catalog"], scene / FILES["exposures"]
    listing = ["--exposures", exposures] if exposures.exists() else []
    ingest = measure([*command, "ingest", scene / FILES["detections"], *listing])
    run = measure([*command, "run"])
    measure([*command, "export", "links", "--output", work / "links.csv"])
    links, found = read(work / "links.csv"), np.full(len(truth.detections), NONE)
    if len(links):
        links = links.filter(compute.field("belief") >= BELIEVED)
        found[rows_of(links["observation"], truth.detections["id"])] = numbered(links["source"])
    return ingest, run, found


def report(name: str, cost: Cost, score: Score | None = None) -> None:
    """Print one row of the table."""
    row = f"{name:18}{cost}"
    if score:
        row += f"{score.pair_f:8.4f}{score.completeness:10.4f}{score.purity:8.4f}  "
        row += ", ".join(f"{name} {share:.3f}" for name, share in score.by_class.items())
    print(row, flush=True)


def compare(scene: Path, peer: Heliolinx | None, *, ours: bool) -> None:
    """Print the table of one scene, and the ratio if both programs ran."""
    truth = Truth.read(scene)
    print(f"{scene.name}: {len(truth.detections):,} detections of {len(truth.objects):,} objects")
    if peer and not peer.covers(truth.detections["mjd"].to_numpy()):
        print(f"heliolinx cannot run, so there is no ratio: {EARTH} does not cover this scene's dates.")
        peer = None
    costs = f"{'':18}{COST_HEADINGS}"
    print(f"{costs}{'pair F':>8}{'complete':>10}{'pure':>8}  complete by class", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        if ours:
            ingest, run, found = skyledger(scene, truth, Path(scratch, "first"))
            if run.compiled:  # A smaller scene might not reach every kernel.
                ingest, run, found = skyledger(scene, truth, Path(scratch, "compiled"))
            report("Skyledger ingest", ingest)
            report("Skyledger run", run, score := truth.score(found))
            if min(score.completeness, score.purity) < LEAST_AGREEMENT:
                raise SystemExit(f"Skyledger's answer is wrong: a score is under {LEAST_AGREEMENT}.")
        if peer:
            theirs, found = peer.link(truth.detections, Path(scratch, "heliolinx"))
            report("heliolinx", theirs, truth.score(found))
    if ours and peer:
        print(f"Skyledger's run takes {run.cpu_seconds / theirs.cpu_seconds:.2f} of heliolinx's CPU time.")


def installed(options: argparse.Namespace) -> Heliolinx | None:
    """The peer, or None after saying what it lacks."""
    if options.heliolinx and options.heliolinx_data:
        folders = options.heliolinx.resolve(), options.heliolinx_data.resolve()
        peer = Heliolinx(*folders, RECIPES[options.recipe], options.cluster_radius)
        if not peer.missing():
            return peer
        remedy = f"Not found: {', '.join(peer.missing())}."
    else:
        remedy = "Name its folders with --heliolinx and --heliolinx-data."
    print(f"heliolinx is missing, so there is no ratio. {remedy}")
    return None


def main() -> None:
    """Run both on each scene."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("scenes", nargs="*", type=Path, metavar="SCENE", help="a scene's folder")
    add("--objects", type=int, default=4000, help="asteroids to simulate, if no scene is given")
    add("--heliolinx", type=Path, metavar="FOLDER", help="holds its programs")
    add("--heliolinx-data", type=Path, metavar="FOLDER", help=f"holds {EARTH}, {SITES} and {HYPOTHESES}")
    add("--cluster-radius", type=float, default=2e5, metavar="KM", help="its -clustrad; 1e5 in a dense scene")
    add("--recipe", choices=RECIPES, default="rubin", help="its options; ztf is for pairs hours apart")
    add("--only", choices=("skyledger", "heliolinx"), help="run one side alone")
    options = parser.parse_args()
    for scene in options.scenes:
        for table in ("detections", "truth", "objects"):
            if not (scene / FILES[table]).is_file():
                parser.error(f"{scene} is not a scene: it has no {FILES[table]}")

    peer = None if options.only == "skyledger" else installed(options)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "simulated")
        if not options.scenes:
            write_scene(simulated("asteroid", objects=options.objects), folder)
        for scene in options.scenes or [folder]:
            compare(scene.resolve(), peer, ours=options.only != "heliolinx")


if __name__ == "__main__":
    main()
