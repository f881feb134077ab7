import erfa
import numpy as np
import pytest

from catalog.errors import InputError
from catalog.formats.known import open_known


@pytest.mark.parametrize(
    ("ra", "dec"),
    [
        ("02:30:00", "-00:30:00"),
        ("02 30.0", "-00 30.0"),
        ("2h30m00s", "\N{MINUS SIGN}0°30\N{PRIME}00\N{DOUBLE PRIME}"),
        ("2.5h", "-0.5°"),
        ("37.5 deg", "\N{EN DASH}0.5"),
        ("3.75D+01", "-5.0d-1"),
    ],
)
def test_one_place_in_many_spellings(read, ra, dec):
    rows = read(f"mjd,ra,dec\n60000,{ra},{dec}\n").rows
    assert (rows.ra[0], rows.dec[0]) == (37.5, -0.5)


@pytest.mark.parametrize("mjd", ["60,000.25", "60 000,25", "60.000,25", "2.460.000,75", "60'000.25"])
def test_digits_in_groups(read, mjd):
    ra = "30,5" if ",25" in mjd or ",75" in mjd else "30.5"
    assert read(f"mjd;ra;dec\n{mjd};{ra};40\n").rows.looks.mjd_utc.tolist() == [60000.25]


def test_hours_or_degrees_is_said_and_settled(read):
    table = "mjd,ra,dec\n60000,10.5,40\n60000,23.9,41\n"
    assert "--unit ra=hours" in " ".join(read(table).layout.all_notes())
    assert read(table + "60000,24.1,40\n").layout.all_notes() == []
    assert read(table, units={"ra": "hours"}).rows.ra == pytest.approx([157.5, 358.5])
    assert read(table, units={"ra": "deg"}).layout.all_notes() == []


def test_sexagesimal_degrees_are_not_half_read_as_hours(read):
    table = "mjd,ra,dec\n60000,23:30:00,1\n60000,25:30:00,1\n60000,26:00:00,1\n"
    with pytest.raises(InputError, match=r"25:30:00 is past 24.*--unit ra=deg"):
        read(table)
    assert read(table, units={"ra": "deg"}).rows.ra.tolist() == [23.5, 25.5, 26]


def test_coord_ra_without_a_unit_may_be_radians(read):
    table = "mjd,coord_ra,coord_dec\n60000,3,-1\n"
    with pytest.raises(InputError, match="--unit ra=rad --unit dec=rad"):
        read(table)
    rows = read(table, units={"ra": "rad", "dec": "rad"}).rows
    assert [rows.ra[0], rows.dec[0]] == pytest.approx(np.degrees([3, -1]))
    assert read(table.replace(",3,", ",300,")).rows.ra[0] == 300


def test_b1950_is_turned_to_icrs(read):
    rows = read("mjd,RAB1950,DEB1950\n60000,187,12\n").rows
    expected = np.degrees(erfa.fk45z(*np.radians([187, 12]), 1950.0))
    assert [rows.ra[0], rows.dec[0]] == pytest.approx(expected, abs=0.1 / 3600)
    with pytest.raises(InputError, match="--column pmra="):
        read("RA1950,DE1950,pmra,pmdec,epoch\n187,12,1,1,1950\n", open_known)


def test_an_ellipse_gives_the_covariance_of_its_points(read):
    rows = read("mjd,ra,dec,errMaj,errMin,errPA\n60000,30,80,0.3,0.1,30\n60000,31,80,0.3,0.1,\n").rows
    turn, phase = np.radians(30), np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    along, across = np.sqrt(2) * 0.3 * np.cos(phase), np.sqrt(2) * 0.1 * np.sin(phase)
    east, north = along * np.sin(turn) + across * np.cos(turn), along * np.cos(turn) - across * np.sin(turn)
    expected = [east.std(), north.std(), np.corrcoef(east, north)[0, 1]]
    assert [rows.sigma_ra[0], rows.sigma_dec[0], rows.corr[0]] == pytest.approx(expected)
    assert [rows.sigma_ra[1], rows.sigma_dec[1]] == pytest.approx([np.sqrt(0.05)] * 2)


def test_errors_in_other_units(read):
    found = read("mjd,ra,dec,e_RA (s),e_DE (mas)\n60000,30,60,0.02,200\n")
    assert [found.rows.sigma_ra[0], found.rows.sigma_dec[0]] == pytest.approx([0.15, 0.2])
    assert found.layout.describe_units() == "ra, dec in deg (assumed); sigma_ra in s; sigma_dec in mas"
    assert read(
        "mjd,ra,dec,sigma\n60000,30,60,1e-4\n", units={"sigma": "deg"}
    ).rows.sigma_ra == pytest.approx(0.36)


def test_what_guards_text_from_a_spreadsheet_is_taken_off(read):
    rows = read("""id,mjd,ra,dec,site,label\n'=1+1,60000,30,1,"=""026\""",'Aylo\n''-a,60000,31,1,,\n""").rows
    assert rows.name.to_pylist() == ["=1+1", "'-a"]
    assert (rows.looks.site[0], rows.label[0].as_py()) == ("026", "'Aylo")


@pytest.mark.parametrize("unit", ["deg", "Deg", "DEGREES", "°"])
def test_sexagesimal_ra_in_any_spelling_of_degrees(read, unit):
    assert read(f"mjd,RA ({unit}),dec\n60000,10:30:00,1\n").rows.ra.tolist() == [10.5]


def test_a_cell_loses_its_guard_whatever_its_neighbours_have(read):
    ids = ["'t Hooft", "'=1", '="026"', '\'="026"']
    rows = read("mjd,ra,dec,id\n" + "".join(f"60000,30,1,{name}\n" for name in ids)).rows
    assert rows.name.to_pylist() == ["'t Hooft", "=1", "026", '="026"']
