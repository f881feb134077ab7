"""Equally likely draws from one object's posterior, as plain values."""

from dataclasses import replace

import numpy as np
from psycopg import Connection

from catalog.arrays import Floats
from catalog.kinds.base import Kind, States
from catalog.queries.forecast import Observer, certain, virtual
from catalog.queries.reading import Record, rows_of
from catalog.settings import Settings
from catalog.sky.directions import ra_dec
from catalog.sky.sites import Site
from jobs.asking import nearby
from jobs.predict import Subject


def samples(
    conn: Connection,
    settings: Settings,
    subject: Subject,
    count: int,
    mjd_utc: float | None,
    site: Site,
    observer: Floats | None = None,
) -> Record:
    """Each draw's parameters, and its place: at a time from a site, or else as the views give the fit's."""
    kind, posteriors = subject.kind, subject.posteriors(conn, settings)
    one, drawn = posteriors.fitted, posteriors.draw(np.array([0]), count, exact=True)
    method = "gaussian" if drawn is None else "draws"
    if drawn is None:
        drawn = _gaussian(kind, one.states, count)
    states, mag = (
        (certain(kind, one, drawn), one.mag.repeat(count)) if kind.near_body else virtual(kind, one, drawn)
    )
    sound = np.flatnonzero(np.isfinite(states.state).all(axis=1))
    states, mag = states[sound], mag[sound]

    fitted_errors = one.states.covariance.repeat(len(states), axis=0)
    model = kind.describe(replace(states, covariance=fitted_errors), mag, one.band.repeat(len(states)))
    direction = kind.locate(states)
    if mjd_utc is not None and kind.near_body:
        sights, places = nearby.later(
            subject.flights(conn, settings, np.array([mjd_utc]), observer), one, states
        )
        direction, mag, model = sights.direction, mag + sights.dimming, model | places
    elif mjd_utc is not None:
        watcher = Observer(kind, site)
        seen = watcher.look(states, watcher.exposures(np.array([mjd_utc])))
        direction, mag = seen.direction, mag + seen.dimming
    ra, dec = ra_dec(direction)
    parameters = {name: column for name, column in model.items() if not name.endswith("_err")}
    items = rows_of(ra=ra, dec=dec, mag=mag, epoch_mjd=states.epoch_mjd, **parameters)
    return {**subject.identity, "method": method, "items": items, **subject.notes(site)}


def _gaussian(kind: Kind, one: States, count: int) -> Floats:
    """The same numbers every time, so that an answer can be repeated."""
    sigma = np.sqrt(np.diagonal(one.covariance[0]))
    correlation = one.covariance[0] / np.outer(sigma, sigma)
    normal = np.random.default_rng(0).multivariate_normal(0 * sigma, correlation, count, method="eigh")
    return kind.stepped(one.state.repeat(count, axis=0), normal * sigma)[None]
