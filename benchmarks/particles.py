"""Skyledger's time and memory against the number of frames, and against the detections in each.

    .venv/bin/python benchmarks/particles.py [--frames N ...] [--detections N ...] [--usual-frames N]

About a fifth of the detections are of particles, and there is a burst for every 275 frames. The time is that
of `ingest` and `run`, with all of PostgreSQL's processes. Each answer is scored against the truth.
An option that is given no sizes leaves its series out.
"""

import argparse
import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from building import written
from measure import Cost, measure

from catalog.inference.agreement import Agreement
from catalog.kinds.particle.simulated_camera import Camera
from catalog.kinds.particle.simulator import BURST_SHARE, LIMB_SHARE, Options, simulate_with
from catalog.kinds.simulation import Scene

KIND = "particle"
FRAMES, DETECTIONS = (275, 900, 1600, 2750), (33, 100, 330)
ALMOST_EMPTY = (20, 12)
"""Frames, and detections in each: enough that the filter's compiled code is loaded."""
LAUNCHED, FALSE = 0.018, 0.85
"""For each detection wanted. A particle is seen about ten times, and the day side hides some false ones."""
HEAD_START_HOURS = 96
"""Some particles orbit for days. Without those that left before it, a short scene would be emptier."""
LEAST_SCORE = 0.9
"""A catalog that is less complete or less pure may have been quick by being wrong."""
MOST_POWER_OF_FRAMES = 1.15
"""Linear, with room for the scatter of timings and of the scenes themselves."""
MOST_POWER_OF_DETECTIONS, MOST_BYTES = 2.0, 2e9


@dataclass(frozen=True)
class Trial:
    """What one scene took, and how good its catalog is."""

    frames: int
    detections: int
    real: int
    ingest: Cost
    run: Cost
    score: Agreement

    @property
    def cpu_seconds(self) -> float:
        return self.ingest.cpu_seconds + self.run.cpu_seconds

    @property
    def peak_bytes(self) -> int:
        return max(self.ingest.peak_bytes, self.run.peak_bytes)


def scene_of(frames: int, per_frame: int) -> Scene:
    """A longer scene has more bursts, and a more crowded one has larger bursts."""
    rate, false = LAUNCHED * per_frame, FALSE * per_frame
    bursts = max(round(frames / FRAMES[0]), 1)
    burst = round(rate * BURST_SHARE * frames / bursts)
    drizzle = math.ceil(rate * (1 - BURST_SHARE) * (frames + HEAD_START_HOURS * 3600 / Camera.cadence_s))
    camera = Camera(false_uniform=false * (1 - LIMB_SHARE), false_limb=false * LIMB_SHARE)
    return simulate_with(
        Options(frames, drizzle, (burst,) * bursts, head_start_hours=HEAD_START_HOURS, camera=camera)
    )


def built(scene: Scene) -> Trial:
    """Make a new catalog of the scene."""
    with written(scene) as build:
        ingest, run = measure(build.ingest), measure([*build.run, "--kind", KIND])
        score = build.score(scene)
    sizes = len(scene.exposures["mjd"]), len(scene.detections["id"]), len(scene.truth["id"])
    return Trial(*sizes, ingest, run, score)


@functools.cache
def tried(frames: int, per_frame: int) -> Trial:
    """Measure a size and print its row, once though both series have it."""
    scene = scene_of(frames, per_frame)
    trial = built(scene)
    if trial.ingest.compiled or trial.run.compiled:
        trial = built(scene)
    print(
        f"{frames:7,}{trial.detections / frames:9.1f}{trial.real / frames:7.1f}"
        f"{trial.ingest.cpu_seconds:10.1f}{trial.run.cpu_seconds:8.1f}{trial.peak_bytes / 1e9:9.2f}"
        f"{trial.score.pair_f:8.4f}{trial.score.completeness:10.4f}{trial.score.purity:8.4f}",
        flush=True,
    )
    return trial


def growth(what: str, seconds: dict[float, float], most_power: float) -> list[str]:
    """Print the power with which time grows, overall and step by step. Returns the faults."""
    if len(seconds) < 2:
        return []
    if min(seconds.values()) <= 0:
        return [f"Too few {what} to tell their time from the fixed cost. Choose larger sizes."]
    points = np.log(list(seconds.items()))
    power = np.polyfit(points[:, 0], points[:, 1], 1)[0]
    steps = ", ".join(f"{(b[1] - a[1]) / (b[0] - a[0]):.2f}" for a, b in itertools.pairwise(points))
    print(f"Less the first row, time grows as the power {power:.2f} of the {what} (step by step: {steps}).")
    return [f"Time grows faster than the power {most_power:g} of the {what}."] if power > most_power else []


def shortfalls(trial: Trial) -> list[str]:
    """The targets of memory and score that it misses."""
    name, faults = f"{trial.detections:,} detections in {trial.frames:,} frames", []
    if trial.peak_bytes >= MOST_BYTES:
        faults.append(f"{name} take {MOST_BYTES / 1e9:g} GB or more.")
    if min(trial.score.completeness, trial.score.purity) < LEAST_SCORE:
        faults.append(f"{name} score under {LEAST_SCORE}.")
    return faults


def main() -> None:
    """Print a row for each size, and fail if a target is missed."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--frames", nargs="*", type=int, default=FRAMES, help="each with 33 detections")
    parser.add_argument("--detections", nargs="*", type=int, default=DETECTIONS, help="in each frame")
    parser.add_argument("--usual-frames", type=int, default=FRAMES[0], help="for the series of --detections")
    asked = parser.parse_args()
    if min(asked.usual_frames, 1, *asked.frames, *asked.detections) < 1:
        parser.error("Sizes are 1 or more.")

    print(
        f"{'frames':>7}{'a frame':>9}{'real':>7}{'ingest s':>10}{'run s':>8}{'peak GB':>9}"
        f"{'pair F':>8}{'complete':>10}{'pure':>8}"
    )
    fixed = tried(*ALMOST_EMPTY).cpu_seconds
    longer = [tried(frames, DETECTIONS[0]) for frames in sorted(set(asked.frames))]
    denser = [tried(asked.usual_frames, per_frame) for per_frame in sorted(set(asked.detections))]
    faults = [fault for trial in longer + denser for fault in shortfalls(trial)]
    faults += growth("frames", {t.frames: t.cpu_seconds - fixed for t in longer}, MOST_POWER_OF_FRAMES)
    faults += growth(
        "detections in a frame",
        {t.detections / t.frames: t.cpu_seconds - fixed for t in denser},
        MOST_POWER_OF_DETECTIONS,
    )
    if faults:
        raise SystemExit("\n".join(dict.fromkeys(faults)))


if __name__ == "__main__":
    main()
