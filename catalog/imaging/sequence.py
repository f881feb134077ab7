"""Measure a sequence: the pipeline of Sara et al., on the detector of Liounis et al."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Bools, Ints, mask_of, spans
from catalog.imaging import defects, events, primitives, supports, tracking
from catalog.imaging.anchoring import Known, anchored
from catalog.imaging.detection import detect
from catalog.imaging.flattening import Flat
from catalog.imaging.frame import Frame
from catalog.imaging.grouping import FEWEST_FRAMES
from catalog.imaging.plane import CorrectedPlate, Placing, Plane
from catalog.imaging.ransac import Tracks
from catalog.imaging.registration import Stars, register
from catalog.imaging.results import Findings, Pictured, Surveyed
from catalog.imaging.scatter import widened
from catalog.imaging.seeing import measure_seeing
from catalog.imaging.singles import (
    each_frame,
    findings_of,
    flattened,
    pictured,
    standing_alone,
    threads_for,
    with_error,
)
from catalog.settings import Frames
from catalog.sky.time import SECOND
from catalog.spreading import in_threads

UNREGISTERED_ERROR = 1.0
"""In pixels, of a frame that does not match the others of its sequence."""


@dataclass(frozen=True)
class Packed:
    """A flat frame in a third of the memory."""

    empty: Flat
    pixels: NDArray[np.float16]
    flags: NDArray[np.uint8]

    @classmethod
    def of(cls, flat: Flat) -> "Packed":
        nothing: Any = np.empty(0)
        most, flags = np.finfo(np.float16).max, np.packbits([flat.blank, flat.saturated], axis=-1)
        empty = replace(flat, pixels=nothing, blank=nothing, saturated=nothing)
        return cls(empty, flat.pixels.clip(-most, most).astype(np.float16), flags)

    def flat(self) -> Flat:
        blank, saturated = np.unpackbits(self.flags, axis=-1, count=self.pixels.shape[1]).view(np.bool_)
        return replace(self.empty, pixels=self.pixels.astype(np.float32), blank=blank, saturated=saturated)


@dataclass
class _Member:
    """A frame on its way through."""

    packed: Packed
    findings: Findings
    correlation: float
    placing: Placing

    def sighted(self, rows: Bools | slice) -> tracking.Sighted:
        own, frame = self.findings, self.findings.frame
        time = frame.mjd_utc / SECOND
        return tracking.Sighted(
            self.placing, own.conditions.seeing, time, frame.seconds, own.found.spots[rows]
        )


def survey_sequence(frames: Sequence[Frame], known: Known, settings: Frames) -> Surveyed:
    """The frames overlap, are of one camera and are in order of time."""
    plane, threads = Plane.of(frames[len(frames) // 2]), threads_for(frames)
    members, refused = _detect_in_each(frames, plane, known.hot, settings)
    sound = _register(members, plane, known)
    if not sound:
        return Surveyed([standing_alone(member.findings, known) for member in members], refused)

    loose = [~is_star for is_star in tracking.repeated([one.sighted(slice(None)) for one in sound])]
    if len(sound) >= events.FEWEST_FRAMES:
        stack = _stack(sound, threads)
        loose = in_threads(
            lambda n: _add_events(sound[n], loose[n], stack, settings), range(len(sound)), most=threads
        )
    for member, rows in zip(sound, loose, strict=True):
        own = member.findings
        spots = primitives.doubting_blends(own.found.spots, ~rows, own.conditions.seeing)
        member.findings = replace(own, found=replace(own.found, spots=spots))
    for member in members:
        member.findings = with_error(
            member.findings, np.nan_to_num(member.findings.scatter, nan=UNREGISTERED_ERROR)
        )

    sighted = [member.sighted(rows) for member, rows in zip(sound, loose, strict=True)]
    warmth = [
        supports.warmth(m.packed.pixels, s.spots.place, s.seeing.sigma)
        for m, s in zip(sound, sighted, strict=True)
    ]
    tracks = tracking.tracks_among(sighted, np.concatenate(warmth))
    searched = np.flatnonzero(np.concatenate(loose))
    tracks = _settle(sound, tracks.renumbered(searched), searched)
    stray = [member for member in members if np.isnan(member.findings.scatter)]
    return Surveyed([member.findings for member in sound + stray], refused, tracks)


def _detect_in_each(
    frames: Sequence[Frame], plane: Plane, hot: Ints, settings: Frames
) -> tuple[list[_Member], list[tuple[Frame, str]]]:
    """Two passes, because the warm pixels are known only once every frame is flat."""
    read, refused = each_frame(lambda frame: (frame, Packed.of(flattened(frame, settings))), frames)
    if len(read) >= FEWEST_FRAMES:
        total = np.zeros(frames[0].shape, dtype=np.float32)
        for _, packed in read:
            total += packed.pixels
        middle = read[len(read) // 2][1].flat()
        defects.patch_spikes(middle.pixels, defects.SHARPEST_PSF)
        stack = [packed.pixels for _, packed in read]
        hot = np.concatenate([hot, defects.warm_pixels(stack, total, measure_seeing(middle).sigma)])

    def one(item: tuple[Frame, Packed]) -> _Member:
        frame, packed = item
        flat = packed.flat()
        detected = detect(flat, hot, settings)
        x, y = detected.patched.T
        packed.pixels[y, x] = flat.pixels[y, x]
        return _Member(
            packed,
            findings_of(frame, flat, detected, settings),
            detected.correlation,
            Placing.told(frame, plane),
        )

    return in_threads(one, read, most=threads_for(frames)), refused


def _register(members: list[_Member], plane: Plane, known: Known) -> list[_Member]:
    """Correct the plates of the frames that agree with one another, and give those: none, if they are few."""
    told, stars = [one.placing for one in members], [Stars.of(one.findings.found.spots) for one in members]
    placed = register(told, stars) if len(members) >= FEWEST_FRAMES else []
    if len(rows := [n for n, own in enumerate(placed) if not np.isnan(own.scatter)]) < FEWEST_FRAMES:
        return []
    told = [told[n] for n in rows]
    placings = [placed[n].placing for n in rows]
    stars = [stars[n] for n in rows]
    for n, placing in zip(rows, anchored(told, placings, stars, plane, known), strict=True):
        plate = CorrectedPlate(plane, placing)
        members[n].placing = placing
        members[n].findings = replace(members[n].findings, plate=plate, scatter=placed[n].scatter)
    return [members[n] for n in rows]


def _stack(members: list[_Member], threads: int) -> events.Stack:
    sigma = float(np.median([member.findings.conditions.seeing.round_sigma for member in members]))
    stack = events.Stack([member.placing for member in members], sigma)
    for first in range(0, len(members), threads):  # Summed in order, so that a run repeats.
        some = members[first : first + threads]
        for member, layer in zip(
            some, in_threads(lambda m: stack.layer(m.packed.flat(), m.placing), some), strict=True
        ):
            stack.add(member.placing, *layer)
    return stack


def _add_events(member: _Member, loose: Bools, stack: events.Stack, settings: Frames) -> Bools:
    """Join a frame's events to its own detections, and say which of them all are primitives."""
    flat, findings = member.packed.flat(), member.findings
    own, conditions = findings.found.spots, findings.conditions
    new = stack.primitives(
        flat, member.placing, conditions.seeing, settings.event_threshold, member.correlation
    )
    new = primitives.distinct_events(new[new.quality >= settings.least_quality])
    kept, confirmed, kept_events = primitives.reconcile(own, loose, new, conditions.seeing)
    # Without an event it is a faint star or a blend, unless it is bright or the stack too shallow to tell.
    shallow = stack.looks_at(member.placing, own.place) < events.FEWEST_LOOKS
    telling = (shallow | (own.snr > 2 * settings.threshold)) & ~primitives.like_star_trails(
        own, conditions.seeing
    )
    loose = loose & (confirmed | telling)

    faintest = conditions.faintest_flux * settings.event_threshold / settings.threshold
    member.findings = replace(
        findings,
        found=Pictured.join([findings.found[kept], pictured(flat, new[kept_events])]),
        conditions=replace(conditions, faintest_flux=min(faintest, conditions.faintest_flux)),
        stacked=True,
    )
    return np.append(loose[kept], np.ones(kept_events.sum(), dtype=np.bool_))


def _settle(members: list[_Member], tracks: Tracks, searched: Ints) -> Tracks:
    """Drop what hot pixels made, widen the errors, and count what is left as false."""
    found = [member.findings.found for member in members]
    starts = np.cumsum([0, *map(len, found)])
    frame, _ = spans(starts[:-1], starts[1:])
    hot = mask_of(tracks.pick(np.flatnonzero(tracks.hot)).members.member, len(frame))
    tracks = tracks.pick(np.flatnonzero(~tracks.hot))
    rows = tracks.members.member
    covariance = widened([member.sighted(slice(None)) for member in members], tracks.members)
    unexplained = np.bincount(frame[np.setdiff1d(searched, rows)], minlength=len(members))
    for n, (member, own) in enumerate(zip(members, found, strict=True)):
        part, conditions = slice(starts[n], starts[n + 1]), member.findings.conditions
        spikes = np.concatenate([conditions.spikes, own.spots.place[hot[part]].round().astype(np.int64)])
        false_count = max(conditions.false_count, unexplained[n] * member.findings.stacked)
        member.findings = replace(
            member.findings,
            found=replace(own, spots=replace(own.spots, covariance=covariance[part]))[~hot[part]],
            conditions=replace(conditions, spikes=spikes, false_count=false_count),
        )
    return tracks.renumbered(np.cumsum(~hot) - 1)
