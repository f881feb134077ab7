"""Single frames and sequences of 2048 x 2048 against sep's background and extraction, and a night's memory.

    .venv/bin/python benchmarks/frames.py [--frames 32] [--night 320]

Times are CPU seconds in this process, from pixels in memory to detections on the sky with their cutouts.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

import numpy as np
from measure import measure
from served import SKYLEDGER

from catalog.formats.frames import read_frames
from catalog.formats.scenes import write_scene
from catalog.formats.values import Options as Reading
from catalog.imaging.anchoring import Known
from catalog.imaging.frame import Frame
from catalog.imaging.results import Surveyed
from catalog.imaging.sequence import survey_sequence
from catalog.imaging.singles import survey_singly
from catalog.kinds.mover.simulator import Options, simulate
from catalog.kinds.simulation import Table
from catalog.settings import Frames
from catalog.sky.directions import ARCSEC, separation, unit_vectors
from catalog.sky.time import SECOND

Result = TypeVar("Result")

CAMERA = Options(shape=(2048, 2048), pixel_arcsec=2.3, sigma_pixels=1.5, movers=20, hot_pixels=500)
SKIES = {
    "tracked": replace(CAMERA, parked=False, exposure_s=20, cadence_s=30),
    "tracked, sparse": replace(CAMERA, parked=False, exposure_s=20, cadence_s=30, stars_per_pixel=1e-4),
    "parked": replace(CAMERA, exposure_s=5.9, cadence_s=8.8, stars_per_pixel=5e-4),
}
SEP_THRESHOLD = 1.5
"""That of its tutorial."""
SHARPEST = 0.25
"""A source with more of its light in one pixel is a hot pixel or a cosmic ray, which only sep reports."""
LEAST_SHARE = 0.8
"""Of the number of sep's other sources, so many must be detected."""
SAME_ARCSEC = 8.0
MOST_RATIOS = 3, 15


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def with_sep(frames: list[Frame]) -> int:
    import sep

    sep.set_extract_pixstack(2_000_000)
    found = 0
    for frame in frames:
        image = frame.read()
        background = sep.Background(image)
        background.subfrom(image)
        sources = sep.extract(image, SEP_THRESHOLD, err=background.globalrms)
        found += int((sources["peak"] <= SHARPEST * sources["flux"]).sum())
    return found


def ours(survey: Callable[[list[Frame], Known, Frames], Surveyed], frames: list[Frame]) -> Surveyed:
    surveyed = survey(frames, Known(), Frames())
    for findings in surveyed.findings:
        findings.on_sky()
    return surveyed


def tracked(surveyed: Surveyed, truth: Table) -> tuple[int, int]:
    """Of the tracks of five or more: the movers that have four fifths of one, and the other tracks."""
    assert surveyed.tracks is not None
    direction = np.concatenate([own.on_sky()[0] for own in surveyed.findings])
    mjd = np.concatenate([np.full(len(own.found), own.frame.mjd_utc) for own in surveyed.findings])
    members, true = surveyed.tracks.members, unit_vectors(truth["ra"], truth["dec"])
    near = separation(direction[members.member, None], true) < SAME_ARCSEC * ARCSEC
    member, row = np.nonzero(near & (np.abs(mjd[members.member, None] - truth["mjd"]) < SECOND))
    names, mover = np.unique_inverse(truth["object"])
    votes, size = np.zeros((len(members.starts) - 1, len(names))), np.diff(members.starts)
    np.add.at(votes, (members.group[member], mover[row]), 1)
    pure = votes >= 0.8 * size[:, None]
    return int(pure[size >= 5].any(axis=0).sum()), int((~pure[size >= 5].any(axis=1)).sum())


def compare(name: str, options: Options, folder: Path) -> None:
    scene = simulate(options)
    frames = [read_frames(path, Reading()).frames[0] for path in write_scene(scene, folder)]
    frames = [replace(frame, read=frame.read().copy) for frame in frames]
    ours(survey_sequence, frames[:8])  # Loads the kernels.
    peer, theirs = timed(partial(with_sep, frames))
    single, alone = timed(partial(ours, survey_singly, frames))
    whole, surveyed = timed(partial(ours, survey_sequence, frames))
    found, false = tracked(surveyed, scene.truth)
    count, detections = len(frames), sum(len(own.found) for own in alone.findings)
    print(f"{name}: sep {peer / count:.3f} s and {theirs // count:,} sources a frame")
    print(f"  single frames: {single / peer:.2f} times sep, {detections // count:,} detections a frame")
    print(
        f"  sequence: {whole / peer:.2f} times sep, {found} of {options.movers} movers, {false} false tracks"
    )
    if single / peer > MOST_RATIOS[0] or whole / peer > MOST_RATIOS[1]:
        raise SystemExit(f"Single frames and sequences may take {MOST_RATIOS} times as long as sep.")
    if detections < LEAST_SHARE * theirs or found < options.movers / 2:
        raise SystemExit(
            "The answer is wrong: too few of sep's sources, or under half of the movers, were found."
        )


def night(frames: int, folder: Path) -> None:
    paths = write_scene(simulate(replace(SKIES["parked"], frames=frames)), folder)
    cost = measure([SKYLEDGER, "--db", folder / "db", "ingest", *paths])
    print(f"ingest of {frames} frames: {cost.peak_bytes / 1e9:.2f} GB with PostgreSQL")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=32, help="in a sequence")
    parser.add_argument("--night", type=int, default=320, help="frames to ingest at once; 0 for none")
    arguments = parser.parse_args()
    for count in (arguments.frames, arguments.night) if arguments.night else ():
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch).chmod(0o711)
            night(count, Path(scratch))
    if not find_spec("sep"):
        print("sep is missing, so there is no ratio. `pip install sep` brings it.")
        return
    for name, options in SKIES.items():
        with tempfile.TemporaryDirectory() as scratch:
            compare(name, replace(options, frames=arguments.frames), Path(scratch))


if __name__ == "__main__":
    main()
