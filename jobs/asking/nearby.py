"""The ephemeris and the draws of an object near a small body, as columns of plain numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg import Connection

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.kinds.base import Fitted, Kind, States
from catalog.queries.bodies import looks_around
from catalog.queries.flights import Flights, Sights, Stances
from catalog.queries.forecast import Forecast
from catalog.queries.reading import Record
from catalog.settings import Settings
from catalog.sky.constants import AU_KM

Named = dict[str, NDArray[Any]]

FARTHEST_OBSERVER_KM = 1e9
_STATE = ("x_m", "y_m", "z_m", "vx_m_per_s", "vy_m_per_s", "vz_m_per_s")


def read_observer(text: str) -> Floats:
    """In metres, from km."""
    try:
        place = np.array([float(part) for part in text.split(",")])
    except ValueError:
        place = np.empty(0)
    if len(place) != 3 or not np.all(np.abs(place) <= FARTHEST_OBSERVER_KM):
        raise InputError(
            f"{text!r} is not a camera's place. Give X,Y,Z in km from the body's centre, on ICRS axes, "
            "such as 1.3,-1.1,0.5."
        )
    metres: Floats = 1000 * place
    return metres


def flights_of(
    conn: Connection, settings: Settings, kind: Kind, source: Record, mjd_utc: Floats, observer: Floats | None
) -> Flights:
    """The Sun is that of the body's exposures, and so is the camera unless an observer is given."""
    name = source["model"]["body"].lower()
    if (body := settings.body_named(name)) is None:
        raise InputError(
            f"{source['source']} is near {name!r}, which these settings do not define. "
            "Give --config the file that the catalog was built with."
        )
    listed = looks_around(conn, name, mjd_utc, 2 * kind.reach(settings).life_days)
    if not len(listed):
        raise InputError(f"No exposure near {name!r} says where the Sun is within days of these times.")
    stances = Stances.among(listed, body, mjd_utc)
    return Flights(kind, name, body, stances if observer is None else stances.standing_at(observer))


def ephemeris(flights: Flights, one: Fitted) -> tuple[Forecast, Named]:
    """What every kind's ephemeris has, and what only this one has."""
    times = np.arange(len(flights.stances))
    carried = flights.carry(one.states, np.zeros_like(times), times)
    seen = flights.see(carried, times)
    sigma = np.sqrt(np.abs(np.diagonal(carried.covariance, axis1=1, axis2=2)))
    more = {
        **_places(flights, one, carried, seen),
        **{name.replace("_", "_err_", 1): sigma[:, axis] for axis, name in enumerate(_STATE)},
        **{
            f"observer_{axis}_km": km
            for axis, km in zip("xyz", flights.stances.observer.T / 1000, strict=True)
        },
    }
    light, au = one.mag + seen.dimming, seen.range / (1000 * AU_KM)
    return Forecast(seen.direction, seen.covariance, seen.rate, light, au, np.zeros_like(times)), more


def later(flights: Flights, one: Fitted, drawn: States) -> tuple[Sights, Named]:
    """Draws at the first stance, each with its own share of what jostles them on the way."""
    first = np.zeros(len(drawn), np.int64)
    carried = flights.carry(drawn, np.arange(len(drawn)), first)
    variance, axes = np.linalg.eigh(np.nan_to_num(carried.covariance))
    steps = np.random.default_rng(1).normal(size=variance.shape) * np.sqrt(np.maximum(variance, 0))
    carried = replace(carried, state=carried.state + np.einsum("nij,nj->ni", axes, steps))
    seen = flights.see(carried, first)
    return seen, _places(flights, one, carried, seen)


def _places(flights: Flights, one: Fitted, carried: States, seen: Sights) -> Named:
    grounded, after = np.isnan(carried.state[:, 0]), flights.stances.mjd >= one.states.epoch_mjd
    return {
        "launched": ~grounded | after,
        "landed": grounded & after,
        **{name: carried.state[:, axis] for axis, name in enumerate(_STATE)},
        "body_distance_m": np.linalg.norm(carried.state[:, :3], axis=1),
        "range_m": seen.range,
        "hidden": np.where(np.isnan(seen.range), np.array(None), seen.hidden),
    }
