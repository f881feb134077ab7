"""The routes that ask the objects' models: where one will be, and what is at a place."""

from typing import Any

import numpy as np

from api.database import almanac, reading, settings
from api.v1 import parameters
from api.v1.routing import SOURCE, Routes, blaming
from api.v1.schemas import forecasts as schemas
from catalog.arrays import Floats
from catalog.queries.columns import Column
from catalog.queries.reading import Record
from catalog.sky.directions import ARCSEC, SQUARE_DEGREE, unit_vectors
from catalog.sky.sites import Site
from jobs.asking import field as fields
from jobs.asking import identify as identifying
from jobs.asking import samples as sampling
from jobs.asking.candidates import View
from jobs.job import reader
from jobs.predict import WEB_YEARS, Subject, predict

routes = Routes("forecasts", __name__, description="Where objects are, with the chance of each answer.")


@routes.offer(f"{SOURCE}/ephemeris", parameters.Ephemeris, schemas.Ephemeris, 404, 410)
def ephemeris(
    source: str, site: Site, steps: int = 11, observer: Floats | None = None, **when: Any
) -> Record:
    """Where an object will be, how sure that is, how it moves there and how bright it looks."""
    listed = "time" in when
    mjd_utc = np.array(when["time"]) if listed else np.linspace(when["start"], when["stop"], steps)
    with reading() as conn:
        subject = Subject.named(conn, source)
        with blaming("observer"):
            subject.check_observer(settings(), observer)
        with blaming("time" if listed else "start"):
            subject.check_times(settings(), mjd_utc[:1], WEB_YEARS)
        with blaming("time" if listed else "stop"):
            found = predict(conn, settings(), source, mjd_utc, site, WEB_YEARS, observer)
    return found | {"items": found["predictions"]}


@routes.offer(f"{SOURCE}/samples", parameters.Samples, schemas.Samples, 404, 410)
def samples(
    source: str, count: int, site: Site, time: float | None = None, observer: Floats | None = None
) -> Record:
    """Equally likely draws from an object's posterior, given that it is real."""
    with reading() as conn:
        subject = Subject.named(conn, source)
        with blaming("observer"):
            subject.check_observer(settings(), observer)
        with blaming("time"):
            if time is not None:
                subject.check_times(settings(), np.array([time]), WEB_YEARS)
            found = sampling.samples(conn, settings(), subject, count, time, site, observer)
    meanings, units = subject.source["model_meanings"], subject.source["model_units"]
    drawn = [name for name in meanings if any(name in item for item in found["items"][:1])]
    return found | {
        "model_units": {name: units[name] for name in drawn if name in units},
        "more_columns": [
            Column(name, "double precision", meanings[name], units.get(name, "")) for name in drawn
        ],
    }


@routes.offer("/api/v1/identify", parameters.Identify, schemas.Identification)
def identify(ra: float, dec: float, time: float, site: Site, **known: Any) -> Record:
    """What a detection is: each candidate's probability, and that of something new."""
    units = {"sigma": ARCSEC, "new_density": 1 / SQUARE_DEGREE}
    detection = identifying.Detection(
        **known | {key: known[key] * units[key] for key in units.keys() & known}
    )
    pages = almanac().pages(time)
    with reading() as conn:
        return identifying.identify(reader(conn, settings()), pages, _view(ra, dec, 0, time, site), detection)


@routes.offer("/api/v1/field", parameters.Field, schemas.FieldPage)
def field(ra: float, dec: float, radius: float, time: float, site: Site, **wanted: Any) -> Record:
    """Which objects fall in a field at a time, each with its chance of being inside and of being detected."""
    view, pages = _view(ra, dec, radius, time, site), almanac().pages(time)
    with reading() as conn:
        return fields.field(reader(conn, settings()), pages, view, fields.Selection(**wanted))


def _view(ra: float, dec: float, radius_arcsec: float, mjd_utc: float, site: Site) -> View:
    return View(unit_vectors(np.array(ra), np.array(dec)), radius_arcsec * ARCSEC, mjd_utc, site)
