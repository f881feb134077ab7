"""Gate each encounter, and give each detection in the gate its odds (Barnard sections 4.2 and 5)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from catalog.arrays import NONE, Bools, Columns, Floats, Groups, Ints, patched
from catalog.association.encounters import Encounters
from catalog.association.noise import LEAST_ODDS, Noise
from catalog.inference.likelihood import Expected
from catalog.kinds.base import Kind

GATE_SIGMAS = 4.0
MOST_LOG_ODDS = 25.0
"""Odds are clipped here in assignments: more is as good as certain, and would overflow their sums."""


@dataclass(frozen=True)
class Claims(Columns):
    """The detections that each encounter could take, encounter after encounter."""

    linkage: Ints
    observation: Ints
    first: Bools
    """Whether it is its encounter's first claim."""
    fitted: Bools
    """Whether the observation is in the linkage's fit."""
    odds: Floats
    """Against no detection: r Pd g / ((1 - r Pd) lambda), where r is the belief without this exposure."""
    real: Floats
    """The chance that the object is real, given that it is not detected here."""
    decisive: Bools
    """Whether the observation would decide an orbit's fit, and so ruin it if it were the wrong one."""


def find_claims(
    noise: Noise,
    meeting: Encounters,
    members: Groups,
    others: Expected,
    log_odds: Floats,
    alone: Floats,
    *,
    search: bool,
    orbit: Kind | None,
) -> Claims:
    """`others` predicts each encounter without its own observation.

    `alone` is, for each member, what its night has taken off the log odds by being a track of its own.
    Without the member that rival would be the weaker too.
    """
    encounter, observation = meeting.hits, members.member
    if search:
        found, stranger = _gate(noise, meeting, others)
        new = stranger != patched(np.full(len(meeting.linkage), NONE), encounter, observation)[found]
        encounter, observation = np.append(encounter, found[new]), np.append(observation, stranger[new])
    ratio = noise.ratios(others, meeting.predicted.velocity, encounter, observation)

    own = np.log(ratio[: len(members)])
    share = patched(np.log1p(-meeting.chance), meeting.hits, own - own.clip(0, alone))
    belief = expit(np.clip(log_odds[meeting.linkage] - share, -MOST_LOG_ODDS, MOST_LOG_ODDS))
    absent = 1 - belief * meeting.foreseen
    kept = patched(ratio > LEAST_ODDS * (1 - meeting.chance)[encounter], slice(len(members)), True)
    kept = np.flatnonzero(kept)[np.argsort(encounter[kept], kind="stable")]
    encounter = encounter[kept]
    return Claims(
        linkage=meeting.linkage[encounter],
        observation=observation[kept],
        first=np.diff(encounter, prepend=NONE) != 0,
        fitted=kept < len(members),
        odds=(belief / absent)[encounter] * np.minimum(ratio[kept], np.exp(MOST_LOG_ODDS)),
        real=(belief * (1 - meeting.foreseen) / absent)[encounter],
        decisive=decides(noise, others, encounter, observation[kept], orbit)
        if orbit
        else np.zeros(len(kept), dtype=np.bool_),
    )


def decides(noise: Noise, others: Expected, encounter: Ints, observation: Ints, kind: Kind) -> Bools:
    """Whether each observation says far more of its place than the linkage's others do."""
    predicted, measured = others.covariance[encounter], noise.detected.covariance[observation]
    more: Bools = (predicted - kind.decisive * measured) @ (1, 0, 1) > 0
    return more


def _gate(noise: Noise, meeting: Encounters, others: Expected) -> tuple[Ints, Ints]:
    """The encounters and observations whose errors overlap."""
    searching = np.flatnonzero(meeting.in_play)
    searching = searching[np.argsort(meeting.exposure[searching], kind="stable")]  # One tree at a time.
    ee, en, nn = others.covariance.take(searching, axis=0).T
    radius = GATE_SIGMAS * np.sqrt(np.maximum(ee, nn) + np.abs(en))
    centre = others.direction.take(searching, axis=0)
    found, observation = noise.index.overlaps(centre, radius, meeting.exposure[searching])
    return searching[found], observation
