"""The asteroid as a kind of object."""

import math
from functools import partial

from catalog.arrays import Ints
from catalog.inference.photometry import BrightnessPrior
from catalog.kinds.asteroid import (
    assessment,
    heliocentric,
    known,
    model,
    projection,
    quadratic,
    sampling,
    simulator,
    summary,
)
from catalog.kinds.asteroid.attribution import attribute
from catalog.kinds.asteroid.haunts import haunts
from catalog.kinds.asteroid.sights import Sights
from catalog.kinds.base import Kind, Pool, Proposer, Reach, States
from catalog.settings import Settings
from catalog.sky.directions import DEGREE
from catalog.sky.nbody import perturbed
from catalog.sky.time import YEAR_DAYS

USUAL_SPEED = 0.25 * DEGREE
"""Per day. A tile's margin holds what moves this fast through the longest gap."""
WORTH_TRYING = -4.0
"""The log odds from which a tracklet is tried with an orbit. The fit decides."""


class Asteroid(Kind):
    """Anything on an orbit about the Sun, bound or not."""

    name = "asteroid"
    table = "asteroid_fits"
    parameters = known.PARAMETERS
    fewest_observations = 3
    source_observations = 3
    stationary = False
    firm_nights = 3
    survey = simulator.SURVEY
    # A typical light curve has an amplitude of 0.3 mag, and colours spread by tenths about the Sun's.
    brightness = BrightnessPrior(variability_shares=(0.05, 0.35, 0.45, 0.14, 0.01), colour_scatter=0.5)

    fit = staticmethod(model.fit)
    sample = staticmethod(sampling.sample)
    sweep = staticmethod(projection.sweep)
    haunts = staticmethod(haunts)
    predict = staticmethod(projection.predict)
    locate = staticmethod(projection.locate)
    describe = staticmethod(summary.describe)
    hazards = staticmethod(assessment.hazards)
    simulate = staticmethod(simulator.simulate)

    def reach(self, settings: Settings) -> Reach:
        days = settings.asteroid.longest_gap_days
        horizon_days = settings.asteroid.horizon_years * YEAR_DAYS
        return Reach(sky=USUAL_SPEED * days, days=days, drift=math.pi, hazard_days=horizon_days)

    def proposers(self, settings: Settings) -> list[Proposer]:
        by_hypotheses = partial(heliocentric.find, longest_days=settings.asteroid.longest_gap_days)
        return [Proposer("quadratic", quadratic.find), Proposer("heliocentric", by_hypotheses)]

    def recognise(self, states: States, pool: Pool) -> tuple[Ints, Ints]:
        sights = Sights.of(pool)
        orbit, night = projection.worth_following(states, sights.nights.mjd_tdb, sights.nights.observer)
        finds = attribute(model.orbital(states), orbit, night, sights, perturbed)
        finds = finds[finds.gain > WORTH_TRYING]
        return finds.orbit, sights.rows[finds.tracklet]


KIND: Kind = Asteroid()
