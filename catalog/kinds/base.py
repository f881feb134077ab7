"""What the loop asks of a kind of object. Every method works on a whole batch; angles are radians."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

from catalog.arrays import Bools, Columns, Floats, Ints

if TYPE_CHECKING:  # Importing known objects needs none of the compiled code.
    from catalog.inference.photometry import BrightnessPrior
    from catalog.kinds.simulation import Scene, Survey
    from catalog.settings import Settings
    from catalog.sky.exposures import Exposures

KNOWN_LOG_ODDS = 20.0
"""The log odds with which an imported object starts."""


@dataclass(frozen=True)
class States(Columns):
    """The parameters of many objects of one kind, with their Gaussian errors. NaN where there are none."""

    epoch_mjd: Floats
    state: Floats
    covariance: Floats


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
    direction: Floats
    covariance: Floats
    """East-east, east-north and north-north."""
    mag: Floats
    mag_variance: Floats


@dataclass(frozen=True)
class Arcs:
    """What is to be fitted: the measurements of object n are rows starts[n] to starts[n + 1]."""

    starts: Ints
    measurements: Measurements
    previous: States
    """The last fit, to start from."""
    known: States
    """What was imported, as a prior."""
    fixed_density: Floats
    """Per object, the density of things that stand still in its exposures."""


@dataclass(frozen=True)
class Predictions(Columns):
    """Where objects are in exposures."""

    direction: Floats
    covariance: Floats
    dimming: Floats
    """What distance and phase add to the object's own magnitude."""


@dataclass(frozen=True)
class Groups(Columns):
    """Sets of rows, sorted by set. Sets are numbered from 0 without gaps, and may overlap."""

    group: Ints
    member: Ints


@dataclass(frozen=True)
class Proposer:
    """One way to find new objects in the pool. The loop refines what each finds before it asks the next."""

    method: str
    find: Callable[[Measurements, Exposures], Groups]


@dataclass(frozen=True)
class Reach:
    """How far a kind's proposers must see around a new detection, on the sky and in days."""

    sky: float
    days: float
    drift: float
    """How far an object can be from its place at its epoch: pi for one that roams."""


class Kind(Protocol):
    """The physics of one kind of object."""

    name: str
    table: str
    """The table that holds `describe`'s columns, by linkage_id."""
    parameters: int
    fewest_observations: int
    """Fewer cannot be fitted."""
    source_observations: int
    """Fewer do not earn a public identity."""
    stationary: bool
    """Whether it stays near one place."""
    survey: Survey
    """The defaults of its simulation."""

    @property
    def brightness(self) -> BrightnessPrior:
        """How much it varies, and how far its colours spread."""

    def reach(self, settings: Settings) -> Reach:
        """How much of the catalog matters around one place and time."""

    def proposers(self, settings: Settings) -> Sequence[Proposer]:
        """Its ways to find new objects, likeliest first."""

    def fit(self, arcs: Arcs, exposures: Exposures) -> tuple[States, Floats]:
        """Weighted least squares, and the log evidence less the log likelihood at the fitted state.

        That difference is the prior and the Occam factor. It is -inf where the fit fails.
        """

    def sweep(self, states: States, exposures: Exposures) -> tuple[Ints, Ints]:
        """The rows of objects and of exposures that may show them. Generous, and cheap."""

    def predict(self, states: States, rows: Ints, exposures: Exposures, exposure_rows: Ints) -> Predictions:
        """Where each of these objects is in each of these exposures."""

    def kin(self, states: States, partial: Bools, settings: Settings) -> tuple[Ints, Ints]:
        """Pairs that may be one object though neither claims the other's observations.

        `partial` marks the objects that were seen through only a part of the time.
        """

    def locate(self, states: States) -> Floats:
        """The direction of each object at its epoch."""

    def describe(self, states: States) -> dict[str, Floats]:
        """The columns of the kind's own table."""

    def simulate(self, survey: Survey) -> Scene:
        """Detections of a made-up population, with their truth."""
