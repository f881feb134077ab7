"""Which particles left the surface together: launches that agree in time and place beyond chance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from catalog.arrays import NONE, Columns, Floats, Ints, group_sums, spans
from catalog.sky.directions import normalised, separation

FEWEST = 3
STRAY_SHARE = 0.1
"""Of the launches, those whose errors are three times as large as stated."""
LEAST_TIME_ERROR_S = 20.0
"""The ground's relief over a usual speed."""
GATE_SIGMAS = 8.0
LOG_SIZE_ODDS = np.log(0.5)
"""Each further particle makes an ejection half as common."""
EJECTIONS_PER_LAUNCH = 0.05
LEAST_PROBABILITY = 0.5
ROUNDS = 6


@dataclass(frozen=True)
class Launches(Columns):
    """In seconds, and as directions on the body with errors in radians per axis."""

    time: Floats
    time_error: Floats
    site: Floats
    site_error: Floats


@dataclass(frozen=True)
class Ejections:
    """Where and when each was, and how likely it is to be more than chance."""

    at: Launches
    probability: Floats
    of_launch: Ints
    """The ejection of each launch, or NONE."""
    share: Floats
    """The probability that it belongs there."""


def find_ejections(launches: Launches, rate: float) -> Ejections:
    """`rate` is that of unrelated launches, per second over the whole surface.

    Each launch is tried as a seed. The best ejection takes its members, and so on while one is likely.
    """
    order, count = np.argsort(launches.time), len(launches)
    launches = launches[order]
    launches.time_error[:] = np.hypot(launches.time_error, LEAST_TIME_ERROR_S)
    found = [launches[:0]]
    probability: list[float] = []
    owner, share = np.full(count, NONE), np.zeros(count)
    while (free := np.flatnonzero(owner == NONE)).size >= FEWEST:
        centres, seed, member, chance, log_odds = _try_each(launches[free], rate)
        best = int(log_odds.argmax())
        own = (seed == best) & (chance > 0.5)
        if not expit(log_odds[best]) >= LEAST_PROBABILITY:
            break
        owner[free[member[own]]], share[free[member[own]]] = len(probability), chance[own]
        found.append(centres[best : best + 1])
        probability.append(expit(log_odds[best]))
    back = np.argsort(order)
    return Ejections(Launches.join(found), np.array(probability), owner[back], share[back])


def _try_each(launches: Launches, rate: float) -> tuple[Launches, Ints, Ints, Floats, Floats]:
    """Expectation and maximisation from every launch at once.

    Gives the centres; pairs of a centre and a launch, with the chance that it belongs; and their log odds.
    """
    reach, count = GATE_SIGMAS * launches.time_error, len(launches)
    member, seed = spans(*np.searchsorted(launches.time, [launches.time - reach, launches.time + reach]))
    own, centres, background = launches[member], launches, rate / (4 * np.pi)

    def total(values: Floats) -> Floats:
        return group_sums(seed, values, count)

    size = np.full(count, float(FEWEST))
    for turn in range(ROUNDS):
        at = centres[seed]
        wide = 1.0 if turn else 2.0  # A seed is as far off as any member.
        chi2 = (
            ((own.time - at.time) / own.time_error) ** 2
            + (separation(own.site, at.site) / own.site_error) ** 2
        ) / wide
        volume = (2 * np.pi * wide) ** 1.5 * own.time_error * own.site_error**2
        core, stray = (1 - STRAY_SHARE) * np.exp(-chi2 / 2), STRAY_SHARE / 27 * np.exp(-chi2 / 18)
        ratio = (core + stray) / (volume * background)
        chance = ratio * size[seed] / (1 + ratio * size[seed])
        trust = chance * (core + stray / 9) / (core + stray + 1e-300) + 1e-30
        by_time, by_site = trust / own.time_error**2, trust / own.site_error**2
        site = normalised(np.column_stack([total(by_site * axis) for axis in own.site.T]))
        time = launches.time + total(by_time * (own.time - launches.time[seed])) / total(by_time)
        centres, size = Launches(time, total(by_time) ** -0.5, site, total(by_site) ** -0.5), total(chance)

    # The members as one ejection at a place and time that is itself by chance, against the same as chance.
    sure = chance > 0.5
    number, occam = total(sure * 1.0), (2 * np.pi) ** 1.5 * centres.time_error * centres.site_error**2
    log_odds = np.log(EJECTIONS_PER_LAUNCH * background * occam) + total(sure * np.log(ratio + 1e-300))
    log_odds += gammaln(number + 1) + (number - 1) * LOG_SIZE_ODDS
    return centres, seed, member, chance, np.where(number >= FEWEST, log_odds, -np.inf)
