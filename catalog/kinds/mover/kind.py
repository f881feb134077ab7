"""The mover as a kind of object."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Floats
from catalog.inference.packing import pack
from catalog.inference.photometry import BrightnessPrior
from catalog.kinds.base import Kind, Offer, Pool, Proposer, Reach, States
from catalog.kinds.mover import model, simulator
from catalog.kinds.mover.simulated_camera import SURVEY, Options
from catalog.kinds.simulation import Scene, Survey
from catalog.settings import Settings
from catalog.sky.directions import DEGREE, stepped_on_sky

MOTION_CHI2 = 18.4
"""Something that stands still seems to move this clearly once in 10,000 times."""
LEAST_LOG_ODDS = -3.5
"""A tracklet that is less likely would not be believed enough to keep."""
WIDEST_REACH = 5 * DEGREE
"""A tile's margin grows no wider, however fast the settings let a mover be."""


class Mover(Kind):
    """A track of one night at one site. It stands in until another kind claims it."""

    name = "mover"
    table = "mover_fits"
    parameters = model.PARAMETERS
    fewest_observations = 2
    source_observations = 5
    stationary = False
    firm_nights = 2
    survey = SURVEY
    # Within an hour most asteroids change by under a tenth of a magnitude. Only tumbling debris changes much.
    brightness = BrightnessPrior(variability_shares=(0.3, 0.5, 0.18, 0.017, 0.003), colour_scatter=0.5)

    fit = staticmethod(model.fit)
    stepped = staticmethod(stepped_on_sky)
    sweep = staticmethod(model.sweep)
    predict = staticmethod(model.predict)
    locate = staticmethod(model.locate)

    def describe(self, states: States, mag: Floats, band: NDArray[Any]) -> dict[str, Floats]:
        return model.describe(states)

    def reach(self, settings: Settings) -> Reach:
        drift = settings.mover.fastest_deg_per_day * DEGREE * model.LIFE_DAYS
        life = model.LIFE_DAYS
        return Reach(min(drift / 2, WIDEST_REACH), life, model.LIFE_ARC, life_days=life, block_days=life / 4)

    def proposers(self, settings: Settings) -> list[Proposer]:
        return [Proposer("tracklet", _best_tracklets)]

    def simulate(self, survey: Survey) -> Scene:
        return simulator.simulate(Options.of(survey))


def _best_tracklets(pool: Pool) -> Offer:
    """The likeliest that share no detection, among those that surely move."""
    lines = pool.tracklets.lines
    moving = lines.speed**2 > MOTION_CHI2 * lines.rate_variance
    chosen = moving & pool.fresh_tracklets & (pool.tracklets.log_odds > LEAST_LOG_ODDS)
    likely = pool.tracklets.pick(np.flatnonzero(chosen))
    kept = pack(likely.members, likely.log_odds, np.zeros(len(pool.measurements), dtype=np.bool_))
    return Offer(likely.members.pick(kept))


KIND: Kind = Mover()
