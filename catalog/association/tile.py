"""A tile: the part of the catalog that a job holds in memory. Columns refer to one another by row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import NONE, Bools, Columns, Floats, Ints
from catalog.association.calibration import Calibration
from catalog.kinds.base import Kind, States
from catalog.kinds.registry import KIND_NAMES, TRACK, kind_named
from catalog.sky.cells import Region
from catalog.sky.exposures import Exposures


@dataclass(frozen=True)
class Observations(Columns):
    """Detections as their files gave them, in order of id. What was not stated is NaN."""

    id: Ints
    exposure: Ints
    mjd: Floats
    direction: Floats
    covariance: Floats
    mag: Floats
    mag_err: Floats
    in_play: Bools
    """Whether it lies in the tile or its margin. The rest are here for their linkages' fits."""
    in_core: Bools
    """Whether it lies in the tile itself, where all its rivals are in view."""
    unevenness: Floats
    """The density of false detections around it, over that of its exposure."""


@dataclass(frozen=True)
class Linkages(Columns):
    """Hypotheses. One that is not yet stored has the id NONE. States are padded to the largest kind's."""

    id: Ints
    kind: Ints
    """A row of KIND_NAMES."""
    states: States
    known: States
    known_mag: Floats
    known_band: Ints
    since_mjd: Floats
    """What came before this is archived; NaN if nothing is."""

    @classmethod
    def blank(cls, kind: Ints) -> "Linkages":
        """New linkages that have not been fitted."""
        count = len(kind)
        unset = np.full(count, NONE), kind, no_states(count), no_states(count)
        return cls(*unset, np.full(count, np.nan), np.full(count, NONE), np.full(count, np.nan))

    @property
    def imported(self) -> Bools:
        """Those that have a prior of their own: from a file, or from a fit that has been archived."""
        return ~np.isnan(self.known.epoch_mjd)

    @property
    def stationary(self) -> Bools:
        return self.trait("stationary").astype(np.bool_)

    @property
    def tracks(self) -> Bools:
        """Those that only stand in until another kind claims them."""
        return np.equal(self.kind, KIND_NAMES.index(TRACK))

    @property
    def regrouped(self) -> Bools:
        """Those whose kind divides tracklets among its objects by itself."""
        return np.array([kind_named(kind).regroup is not None for kind in KIND_NAMES])[self.kind]

    def by_kind(self, rows: Ints) -> Iterator[tuple[Kind, Ints]]:
        """Each kind among these rows, with its share of them."""
        for number in np.unique(self.kind[rows]):
            yield kind_named(KIND_NAMES[number]), rows[self.kind[rows] == number]

    def trait(self, name: str) -> Ints:
        """An attribute of each linkage's kind."""
        return np.array([getattr(kind_named(kind), name) for kind in KIND_NAMES], dtype=np.int64)[self.kind]


@dataclass(frozen=True)
class Links(Columns):
    """For each observation, its place in a linkage. `linkage` is NONE if it has none."""

    linkage: Ints
    probability: Floats
    support: Floats
    """The log of Pd g / lambda, with only false detections to compete."""
    rivalry: Floats
    """What the claims of other linkages take off that."""
    residual: Floats
    """East and north in radians, and magnitude."""
    share: Floats
    doubt: Floats
    """As `Regrouping` gave them, for as long as the observation stays; otherwise 1 and 0."""

    @classmethod
    def blank(cls, count: int) -> "Links":
        """No observation is linked."""
        figures = np.ones(count), np.zeros(count), np.zeros(count), np.zeros((count, 3))
        return cls(np.full(count, NONE), *figures, np.ones(count), np.zeros(count))

    @property
    def weight(self) -> Floats:
        return self.support - self.rivalry


@dataclass(frozen=True)
class Misses(Columns):
    """Exposures where linkages should have shown."""

    linkage: Ints
    exposure: Ints
    direction: Floats
    chance: Floats

    @property
    def weight(self) -> Floats:
        return np.log1p(-self.chance)


@dataclass(frozen=True)
class Rivals(Columns):
    """Runner-up explanations."""

    linkage: Ints
    observation: Ints
    probability: Floats


@dataclass(frozen=True)
class Tile:
    """What is stored about some exposures in a part of the sky, and all about the linkages there."""

    region: Region
    """The tile with its margin."""
    exposures: Exposures
    in_play: Bools
    """The exposures whose detections in the region are all here."""
    calibration: Calibration
    observations: Observations
    linkages: Linkages
    log_prior: Floats
    links: Links
    misses: Misses
    rivals: Rivals
    thinned: bool = False
    """Whether firm stars were left out, so that it is no sample to learn from."""

    @classmethod
    def unlinked(cls, exposures: Exposures, calibration: Calibration, seen: Observations) -> "Tile":
        """Observations that no linkage holds, with nothing in play."""
        none, nothing = np.empty(0, dtype=np.int64), np.empty(0)
        looks = Region(0, none), exposures, np.zeros(len(exposures), dtype=np.bool_), calibration, seen
        evidence = (
            Links.blank(len(seen)),
            Misses(none, none, np.empty((0, 3)), nothing),
            Rivals(none, none, nothing),
        )
        return cls(*looks, Linkages.blank(none), nothing, *evidence)


def no_states(count: int) -> States:
    """States that are all NaN."""
    return States.unknown(count, max(kind_named(name).parameters for name in KIND_NAMES))


def trimmed(states: States, kind: Kind) -> States:
    """Padded states as their kind takes them."""
    size = kind.parameters
    return replace(states, state=states.state[:, :size], covariance=states.covariance[:, :size, :size])


def padded(states: States) -> States:
    """One kind's states, at the size that all kinds share."""
    wide, size = no_states(len(states)), states.state.shape[1]
    wide.state[:, :size], wide.covariance[:, :size, :size] = states.state, states.covariance
    return replace(wide, epoch_mjd=states.epoch_mjd)
