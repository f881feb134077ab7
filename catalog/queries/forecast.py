"""Where one object of any kind will be, how sure that is, and how it moves there. Angles are radians.

Only `Kind.predict` is asked. Rates are differences in time, so they include the turning of the Earth, and the
distance is a parallax, so a kind without depth has none.
"""

from dataclasses import dataclass, replace

import numpy as np

from catalog.arrays import Bools, Columns, Floats, Ints
from catalog.compiled import slices
from catalog.kinds.base import Draw, Fitted, Kind, Predictions, States
from catalog.sky.constants import AU_KM
from catalog.sky.directions import ARCSEC, displaced, dot, east_north, normalised, packed, separation
from catalog.sky.exposures import Exposures
from catalog.sky.observers import Stations
from catalog.sky.sites import EARTHS_CENTRE, Site
from catalog.sky.time import SECOND

DRAWS = 500
"""They fix the size of an ellipse to about 4%."""
LOOSE = 5 * ARCSEC
"""Beyond this error the tails of a short arc's posterior start to matter to a search."""
HELD = 0.95
HELD_SIGMAS = np.sqrt(-2 * np.log(1 - HELD))
"""The ellipse of draws is scaled to hold that share within so many sigmas, as a Gaussian's does."""
_STEP_DAYS, _STATIONARY_STEP_DAYS = 2 * SECOND, 0.1
"""Short against a pass of the Earth, or a year; long against rounding."""
_BASELINE_AU = 100 / AU_KM
"""Its parallax at 1,000 au is still a million times the rounding of a direction."""
_LOOKS = 4
_PLACES_AT_ONCE = 100_000
"""About 150 MB of partials."""


@dataclass(frozen=True)
class Forecast(Columns):
    """A row for each time. All is NaN where the object has met its end."""

    direction: Floats
    covariance: Floats
    """East-east, east-north and north-north."""
    rate: Floats
    """East and north, per day."""
    mag: Floats
    distance_au: Floats
    draws: Ints
    """How many draws it sums up; 0 where it is the fit with its Gaussian."""


def ellipse(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The one-sigma semi-axes, and the angle of the longer from north through east, 0 to pi."""
    ee, en, nn = covariance.T
    mean, excess = (ee + nn) / 2, np.hypot((ee - nn) / 2, en)
    angle = np.arctan2(2 * en, nn - ee) / 2 % np.pi
    return np.sqrt(mean + excess), np.sqrt(np.maximum(mean - excess, 0)), angle


def ellipse_columns(covariance: Floats) -> dict[str, Floats]:
    """The same as users read it."""
    major, minor, angle = ellipse(covariance)
    return {
        "semi_major_arcsec": major / ARCSEC,
        "semi_minor_arcsec": minor / ARCSEC,
        "position_angle_deg": np.degrees(angle),
    }


def forecast(kind: Kind, one: Fitted, draw: Draw, mjd_utc: Floats, site: Site) -> Forecast:
    """From the Gaussian at the times when that is small, and at the others from draws if the kind has any."""
    observer = Observer(kind, site)
    found = observer.follow(one.states, one.mag, mjd_utc)
    loose = np.flatnonzero(~(ellipse(found.covariance)[0] <= LOOSE))
    if not len(loose) or (drawn := draw(np.array([0]), DRAWS, exact=True)) is None:
        return found
    states, mag = virtual(kind, one, drawn)
    sound = np.flatnonzero(np.isfinite(states.state).all(axis=1))
    if not (count := len(sound)):
        return found
    states, mag = states[sound], mag[sound]
    parts = [
        _summed_up(observer.follow(states, mag, mjd_utc[loose[part]]), count)
        for part in slices(len(loose), _PLACES_AT_ONCE // (_LOOKS * count))
    ]
    return found.patched(loose, Forecast.join(parts))


def certain(kind: Kind, objects: Fitted, drawn: Floats) -> States:
    """Draws as objects without errors, one's after another's."""
    epoch_mjd = objects.states.epoch_mjd.repeat(drawn.shape[1])
    none = np.broadcast_to(0.0, (len(epoch_mjd), kind.parameters, kind.parameters))
    return States(epoch_mjd, drawn.reshape(len(epoch_mjd), -1), none)


def virtual(kind: Kind, objects: Fitted, drawn: Floats) -> tuple[States, Floats]:
    """`certain` draws, with the magnitude of its own that each has."""
    owner, states = np.arange(len(objects)).repeat(drawn.shape[1]), certain(kind, objects, drawn)
    # What was measured is how bright it looked, however far it was.
    then, rows = Observer(kind).exposures(objects.states.epoch_mjd), np.arange(len(objects))
    fitted = kind.predict(objects.states, rows, then, rows).dimming[owner]
    change = fitted - kind.predict(states, np.arange(len(owner)), then, owner).dimming
    return states, objects.mag[owner] + np.where(objects.imported[owner], 0.0, change)


@dataclass(frozen=True)
class Observer:
    """Looks at every state at every time. Rows run through the states, time after time."""

    kind: Kind
    site: Site = EARTHS_CENTRE

    def exposures(self, mjd_utc: Floats, offset_au: Floats | float = 0.0) -> Exposures:
        stations = Stations.at(self.site, len(mjd_utc))
        moved = replace(stations, geocentric_au=stations.geocentric_au + offset_au)
        return Exposures.of_whole_sky(mjd_utc, moved)

    def look(self, states: States, exposures: Exposures) -> Predictions:
        time, row = (grid.ravel() for grid in np.indices((len(exposures), len(states))))
        seen = self.kind.predict(states, row, exposures, time)
        gone = _is_nowhere(seen)
        seen.direction[gone], seen.covariance[gone], seen.dimming[gone] = np.nan, np.nan, np.nan
        return seen

    def follow(self, states: States, mag: Floats, mjd_utc: Floats) -> Forecast:
        """Each time is looked at from the site, from beside it, and just before and after."""
        step = _STATIONARY_STEP_DAYS if self.kind.stationary else _STEP_DAYS
        across = np.nan_to_num(east_north(self.look(states[:1], self.exposures(mjd_utc)).direction)[0])
        times = np.add.outer((0, 0, -step, step), mjd_utc).ravel()
        offset_au = np.multiply.outer((0, _BASELINE_AU, 0, 0), across).reshape(-1, 3)
        looks = self.look(states, self.exposures(times, offset_au))  # At once, so a path is followed once.
        seen, (_, aside, before, after) = looks[: len(looks) // _LOOKS], np.split(looks.direction, _LOOKS)

        rate = np.column_stack(
            [dot(axis, after - before) / (2 * step) for axis in east_north(seen.direction)]
        )
        baseline_au = _BASELINE_AU * np.sin(separation(aside, across.repeat(len(states), axis=0)))
        parallax = np.sin(separation(aside, seen.direction))
        # A star's parallax is mostly noise, and its inverse no distance.
        distance_au = baseline_au / np.where((parallax > 0) & (not self.kind.stationary), parallax, np.nan)
        apparent = np.tile(mag, len(mjd_utc)) + seen.dimming
        return Forecast(
            seen.direction, seen.covariance, rate, apparent, distance_au, np.zeros(len(seen), int)
        )


def _is_nowhere(seen: Predictions) -> Bools:
    """A kind gives what has met its end an error of exactly one radian."""
    nowhere: Bools = np.all(seen.covariance == (1, 0, 1), axis=1)
    return nowhere


def _summed_up(each: Forecast, count: int) -> Forecast:
    """Medians, since a few near draws run far from the rest. An object has ended when most draws have."""
    direction = each.direction.reshape(-1, count, 3)
    alive = np.isfinite(direction[:, :, 0]).sum(axis=1)
    centre, covariance = np.full((2, len(direction), 3), np.nan)
    if len(there := np.flatnonzero(2 * alive > count)):
        centre[there], covariance[there] = _cloud(direction[there])

    figures = np.column_stack([each.rate, each.mag, each.distance_au]).reshape(len(direction), count, -1)
    known, middle = np.isfinite(figures).any(axis=1), np.full((len(direction), 4), np.nan)
    middle[known] = np.nanmedian(figures.mT[known], axis=1)
    return Forecast(centre, covariance, middle[:, :2], middle[:, 2], middle[:, 3], alive)


def _cloud(direction: Floats) -> tuple[Floats, Floats]:
    """The middle of each set of directions, and the covariance of its ellipse."""
    centre = normalised(np.nanmedian(direction, axis=1))
    offsets = _offsets(centre, direction)
    # A thin cloud's medians east and north can lie beside it; those along its own axes do not.
    axes = np.linalg.eigh(_moments(offsets))[1]
    east, north = np.einsum("nij,nj->in", axes, np.nanmedian(offsets @ axes, axis=1))
    centre = displaced(centre, east, north)

    offsets = _offsets(centre, direction)
    shape = _moments(offsets)
    chi2 = np.einsum("ndi,nij,ndj->nd", offsets, np.linalg.pinv(shape), offsets)
    scale = np.nanquantile(chi2, HELD, axis=1) / HELD_SIGMAS**2
    return centre, packed(shape) * scale[:, None]


def _offsets(centre: Floats, direction: Floats) -> Floats:
    """East and north, as angles along great circles: a tangent plane would not hold a lost object."""
    flat = np.stack([dot(axis[:, None], direction) for axis in east_north(centre)], axis=2)
    offsets: Floats = flat / np.sinc(separation(centre[:, None], direction) / np.pi)[:, :, None]
    return offsets


def _moments(offsets: Floats) -> Floats:
    moments: Floats = np.nanmean(offsets[:, :, :, None] * offsets[:, :, None], axis=1)
    return moments
