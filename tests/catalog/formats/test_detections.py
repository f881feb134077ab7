import json

import numpy as np
import pytest

from catalog.errors import InputError
from catalog.sky.time import SECOND


def test_common_spellings_and_units(read):
    found = read(
        "Date,RAJ2000 (rad),DEJ2000,sigma_mas,Magnitude,magerr,Filter,expid\n"
        "2023-02-25T06:00:00,1,-2,50,18.5,0.1,r,0042\n"
    )
    rows = found.rows
    assert (rows.looks.mjd_utc[0], rows.looks.name[0], rows.looks.band[0]) == (60000.25, "0042", "r")
    values = (rows.ra, rows.dec, rows.sigma_ra, rows.sigma_dec, rows.mag, rows.mag_err)
    assert np.ravel(values) == pytest.approx([57.29577951, -2, 0.05, 0.05, 18.5, 0.1])


def test_ra_zero_is_a_value_and_the_rest_is_normalised(read):
    rows = read("mjd,ra,dec\n60000,0,0\n60000,-0.5,0\n60000,360,90\n60000,-1e-20,-90\n").rows
    assert rows.ra.tolist() == [0, 359.5, 0, 0]


def test_the_sign_of_a_sexagesimal_angle_comes_from_its_text(read):
    found = read("mjd,ra,dec\n60000,01 30 00,-00 30 00\n60000,22d30m00s,+10:00:36\n60000,1:61:00,0\n")
    assert found.rows.ra.tolist() == [22.5, 22.5]
    assert found.rows.dec == pytest.approx([-0.5, 10.01])
    assert list(found.bad) == [4]
    assert "read as hours" in found.notes
    assert read("mjd,ra (deg),dec\n60000,22:30:00,0\n").rows.ra.tolist() == [22.5]


def test_codes_for_no_value_become_null_and_a_missing_position_sets_the_row_aside(read):
    found = read("mjd,ra,dec,sigma,mag,mag_err\n60000,1,1,0,99,9\n60000,2,2,-999,NaN,\n60000,nan,3,1,1,1\n")
    assert np.isnan([found.rows.sigma_ra, found.rows.mag, found.rows.mag_err]).all()
    assert found.bad == {4: "ra 'nan' has no value"}


def test_options_stand_in_only_where_the_file_is_silent(read):
    table = "ra,dec,sigma,site\n1,1,0.5,026\n2,2,,\n3,3,,ZZZZ\n"
    rows = read(table, sigma_arcsec=0.2, site="I41", time="2460000.75").rows
    assert rows.sigma_dec.tolist() == [0.5, 0.2, 0.2]
    assert rows.looks.site.tolist() == ["026", "I41", "I41"]
    assert set(rows.looks.mjd_utc) == {60000.25}


def test_an_unknown_site_is_named_with_the_remedy_and_other_rows_are_kept(read):
    found = read("mjd,ra,dec,site\n60000,1,1,000\n60000,2,2,26\n")
    assert found.rows.looks.site.tolist() == ["000"]
    assert "'26' is not a known MPC code" in found.bad[3]
    assert "--site=LON,LAT,METRES" in found.bad[3]


def test_ids_labels_and_other_columns_stay_text(read):
    rows = read("id,mjd,ra,dec,label,flag,flag\n9007199254740993,60000,1,1,K24Y04R,=1+1,0x0a\n").rows
    assert (rows.name[0].as_py(), rows.label[0].as_py()) == ("9007199254740993", "K24Y04R")
    assert json.loads(rows.extra[0].as_py()) == {"flag (6)": "=1+1", "flag (7)": "0x0a"}


@pytest.mark.parametrize(
    ("headers", "cells", "options", "seconds"),
    [
        ("jd", "2460000.75", {}, 0),
        ("date-obs", "2023-02-25 06:00:00.5Z", {}, 0.5),
        ("time", "2023-02-25T01:00:00-05:00", {}, 0),
        ("date,time", "2023-02-25,06:00:10", {}, 10),
        ("hjd,mjd,date", "2460000.7,60000.25,2023-02-25", {}, 0),
        ("midpointMjdTai", "60000.25", {}, -37),
        ("mjd", "60000.25", {"time_scale": "tt"}, -69.184),
        ("jd,exptime", "2460000.75,30", {"time_at": "start"}, 15),
    ],
)
def test_times_become_the_utc_middle_of_the_exposure(read, headers, cells, options, seconds):
    [mjd] = read(f"ra,dec,{headers}\n1,1,{cells}\n", **options).rows.looks.mjd_utc
    assert (mjd - 60000.25) / SECOND == pytest.approx(seconds, abs=1e-4)


def test_times_that_could_mean_two_things_are_set_aside(read):
    table = "date,ra,dec\n2016-12-31T23:59:60,1,1\n01/02/2024,1,1\n45293.5,1,1\n2015.5,1,1\n"
    found = read(table)
    assert found.rows.looks.mjd_utc == pytest.approx([57754 - SECOND], abs=1e-3 * SECOND, rel=0)
    assert "year first" in found.bad[3]
    assert "--column mjd=date" in found.bad[4]
    assert "from 1885 to 2200" in found.bad[5]
    assert read(table, columns={"mjd": "date"}).rows.looks.mjd_utc[1] == 45293.5


def test_two_time_columns_need_a_choice(read):
    with pytest.raises(InputError, match=r"could be jd, timestamp\. Choose one, as in --column mjd=jd"):
        read("jd,timestamp,ra,dec\n2460000.5,2023-02-25,1,1\n")


def test_several_magnitudes_need_a_choice_which_brings_its_band_and_error(read):
    table = "mjd,ra,dec,Jmag,e_Jmag,Kmag,e_Kmag\n60000,1,1,13,0.03,12,0.04\n"
    found = read(table)
    assert np.isnan(found.rows.mag[0])
    assert "could be Jmag, Kmag. Choose one, as in --column mag=Jmag" in found.notes
    rows = read(table, columns={"mag": "kmag"}).rows
    assert (rows.mag[0], rows.mag_err[0], rows.looks.band[0]) == (12, 0.04, "K")


def test_a_unit_of_the_wrong_sort_is_refused(read):
    with pytest.raises(InputError, match="cannot be turned into arcsec"):
        read("mjd,ra,dec,sigma [mag]\n60000,1,1,1\n")


def test_an_exposure_column_of_seconds_is_pointed_out(read):
    table = "mjd,ra,dec,exposure\n" + "".join(f"60000.{n},1,1,30\n" for n in range(9))
    assert "--column exposure=" in read(table).notes
    assert set(read(table, columns={"exposure": ""}).rows.looks.name) == {""}
