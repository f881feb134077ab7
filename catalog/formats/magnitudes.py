"""A detection's magnitude with its error, from a magnitude or a calibrated flux."""

import re
from dataclasses import replace

import numpy as np

from catalog.arrays import Floats
from catalog.formats import surveys, values
from catalog.formats.columns import Field, Layout, key
from catalog.formats.rows import Rows
from catalog.formats.values import ERROR

_AB_OF_ONE_NJY = 31.4
_MAG_PER_SHARE = 2.5 / np.log(10)

_MAG_ERR = Field("mag_err", (f"mag(nitude)?{ERROR}|{ERROR}mag|[ed]mag",), "mag")
FIELDS = (
    values.MAG,
    _MAG_ERR,
    Field("flux", unit="njy", also_extra=True, plain=False),
    Field("flux_err", unit="njy", also_extra=True, plain=False),
)


def find_error_of_magnitude(layout: Layout) -> None:
    """e_Jmag goes with Jmag, and MAGERR_AUTO with MAG_AUTO."""
    mag = layout.key("mag")
    pattern = f"(e|{ERROR}){mag}|{mag}{ERROR}|{mag.replace('mag', 'magerr')}(?<!{mag})"
    found = [n for n in layout.unused() if re.fullmatch(pattern, key(layout.table.headers[n].name))]
    if len(found) == 1:
        layout.take(_MAG_ERR, found[0])


def read_magnitudes(rows: Rows) -> tuple[Floats, Floats]:
    mag, mag_err = values.read_magnitude(rows, "mag"), values.read_error(rows, "mag_err")
    if "flux" in rows and "mag" not in rows:
        flux = rows.number("flux")
        flux[flux <= 0] = np.nan
        mag = values.plausible_magnitude(_AB_OF_ONE_NJY - 2.5 * np.log10(flux))
        mag_err = _MAG_PER_SHARE * values.read_error(rows, "flux_err") / flux
    if _are_instrumental(rows.layout, mag):
        mag[:] = np.nan
    mag_err[np.isnan(mag) | (mag_err > values.FAINTEST_MAG)] = np.nan
    return mag, mag_err


def _are_instrumental(layout: Layout, mag: Floats) -> bool:
    """SExtractor's zero point is 0 until it is told another, which makes its magnitudes negative."""
    if layout.convention is surveys.SEXTRACTOR and (mag < 0).sum() > (mag >= 0).sum():
        layout.settled.add("instrumental")
        for name in {"mag", "mag_err"} & layout.columns.keys():
            layout.columns[name] = replace(layout.columns[name], also_extra=True)
        layout.note("The magnitudes have no zero point, so they are kept only as text, in `extra`.")
    return "instrumental" in layout.settled
