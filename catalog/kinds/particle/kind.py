"""The particle as a kind of object."""

import math
from functools import partial

from catalog.inference.photometry import BrightnessPrior
from catalog.kinds.base import Kind, Proposer, Reach
from catalog.kinds.particle import fates, model, projection, proposer, recognition, simulator
from catalog.kinds.particle.dynamics import PARAMETERS
from catalog.kinds.particle.looks import GLIMPSE
from catalog.kinds.particle.pairs import Limits
from catalog.settings import Settings
from catalog.sky.directions import DEGREE

SEARCH_DAYS = 2.0
"""So much new data is searched at once."""


class Particle(Kind):
    """A stone or a flake near a small body, seen from a spacecraft."""

    name = "particle"
    table = "particle_fits"
    parameters = PARAMETERS
    fewest_observations = 3
    source_observations = 3
    stationary = False
    near_body = True
    glimpse = GLIMPSE
    decisive = 500.0  # The noise in its motion lets each detection have its say.
    least_load = 400  # It meets every frame for days.
    firm_nights = 1
    survey = simulator.SURVEY
    longest_ellipse = 1 * DEGREE
    brightness = BrightnessPrior(variability_shares=(0.02, 0.08, 0.35, 0.5, 0.05), colour_scatter=0.5)

    fit = staticmethod(model.fit)
    smoothed = staticmethod(model.smoothed)
    sweep = staticmethod(projection.sweep)
    predict = staticmethod(projection.predict)
    carry = staticmethod(projection.carry)
    locate = staticmethod(projection.locate)
    recognise = staticmethod(recognition.recognise)
    describe = staticmethod(fates.describe)
    narrate = staticmethod(fates.narrate)
    simulate = staticmethod(simulator.simulate)

    def reach(self, settings: Settings) -> Reach:
        days = 4 * settings.particle.longest_gap_hours / 24
        return Reach(math.pi, days, math.pi, life_days=projection.LIFE_DAYS, memory_days=SEARCH_DAYS)

    def proposers(self, settings: Settings) -> list[Proposer]:
        limits = Limits(settings.particle.fastest_escape_speeds, 3600 * settings.particle.longest_gap_hours)
        return [Proposer("filter", partial(proposer.find, limits))]


KIND: Kind = Particle()
