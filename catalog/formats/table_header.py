"""A table that was measured on one frame: its time, site, band and plate, from that frame's header."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from catalog.arrays import Floats
from catalog.errors import InputError
from catalog.formats.columns import Layout
from catalog.formats.frames import photometry, place, timing
from catalog.formats.frames.cards import CARD_BYTES, Cards, UnusableError
from catalog.formats.frames.plate import check_solved, read_plate
from catalog.formats.opening import reading_errors
from catalog.formats.rows import Rows
from catalog.formats.table import Table
from catalog.formats.values import Options
from catalog.sky.directions import ra_dec

_HEADER_BYTES = 1 << 20
_TIMES = ("DATE-OBS", "DATE-AVG", "DATE-BEG", "MJD-OBS", "MJD-AVG", "MJD-BEG")


def read_solution(path: Path) -> dict[str, str]:
    """The cards of `--wcs`: a FITS file's first header, or one written as lines of text."""
    with reading_errors(path), path.open("rb") as stream:
        start = stream.read(_HEADER_BYTES)
    if b"\n" in start[: CARD_BYTES + 2]:
        start = b"".join(line[:CARD_BYTES].ljust(CARD_BYTES) for line in start.splitlines())
    ends = (at for at in range(0, len(start), CARD_BYTES) if start[at : at + 8] == b"END     ")
    cards = Cards.parse(start[: next(ends, len(start))])
    try:
        check_solved(cards)
    except UnusableError as error:
        raise InputError(f"--wcs {path} {error}") from None
    return cards.written


@dataclass(frozen=True)
class FrameHeader:
    """A table's keywords, under the solution of `--wcs`."""

    cards: Cards

    @classmethod
    def of(cls, table: Table, options: Options) -> "FrameHeader":
        own = {name: "'" + value.replace("'", "''") + "'" for name, value in table.keywords.items()}
        return cls(Cards(own).solved_by(options.wcs))

    @property
    def is_solved(self) -> bool:
        return "CTYPE1" in self.cards

    @property
    def is_exposure(self) -> bool:
        return bool(self.cards.first(*_TIMES))

    def completing(self, layout: Layout, options: Options) -> Options:
        """The options, with what the header says in the place of missing columns."""
        if "mjd" in layout:
            return options
        try:
            found = timing.read_timing(self.cards, options, layout.notes)
        except UnusableError as error:
            raise InputError(f"{layout.table.file} {error}") from None
        layout.understood["time_at"] = f"from the header: {found.description}"
        options = replace(options, time=repr(found.mjd_utc), time_scale="utc", time_at="middle")
        if "site" not in layout and "site" not in options.columns:
            options = replace(options, site=place.read_site(self.cards, options, layout.notes)[0] or None)
        layout.band = photometry.read_band(self.cards)
        return options

    def read_pixels(self, rows: Rows, mjd: Floats) -> tuple[Floats, Floats]:
        """Degrees, from the columns x and y. They count from 1 as FITS does, but photutils' from 0."""
        layout, pixels = rows.layout, np.stack([rows.number("x"), rows.number("y")], axis=1)
        for name, column in zip("xy", pixels.T, strict=True):
            rows.require(name, column)
        first = 0 if layout.key("x") == "xcentroid" else 1
        around_reference = (2 * int(self.cards.number("CRPIX2", 0)), 2 * int(self.cards.number("CRPIX1", 0)))
        try:
            check_solved(self.cards)
            epoch = float(np.nan_to_num(mjd).max(initial=0))
            plate, described = read_plate(self.cards, around_reference, epoch, layout.notes)
        except UnusableError as error:
            raise InputError(f"{layout.table.file} {error}") from None
        layout.understood["WCS"] = f"{described}; the first pixel's centre is ({first}, {first})"
        ra, dec = ra_dec(plate.to_sky(pixels - first))
        rows.reject(np.isnan(ra), "x", "has no place on the sky under this WCS")
        return ra, dec
