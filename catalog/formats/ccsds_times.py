"""The times of CCSDS messages: by month and day or by day of the year, in the message's own time system."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catalog.arrays import Floats
from catalog.formats.arrays import concatenate, flags, floats, only
from catalog.formats.calendars import from_iso
from catalog.formats.rows import Rows
from catalog.formats.times import LAST_MJD
from catalog.sky.time import SECOND, TIME_SCALES, to_utc

FIRST_MJD = 35_839.0
"""1957, the year of the first satellite."""
_SYSTEMS = {scale.upper(): (scale, 0.0) for scale in TIME_SCALES} | {"GPS": ("tai", 19 * SECOND)}
"""For each TIME_SYSTEM a scale, and how far that scale is ahead."""
_DAY_OF_YEAR = r"^(?P<year>\d{4})-(?P<day>\d{3})(?P<clock>[T ].*)"


def read_epoch(rows: Rows, name: str, usual_scale: str = "utc") -> Floats:
    """MJD in UTC. `usual_scale` is for the rows that have no TIME_SYSTEM."""
    system = pc.ascii_upper(rows.text("TIME_SYSTEM").fill_null(usual_scale))
    known = flags(pc.is_in(system, pa.array(list(_SYSTEMS))))
    rows.reject(~known, "TIME_SYSTEM", f"is not one of {', '.join(_SYSTEMS)}; convert the times to UTC")

    text = _by_month(pc.ascii_upper(rows.text(name)))
    to_the_second = flags(pc.match_substring_regex(text, r"[T ]\d\d?:\d\d:\d\d"))
    mjd = np.full(len(rows), np.nan)
    for word, (scale, ahead) in _SYSTEMS.items():
        if (chosen := to_the_second & flags(pc.equal(system, word))).any():
            mjd[chosen] = to_utc(from_iso(text.filter(chosen), scale) + ahead, scale)
            rows.layout.time_scales.add(word)
    rows.reject(np.isnan(mjd), name, "is not a time such as 2023-02-25T06:00:00 or 2023-056T06:00:00")
    rows.reject((mjd < FIRST_MJD) | (mjd > LAST_MJD), name, "is not a date from 1957 to 2200")
    return np.where(rows.good, mjd, np.nan)


def _by_month(text: pa.Array) -> pa.Array:
    """A day that its year does not have stays as it is."""
    year, day, clock = pc.extract_regex(text, _DAY_OF_YEAR).flatten()
    if year.null_count == len(year):
        return text
    years = pc.fill_null(year, "2000").to_numpy(zero_copy_only=False).astype("datetime64[Y]")
    date = years + (np.nan_to_num(floats(day)) - 1).astype("timedelta64[D]")
    in_its_year = date.astype("datetime64[Y]") == years
    return pc.coalesce(only(in_its_year, concatenate(pa.array(date.astype(str), pa.string()), clock)), text)
