import io
import json

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.wcs import WCS

from catalog.errors import InputError
from catalog.formats.exposures import open_exposures
from catalog.formats.known import open_known
from catalog.formats.table_header import read_solution
from catalog.sky.time import SECOND

PLATE = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 150.0,
    "CRVAL2": 60.0,
    "CRPIX1": 100.0,
    "CRPIX2": 80.0,
    "CD1_1": -3e-4,
    "CD1_2": 1e-4,
    "CD2_1": 1e-4,
    "CD2_2": 3e-4,
}


def seconds_after_six(found):
    return (found.rows.looks.mjd_utc - 60000.25) / SECOND


def as_fits(columns, **cards):
    stream = io.BytesIO()
    Table(columns, meta=cards).write(stream, format="fits")
    return stream.getvalue()


def test_ztf_and_rubin_rows_of_one_moment_get_one_time(read):
    start, tai = 2460000.75 - 15 * SECOND, Time("2023-02-25T06:00:00").tai.mjd
    ztf = read(f"objectId,candid,jd,fid,ra,dec,magpsf,sigmapsf\nZTF23a,7,{start!r},2,30,40,18.5,0.1\n")
    rubin = read(f"diaSourceId,midpointMjdTai,ra,dec\n8,{tai},30,40\n")
    assert [*seconds_after_six(ztf), *seconds_after_six(rubin)] == pytest.approx([0, 0], abs=1e-4)
    assert (ztf.rows.looks.site[0], rubin.rows.looks.site[0]) == ("I41", "X05")
    assert (ztf.rows.looks.band[0], ztf.rows.mag[0], ztf.rows.mag_err[0]) == ("r", 18.5, 0.1)
    assert (ztf.rows.name[0].as_py(), ztf.rows.label[0].as_py()) == ("7", "ZTF23a")


def test_a_ztf_light_curve_has_starts_and_its_own_lengths(read):
    table = "oid,mjd,ra,dec,filtercode,exptime\n1,60000.25,30,40,zg,300\n1,60000.25,31,40,zi,\n"
    found = read(table)
    assert seconds_after_six(found) == pytest.approx([150, 15], abs=1e-4)
    assert found.rows.looks.band.tolist() == ["g", "i"]
    assert seconds_after_six(read(table, time_at="middle")).tolist() == [0, 0]


def test_a_surveys_site_gives_way_only_when_asked(read):
    table = "diaSourceId,midpointMjdTai,ra,dec\n8,60000,30,40\n"
    kept = read(table, site="568")
    assert kept.rows.looks.site[0] == "X05"
    assert "--column site=" in kept.notes
    assert read(table, site="568", columns={"site": ""}).rows.looks.site[0] == "568"


def test_rubin_has_errors_in_degrees_and_fluxes_in_nanojansky(read):
    found = read(
        "diaSourceId,midpointMjdTai,ra,dec,raErr,decErr,ra_dec_Cov,psfFlux,psfFluxErr\n"
        "1,60000,30,40,1e-5,2e-5,1e-10,3630.78,36.3078\n2,60000,31,40,1e-5,2e-5,1e-9,-50,10\n"
    )
    rows = found.rows
    assert [rows.sigma_ra[0], rows.sigma_dec[0], rows.corr[0]] == pytest.approx([0.036, 0.072, 0.5])
    assert [rows.mag[0], rows.mag_err[0]] == pytest.approx([22.5, 0.010857], abs=1e-5)
    assert np.isnan([rows.corr[1], rows.mag[1]]).all()
    assert json.loads(rows.extra[1].as_py())["psfFlux"] == "-50"
    assert "more than their errors allow, and is not used: 1." in " ".join(found.layout.all_notes())


def test_a_flux_of_no_known_survey_is_no_magnitude(read):
    assert np.isnan(read("mjd,ra,dec,flux\n60000,30,40,100\n").rows.mag[0])


def test_rubins_visits_start_in_tai(read):
    headers = (
        "observationId,observationStartMJD,filter,fiveSigmaDepth,fieldRA,fieldDec,visitTime,visitExposureTime"
    )
    found = read(f"{headers}\n12,60000.25,y,22.4,310,-60,34,30\n", open_exposures)
    rows = found.rows
    assert seconds_after_six(found) == pytest.approx([17 - 37], abs=1e-4)
    assert (rows.looks.name[0], rows.looks.site[0], rows.looks.band[0]) == ("12", "X05", "y")
    assert (rows.ra[0], rows.dec[0], rows.radius[0], rows.limit_mag[0]) == (310, -60, 2.06, 22.4)


def test_gaia_rows_are_at_their_epoch_with_errors_in_mas(read):
    rows = read(
        "source_id,ref_epoch,ra,ra_error,dec,dec_error,ra_dec_corr,phot_g_mean_mag\n5,2016.0,30,2,40,3,0.1,17\n"
    ).rows
    assert rows.looks.mjd_utc[0] == pytest.approx(Time("J2016.0").mjd)
    assert [rows.sigma_ra[0], rows.sigma_dec[0], rows.corr[0], rows.mag[0]] == [0.002, 0.003, 0.1, 17]
    assert (rows.looks.band[0], rows.looks.site[0]) == ("G", "500")


def test_a_gaia_designation_tells_the_epoch(read):
    table = "designation,source_id,ra,dec,ruwe\nGaia DR2 5,5,30,40,1\nGaia DR3 6,6,31,40,1\nx,7,32,40,1\n"
    found = read(table, open_known)
    assert found.rows.known.states.epoch_mjd == pytest.approx(Time(["J2015.5", "J2016.0"]).mjd)
    assert "--epoch YEAR" in found.bad[4]


def test_rows_that_were_only_matched_to_gaia_are_not_gaias(read):
    rows = read("mjd,ra,dec,ra_err,source_id,phot_g_mean_mag\n60000,30,40,0.1,5,17\n", site="I41").rows
    assert (rows.looks.site[0], rows.sigma_ra[0]) == ("I41", 0.1)


def test_sextractors_zeros_are_no_places(read):
    with pytest.raises(InputError, match="--wcs FILE"):
        read("NUMBER,X_IMAGE,Y_IMAGE,ALPHA_J2000,DELTA_J2000\n1,5,6,0,0\n2,7,8,0,0\n", time="60000")


def test_gaias_transits_are_not_taken_for_years(read):
    with pytest.raises(InputError, match="spacecraft's place"):
        read("source_id,transit_id,epoch,epoch_utc,ra,dec\n1,2,1900.5,1900.5,30,40\n")


def test_2mass_has_two_sites_and_is_timed_best_by_its_julian_date(read):
    table = (
        "ra,dec,designation,j_m,j_cmsig,j_msigcom,h_m,k_m,hemis,xdate,jdate\n"
        "30,40,a,12,0.01,0.02,11,10,n,1998-11-23,2451140.75\n30,-40,b,13,0.01,0.02,11,10,s,1998-11-23,2451140.5\n"
    )
    rows = read(table).rows
    assert rows.looks.mjd_utc.tolist() == [51140.25, 51140]
    assert rows.looks.site.tolist() == ["G91", "I02"]
    assert (rows.name[0].as_py(), rows.mag[0], rows.mag_err[0], rows.looks.band[0]) == ("a", 12, 0.02, "J")
    assert read(table, open_known).rows.known.states.epoch_mjd.tolist() == [51140.25, 51140]


def test_neowise_states_a_cosigma(read):
    found = read(
        "ra,dec,sigra,sigdec,sigradec,w1mpro,w1sigmpro,w2mpro,mjd\n30,40,0.2,0.4,-0.2,13,0.03,12,60000.25\n"
    )
    rows = found.rows
    assert [rows.sigma_ra[0], rows.sigma_dec[0], rows.corr[0]] == pytest.approx([0.2, 0.4, -0.5])
    assert (rows.mag[0], rows.mag_err[0], rows.looks.band[0], rows.looks.site[0]) == (13, 0.03, "W1", "C51")
    assert seconds_after_six(found) == 0
    assert "geocentre" in found.notes


def test_a_frames_table_is_timed_and_placed_by_its_header(read):
    columns = {"NUMBER": [1], "ALPHA_J2000": [30.0], "DELTA_J2000": [40.0], "MAG_AUTO": [-9.5]}
    columns |= {"ERRX2_WORLD": [1e-10], "ERRY2_WORLD": [4e-10]}
    cards = {"DATE-OBS": "2023-02-25T06:00:00", "EXPTIME": 60.0, "FILTER": "w", "MPCCODE": "K91"}
    found = read(as_fits(columns, **cards))
    rows = found.rows
    assert seconds_after_six(found) == pytest.approx([30], abs=1e-4)
    assert (rows.looks.site[0], rows.looks.band[0], rows.name[0].as_py()) == ("K91", "w", "1")
    assert [rows.sigma_ra[0], rows.sigma_dec[0]] == pytest.approx([0.036, 0.072])
    assert np.isnan(rows.mag[0])
    assert json.loads(rows.extra[0].as_py())["MAG_AUTO"] == "-9.5"


@pytest.mark.parametrize(("names", "origin"), [("X_IMAGE,Y_IMAGE", 1), ("xcentroid,ycentroid", 0)])
@pytest.mark.parametrize("as_text", [False, True])
def test_pixels_need_a_wcs(read, tmp_path, names, origin, as_text):
    table = f"{names}\n10.5,20\n300,400\n"
    with pytest.raises(InputError, match=r"pixels, and no WCS.*--wcs FILE"):
        read(table)
    header = fits.Header(PLATE | {"DATE-AVG": "2023-02-25T06:00:00"})
    (tmp_path / "frame.wcs").write_text(header.tostring("\n" if as_text else ""))
    found = read(table, wcs=read_solution(tmp_path / "frame.wcs"))
    expected = WCS(fits.Header(PLATE)).all_pix2world([10.5, 300], [20, 400], origin)
    assert np.allclose([found.rows.ra, found.rows.dec], expected, rtol=0, atol=1e-9)
    assert seconds_after_six(found) == pytest.approx([0, 0], abs=1e-4)


def test_pixels_are_placed_by_the_tables_own_header(read):
    rows = read(as_fits({"XWIN_IMAGE": [100.0], "YWIN_IMAGE": [80.0]}, **PLATE), time="60000").rows
    assert [rows.ra[0], rows.dec[0]] == pytest.approx([150, 60])


def test_a_file_that_is_no_solution_is_named(tmp_path):
    (tmp_path / "empty.wcs").write_text("nothing")
    with pytest.raises(InputError, match=r"empty\.wcs has no WCS"):
        read_solution(tmp_path / "empty.wcs")
