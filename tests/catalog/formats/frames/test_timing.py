import pytest

from catalog.errors import InputError

NO_DATE = {"DATE-OBS": None}


def seconds_after_six(file):
    return (file.frames[0].mjd_utc - 60000.25) * 86400


@pytest.mark.parametrize(
    ("cards", "seconds"),
    [
        ({}, 30),
        ({"DATE-OBS": "2023-02-25", "TIME-OBS": "06:00:01.5"}, 31.5),
        ({"DATE-OBS": "2023-02-25", "UTSTART": "06:00:00", "MJD-OBS": 60000.0}, 30),
        ({"DATE-OBS": "25/02/123", "UT": "06:00:00"}, 30),
        ({"DATE-OBS": ("2023-02-25T06:00:00", "UTC at end of exposure")}, -30),
        ({"DATE-AVG": "2023-02-25T06:00:30.2"}, 30.2),
        ({"MJD-OBS": 60000.25 + 0.625 / 86400}, 30.625),
        ({"JD": 2460000.75 + 30 / 86400}, 30),
        (NO_DATE | {"MJD-OBS": 60000.25}, 30),
        (NO_DATE | {"JD": (2460000.75, "Julian date at mid-exposure")}, 0),
        (NO_DATE | {"DATE-END": "2023-02-25T06:00:00"}, -30),
        ({"EXPTIME": None, "DATE-END": "2023-02-25T06:00:10"}, 5),
        ({"EXPTIME": None, "ITIME": (500, "[ms]")}, 0.25),
        ({"EXPTIME": None, "XPOSURE": 60.0, "TELAPSE": 100.0}, 50),
        ({"EXPTIME": None, "EXPOSURE": (0.02, "[d] time on source")}, 864),
        ({"EXPTIME": (0.5, "in hours")}, 900),
        ({"EXPTIME": None, "XPOSURE": 2.0, "TIMEUNIT": "min"}, 60),
        ({"TELAPSE": (100.0, "[s]"), "TIMEUNIT": "d"}, 50),
        ({"TIMEUNIT": "d"}, 30),
        ({"TIMESYS": "TAI"}, 30 - 37),
        ({"TIMESYS": "TT"}, 30 - 69.184),
        ({"TIMESYS": "GPS"}, 30 - 18),
    ],
)
def test_the_middle_is_found(image, cards, seconds):
    file = image(cards)
    assert seconds_after_six(file) == pytest.approx(seconds, abs=1e-4)
    assert file.notes == []


@pytest.mark.parametrize(
    ("cards", "seconds", "note"),
    [
        ({"MJD-OBS": 60000.25 + 1 / 24}, 30, "MJD-OBS disagree by about 4000 s. DATE-OBS is taken"),
        ({"JD": (2460000.75, "Time at end of exposure")}, -30, "taken as the end"),
        (NO_DATE | {"JD": 2460000.75}, 30, "JD is taken as the start"),
        ({"EXPTIME": None}, 0, "has no length"),
        ({"DATE-OBS": "25/02/23", "UT": "06:00:00"}, 30, "day/month/year"),
        ({"DATE-OBS": "2023-02-30T06:00:00", "MJD-OBS": 60000.25}, 30, "DATE-OBS is not a time"),
    ],
)
def test_a_doubt_is_noted(image, cards, seconds, note):
    file = image(cards)
    assert seconds_after_six(file) == pytest.approx(seconds, abs=1e-4)
    assert note in " ".join(file.notes)


@pytest.mark.parametrize(("start", "seconds"), [("23:59:50", 19), ("23:59:60.5", 29.5)])
def test_an_exposure_across_a_leap_second(image, start, seconds):
    frame = image({"DATE-OBS": f"2016-12-31T{start}"}).frames[0]
    assert (frame.mjd_utc - 57754) * 86400 == pytest.approx(seconds, abs=1e-4)


def test_options_stand_in_only_where_the_header_is_silent(image):
    assert seconds_after_six(image(NO_DATE, time="60000.25")) == pytest.approx(0, abs=1e-4)
    assert seconds_after_six(image(NO_DATE, time="60000.25", time_at="start")) == pytest.approx(30)
    assert seconds_after_six(image(time_scale="tai")) == pytest.approx(-7)
    file = image({"TIMESYS": "UTC"}, time="59000", time_scale="tai", time_at="start")
    assert seconds_after_six(file) == pytest.approx(30)
    assert len(file.notes) == 2


@pytest.mark.parametrize(
    ("cards", "remedy"),
    [
        (NO_DATE, "--time WHEN"),
        ({"DATE-OBS": "2023-02-25"}, "--time WHEN"),
        ({"TIMESYS": "LOCAL"}, "--time-scale"),
    ],
)
def test_no_time_is_refused(image, cards, remedy):
    with pytest.raises(InputError, match=rf"a\.fits .*{remedy}"):
        image(cards)
