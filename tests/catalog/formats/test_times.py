import io

import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

from catalog.errors import InputError
from catalog.sky.time import SECOND


def times(read, header, *cells, **options):
    return read(f"ra;dec;{header}\n" + "".join(f"30;40;{cell}\n" for cell in cells), **options)


@pytest.mark.parametrize(
    "written",
    [
        "2023-02-25T18:00:00",
        "2023-Feb-25 18:00:00.000",
        "25-Feb-2023 18:00",
        "25 February 2023, 18:00:00",
        "Feb 25, 2023 6:00 PM",
        "Sat, 25 Feb 2023 18:00:00 GMT",
        "February 25th, 2023 at 6:00:00 pm",
        "2023 02 25.75",
        "2023.02.25 18:00:00",
        "20230225T180000",
        "2023-02-25t18:00:00z",
        "2023-02-25T18:00:00,000",
        "2023-02-25 20:00:00 UTC+02:00",
        "25.02.2023 18:00",
        "25/02/2023 18:00:00",
        "2/25/2023 6:00:00\N{NARROW NO-BREAK SPACE}PM",
        "1677348000",
    ],
)
def test_one_moment_in_many_spellings(read, written):
    assert times(read, "timestamp", written).rows.looks.mjd_utc == pytest.approx([60000.75], abs=1e-9, rel=0)


def test_noon_and_midnight_on_a_clock_of_twelve_hours(read):
    found = times(read, "date", "2023-02-25 12:00 AM", "2023-02-25 12:00 PM", "2023-02-25 13:00 PM")
    assert found.rows.looks.mjd_utc.tolist() == [60000, 60000.5]
    assert list(found.bad) == [4]


def test_day_and_month_are_never_guessed(read):
    dates = ("01/02/2023 00:00", "03/02/2023 00:00")
    assert all("--date-order dmy" in reason for reason in times(read, "date", *dates).bad.values())
    assert not len(times(read, "date", *dates).rows)
    assert times(read, "date", *dates, date_order="dmy").rows.looks.mjd_utc.tolist() == [59976, 59978]
    assert times(read, "date", *dates, date_order="mdy").rows.looks.mjd_utc.tolist() == [59946, 60005]
    shown = times(read, "date", *dates, "25/02/2023 00:00")
    assert shown.rows.looks.mjd_utc.tolist() == [59976, 59978, 60000]
    assert shown.layout.understood["dates"] == "day first"
    assert len(times(read, "date", *dates, "25/02/2023", "02/25/2023").bad) == 4


@pytest.mark.parametrize(
    ("header", "cell", "options", "form"),
    [
        ("epoch", "2015.5", {}, "jyear"),
        ("Epoch", "J2015.5", {}, "jyear"),
        ("time [yr]", "2015.5", {}, "jyear"),
        ("time", "2015.5", {"units": {"mjd": "yr"}}, "jyear"),
        ("decimal_year", "2015,5", {}, "decimalyear"),
        ("nothing", "1", {"time": "2015.5"}, "jyear"),
    ],
)
def test_decimal_years(read, header, cell, options, form):
    expected = Time(2015.5, format=form, scale="tt").mjd
    assert times(read, header, cell, **options).rows.looks.mjd_utc == pytest.approx(
        [expected], abs=1e-8, rel=0
    )


def test_a_bare_time_near_2000_may_be_a_shortened_julian_date(read):
    assert "--unit mjd=yr" in times(read, "time", "2015.5").bad[2]


def test_a_header_that_says_start_needs_a_length(read):
    with pytest.raises(InputError, match="--exptime SECONDS"):
        times(read, "mjd_start", "60000")
    for found in (
        times(read, "mjd_start", "60000", seconds=40),
        times(read, "start_mjd;exptime", "60000;40"),
    ):
        assert (found.rows.looks.mjd_utc[0] - 60000) / SECOND == pytest.approx(20, abs=1e-4)


def test_a_votable_counts_from_its_origin(read):
    rows = read(
        '<VOTABLE version="1.4"><RESOURCE><TIMESYS ID="t" timeorigin="2455197.5" timescale="TAI" '
        'refposition="TOPOCENTER"/><TABLE>'
        '<FIELD name="t" ucd="time.epoch" unit="d" ref="t" datatype="double"/>'
        '<FIELD name="a" ucd="pos.eq.ra" datatype="double"/>'
        '<FIELD name="d" ucd="pos.eq.dec" datatype="double"/>'
        "<DATA><TABLEDATA><TR><TD>4803.25</TD><TD>30</TD><TD>40</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE>"
        "</VOTABLE>"
    ).rows
    assert (rows.looks.mjd_utc[0] - 60000.25) / SECOND == pytest.approx(-37, abs=1e-4)
    assert (rows.ra[0], rows.dec[0]) == (30, 40)


def counted(name, value, unit, **cards):
    table = fits.table_to_hdu(Table({name: [value], "ra": [30.0], "dec": [40.0]}))
    table.header.update(TUNIT1=unit, TCTYP1="UTC", MJDREF=60000.0, **cards)
    table.writeto(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "value", "unit", "cards", "days"),
    [
        ("TIME", 6.0, "h", {}, 0.25),
        ("TIME", 6.0, "BJD - 2460000.5", {}, 6),
        ("TIME", 360.0, "", {"TIMEUNIT": "min", "TIMEZERO": 720}, 0.75),
        ("epoch", 2000.0, "d", {}, 2000),
    ],
)
def test_a_count_from_an_origin_is_in_its_own_unit(read, name, value, unit, cards, days):
    found = read(counted(name, value, unit, **cards))
    assert found.rows.looks.mjd_utc == pytest.approx([60000 + days], abs=1e-9, rel=0)


def test_an_unknown_unit_of_time_is_not_taken_for_days(read):
    with pytest.raises(InputError, match=r"TIME is in 'us'.*--unit mjd=UNIT"):
        read(counted("TIME", 6.0, "us"))
    with pytest.raises(InputError, match="TIMEUNIT 'cy'"):
        read(counted("TIME", 6.0, "d", TIMEUNIT="cy", TIMEZERO=1))


def test_seconds_without_an_origin_are_no_mjd(read):
    assert "since when" in times(read, "time (s)", "60000").bad[2]
    assert times(read, "time (s)", "60000", units={"mjd": "d"}).rows.looks.mjd_utc.tolist() == [60000]
    assert times(read, "timestamp (s)", "1677348000").rows.looks.mjd_utc.tolist() == [60000.75]
