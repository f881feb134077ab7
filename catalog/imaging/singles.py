"""Measure frames each by itself."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from catalog.errors import InputError
from catalog.imaging.anchoring import Known, anchored
from catalog.imaging.cutouts import cut_out
from catalog.imaging.detection import Detected, detect
from catalog.imaging.flattening import Flat, flatten
from catalog.imaging.frame import Frame
from catalog.imaging.plane import CorrectedPlate, Placing, Plane
from catalog.imaging.registration import Stars
from catalog.imaging.results import Conditions, Findings, Pictured, Surveyed
from catalog.imaging.spots import Spots
from catalog.settings import Frames
from catalog.spreading import THREADS, in_threads

Result = TypeVar("Result")

PLATE_ERROR = 0.15
"""In pixels: what a frame's own solution adds to every place, where no sequence has measured it."""
PIXELS_AT_ONCE = 40_000_000
"""The threads together work on no more, at about 30 bytes a pixel; or else on one frame."""


def survey_singly(frames: Sequence[Frame], known: Known, settings: Frames) -> Surveyed:
    """The frames are of one camera."""

    def one(frame: Frame) -> Findings:
        flat = flattened(frame, settings)
        return standing_alone(findings_of(frame, flat, detect(flat, known.hot, settings), settings), known)

    return Surveyed(*each_frame(one, frames))


def standing_alone(findings: Findings, known: Known) -> Findings:
    """With the error of its plate, which any imported stars have corrected."""
    if len(known.imported):
        plane = Plane.of(findings.frame)
        told = Placing.told(findings.frame, plane)
        [placing] = anchored([told], [told], [Stars.of(findings.found.spots)], plane, known)
        findings = findings if placing is told else replace(findings, plate=CorrectedPlate(plane, placing))
    return with_error(findings, PLATE_ERROR)


def each_frame(
    work: Callable[[Frame], Result], frames: Sequence[Frame]
) -> tuple[list[Result], list[tuple[Frame, str]]]:
    """The results of those that can be read, and why the others cannot."""

    def attempt(frame: Frame) -> Result | InputError:
        try:
            return work(frame)
        except InputError as error:
            return error.with_traceback(None)

    outcomes = in_threads(attempt, frames, most=threads_for(frames))
    refused = [
        (frame, str(o)) for frame, o in zip(frames, outcomes, strict=True) if isinstance(o, InputError)
    ]
    return [outcome for outcome in outcomes if not isinstance(outcome, InputError)], refused


def threads_for(frames: Sequence[Frame]) -> int:
    largest = max((frame.shape[0] * frame.shape[1] for frame in frames), default=1)
    return min(max(PIXELS_AT_ONCE // largest, 1), THREADS)


def flattened(frame: Frame, settings: Frames) -> Flat:
    image = frame.read()
    try:
        return flatten(image, frame.sensor, settings.flattening)
    except InputError as error:
        raise InputError(f"The frame {frame.name} cannot be measured: {error}.") from None


def findings_of(frame: Frame, flat: Flat, detected: Detected, settings: Frames) -> Findings:
    faintest = detected.faintest_flux(flat, settings.threshold)
    conditions = Conditions(
        detected.seeing,
        flat.sky,
        flat.usual_noise,
        flat.method,
        faintest,
        detected.false_count,
        detected.spikes,
    )
    return Findings(frame, frame.plate, pictured(flat, detected.spots), conditions)


def pictured(flat: Flat, spots: Spots) -> Pictured:
    return Pictured(spots, *cut_out(flat.pixels, spots.shape))


def with_error(findings: Findings, pixels: float) -> Findings:
    """With one more error on every place."""
    spots = findings.found.spots
    wider = replace(spots, covariance=spots.covariance + pixels**2 * np.eye(2))
    return replace(findings, found=replace(findings.found, spots=wider))
