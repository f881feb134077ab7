"""What the loop asks of a kind of object. Every method works on a whole batch; angles are radians."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Bools, Columns, Floats, Groups, Ints, group_sums
from catalog.errors import InputError

if TYPE_CHECKING:  # Importing known objects needs none of the compiled code.
    from catalog.inference.chains import Points
    from catalog.inference.photometry import BrightnessPrior
    from catalog.inference.tracklets import Tracklets
    from catalog.inference.traffic import Traffic
    from catalog.kinds.regrouping import Regrouper
    from catalog.kinds.simulation import Scene, Survey
    from catalog.settings import Settings
    from catalog.sky.exposures import Exposures

KNOWN_LOG_ODDS = 20.0
"""The log odds with which an imported object starts."""


@dataclass(frozen=True)
class States(Columns):
    """The parameters of many objects of one kind, with their Gaussian errors. NaN where there are none."""

    epoch_mjd: Floats
    """In TDB for asteroids and satellites, and in UTC for the other kinds."""
    state: Floats
    covariance: Floats

    @classmethod
    def unknown(cls, count: int, parameters: int) -> States:
        """States that are all NaN."""
        shapes = [(), (parameters,), (parameters, parameters)]
        return cls(*(np.full((count, *shape), np.nan) for shape in shapes))


@dataclass(frozen=True)
class Known(Columns):
    """Objects from a catalog, ready to import. A missing name is empty and a missing magnitude NaN."""

    name: NDArray[Any]
    states: States
    mag: Floats
    band: NDArray[Any]


@dataclass(frozen=True)
class Measurements(Columns):
    """Detections, with the errors that the catalog believes. `exposure` is a row of `Exposures`."""

    exposure: Ints
    mjd: Floats
    """In UTC. It may differ from the exposure's."""
    direction: Floats
    covariance: Floats
    """East-east, east-north and north-north."""
    mag: Floats
    mag_variance: Floats


@dataclass(frozen=True)
class Densities(Columns):
    """How many objects there are, per steradian, in each exposure."""

    fixed: Floats
    moving: Floats
    traffic: Traffic
    """Of the moving ones, those that no orbit holds."""


@dataclass(frozen=True)
class Arcs:
    """What is to be fitted: the measurements of object n are rows starts[n] to starts[n + 1]."""

    starts: Ints
    measurements: Measurements
    previous: States
    """The last fit, to start from."""
    known: States
    """What was imported, as a prior."""
    densities: Densities

    @property
    def members(self) -> Groups:
        sizes = np.diff(self.starts)
        return Groups(np.repeat(np.arange(len(sizes)), sizes), np.arange(self.starts[-1]))

    def mean_of(self, per_exposure: Floats) -> Floats:
        """The mean over each object's measurements."""
        sums = np.bincount(self.members.group, per_exposure[self.measurements.exposure], len(self.known))
        mean: Floats = sums / np.maximum(np.diff(self.starts), 1)
        return mean


@dataclass(frozen=True)
class Predictions(Columns):
    """Where objects are in exposures."""

    direction: Floats
    covariance: Floats
    dimming: Floats
    """What distance and phase add to the object's own magnitude."""
    velocity: Floats
    """Of the direction, per day."""
    hidden: Bools
    """Whether it is in shadow, or behind something, so that its absence is no miss."""

    def blank_the_ended(self) -> None:
        """Give objects that have met their end, and so are NaN, a place with an error of a radian."""
        ended = ~np.isfinite(self.direction[:, 0] + self.covariance.sum(axis=1))
        self.direction[ended], self.covariance[ended] = (0, 0, 1), (1, 0, 1)
        self.dimming[ended] = self.velocity[ended] = 0


@dataclass(frozen=True)
class Pool:
    """The detections in which new objects are looked for."""

    measurements: Measurements
    exposures: Exposures
    densities: Densities
    points: Points
    """The same detections, with the false ones that they compete with."""
    fresh: Bools
    """Those that are new, or newly freed. Groups without any have been tried before."""
    tracklets: Tracklets
    """None are looked for on behalf of a stationary kind."""

    @property
    def fresh_tracklets(self) -> Bools:
        """Those that hold a fresh detection."""
        members = self.tracklets.members
        return group_sums(members.group, self.fresh[members.member], len(self.tracklets)) > 0


@dataclass(frozen=True)
class Offer:
    """Groups of a pool's detections, and if the proposer has them, a state for each to start from."""

    groups: Groups
    states: States | None = None


@dataclass(frozen=True)
class Proposer:
    """One way to find new objects in the pool. The loop refines what each finds before it asks the next."""

    method: str
    find: Callable[[Pool], Offer]


@dataclass(frozen=True)
class Reach:
    """How far a kind's proposers must see around a new detection, on the sky and in days."""

    sky: float
    """In radians, as `drift` is."""
    days: float
    drift: float
    """How far an object can be from its place at its epoch: pi for one that roams."""
    life_days: float = np.inf
    """How long before or after its epoch an object is predicted."""
    hazard_days: float = 0.0
    """How long after its last observation an object's approaches to the Earth are looked for."""
    block_days: float = 2.0
    """One place, with a degree or so around it, serves a usual object for this long."""
    memory_days: float = np.inf
    """A fit holds no longer an arc."""


@dataclass(frozen=True)
class Passes:
    """For a kind that crosses a field in minutes, and so makes many tracklets in a night."""

    gap_days: float
    """A longer gap between detections ends a pass."""
    longest_days: float
    """A longer pass is cut in pieces."""
    fewest: int
    """Fewer detections are no tracklet."""


class Draw(Protocol):
    """`Kind.sample` for some rows of a batch of objects. Their observations are read only if it is called."""

    def __call__(self, rows: Ints, count: int, *, exact: bool) -> Floats | None: ...


@dataclass(frozen=True)
class Fitted(Columns):
    """Objects as the catalog holds them. `mag` is each one's own, in `band`; NaN if it has none."""

    states: States
    mag: Floats
    band: NDArray[Any]
    imported: Bools


@dataclass(frozen=True)
class Hazards(Columns):
    """A probability is a share of an object's known draws, given that it is real; NaN if it has none."""

    moid_au: Floats
    """Of the nominal orbit, at its epoch."""
    neo_probability: Floats
    """Of a bound orbit with its perihelion inside 1.3 au."""
    pha_probability: Floats
    """Of a near-Earth object with MOID <= 0.05 au and H <= 22. An unknown H counts as large enough."""
    approach_mjd_tdb: Floats
    approach_au: Floats
    """The nominal orbit's least distance from the Earth's centre in the window; NaN beyond 0.05 au."""
    approach_probability: Floats
    """Of being within 0.05 au at some time in the window."""
    impact_probability: Floats
    impact_mjd_tdb: Floats
    """The median of the draws that reach the ground; NaN if none does."""
    draws: Ints
    """How many known draws the shares are of."""


class Haunts(Protocol):
    """The centre and radius of a cone around all that `sweep` finds of each object between its two dates."""

    def __call__(self, states: States, first_mjd: Floats, last_mjd: Floats) -> tuple[Floats, Floats]: ...


NEAR_EARTH_AU = 3e-4
"""Those cones hold for observers up to so far from the Earth's centre: beyond the geostationary belt."""


class HazardModel(Protocol):
    """What each object may do to the Earth between its two dates."""

    def __call__(
        self, objects: Fitted, draw: Draw, first_mjd_tdb: Floats, last_mjd_tdb: Floats
    ) -> Hazards: ...


class Narrator(Protocol):
    """More columns of a kind's table, which take each object's observations."""

    def __call__(self, arcs: Arcs, states: States, exposures: Exposures) -> dict[str, NDArray[Any]]: ...


class Kind(Protocol):
    """The physics of one kind of object."""

    name: str
    """As `registry` has it."""
    table: str
    """The table that holds `describe`'s columns, by linkage_id."""
    parameters: int
    """The length of a state."""
    fewest_observations: int
    """Fewer cannot be fitted."""
    source_observations: int
    """Fewer do not earn a public identity."""
    stationary: bool
    """Whether it stays near one place."""
    firm_nights: int
    """The observations of a linkage that was seen on fewer nights stay in the pool."""
    survey: Survey | None
    """The defaults of its simulation, if it has one."""

    passes: Passes | None = None
    """None if a whole night is one tracklet."""
    longest_ellipse: float = np.radians(0.25)
    """A less sure prediction takes no detection, and is not missed. However thin, it may not be straight."""
    near_body: bool = False
    """Whether it is seen from beside a small body. What else moves is seen only from elsewhere."""
    decisive: float = 30.0
    """An observation decides a fit if the others predict it with so many times its own variance."""
    least_load: int = 10
    """Weighing one takes as much time and memory as so many observations, however few it has."""
    glimpse: float = 1.0
    """The share of its usual chance of detection that is left where it is predicted to be hidden."""
    fickle: bool = False
    """Whether it glints, fades and manoeuvres: each miss makes the next likelier, and no magnitude is odd."""

    @property
    def regroup(self) -> Regrouper | None:
        """None if its proposers find its objects."""
        return None

    @property
    def narrate(self) -> Narrator | None:
        """None if its fitted state says all that there is to describe."""
        return None

    @property
    def hazards(self) -> HazardModel | None:
        """None if it is no danger to the Earth."""
        return None

    @property
    def haunts(self) -> Haunts | None:
        """None if its `Reach` in drift or in life is enough to find it by."""
        return None

    @property
    def brightness(self) -> BrightnessPrior:
        """How much it varies, and how far its colours spread."""

    def reach(self, settings: Settings) -> Reach:
        """How much of the catalog matters around one place and time."""

    def fastest(self, settings: Settings) -> float:
        """The speed up to which its tracklets are looked for, per day."""
        return float(np.radians(settings.mover.fastest_deg_per_day))

    def proposers(self, settings: Settings) -> Sequence[Proposer]:
        """Its ways to find new objects, likeliest first."""
        return ()

    def fit(self, arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
        """Weighted least squares, and the log evidence less the log likelihood at the fitted state.

        That difference is the prior and the Occam factor. It is -inf where the fit fails.
        """

    def sample(self, arcs: Arcs, exposures: Exposures, count: int, *, exact: bool) -> Floats | None:
        """So many equally likely states about each of `arcs.previous`; None if its Gaussian is good enough.

        Without `exact` they may stray from the observations by more than the errors, which is much cheaper.
        """
        return None

    def stepped(self, state: Floats, steps: Floats) -> Floats:
        """States moved along the axes of their covariance."""
        return state + steps

    def loosened(self, states: States, mjd: Floats) -> States:
        """For a kind of short memory: fits as priors at these times, once their observations are archived."""
        return states

    def sweep(self, states: States, exposures: Exposures) -> tuple[Ints, Ints]:
        """The rows of objects and of exposures that may show them. Generous, and cheap."""

    def predict(self, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
        """Where each of these objects is in each of these exposures."""

    def smoothed(
        self, arcs: Arcs, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints
    ) -> Predictions:
        """`predict` with the observations at hand, which a kind with noise in its motion needs."""
        return self.predict(states, rows, exposures, exposure_rows)

    def carry(self, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> States:
        """For a kind near a body: each object's state at the time of an exposure; NaN once it has landed."""
        return States.unknown(len(rows), self.parameters)

    def kin(self, states: States, partial: Bools, settings: Settings) -> tuple[Ints, Ints]:
        """Pairs that may be one object though neither claims the other's observations.

        `partial` marks the objects that were seen through only a part of the time.
        """
        return _no_pairs()

    def recognise(self, states: States, pool: Pool) -> tuple[Ints, Ints]:
        """The rows of objects and of the pool's tracklets that they may have made."""
        return _no_pairs()

    def locate(self, states: States) -> Floats:
        """The direction of each object at its epoch."""

    def describe(self, states: States, mag: Floats, band: NDArray[Any]) -> dict[str, Floats]:
        """The columns of the kind's own table. `mag` is each object's own, in its best-observed band."""

    def simulate(self, survey: Survey) -> Scene:
        """Detections or frames of a made-up population, with their truth."""
        raise InputError(f"There is no simulation of a {self.name}.")


def _no_pairs() -> tuple[Ints, Ints]:
    return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
