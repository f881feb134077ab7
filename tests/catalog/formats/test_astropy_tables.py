import gzip
import json

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from catalog.errors import InputError
from catalog.sky.time import SECOND


@pytest.fixture
def saved(tmp_path):
    def saved(table, format_name):
        table.write(tmp_path / "saved", format=format_name, overwrite=True)
        return (tmp_path / "saved").read_bytes()

    return saved


@pytest.fixture
def table():
    return Table(
        {
            "id": [2**53 + 1, 2, 3],
            "mjd": [60000.25] * 3,
            "coord_ra": MaskedColumn([np.pi, 0.0, 1.0], unit="rad", mask=[False, False, True]),
            "dec": [-1.5, 2.0, 3.0],
            "sigma": MaskedColumn([50.0, 1.0, 1.0], unit="mas", mask=[False, True, False]),
            "site": ["026", "500", "500"],
            "flux": np.array([1.1, 2, 3], np.float32),
        }
    )


@pytest.mark.parametrize("format_name", ["ascii.ecsv", "fits", "votable"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_format_gives_the_same_rows(read, saved, table, format_name, pack):
    content = saved(table, format_name)
    found = read(pack(content))
    assert found.rows.name.to_pylist() == ["9007199254740993", "2"]
    assert found.rows.ra.tolist() == [180, 0]
    assert found.rows.sigma_ra == pytest.approx([0.05, np.nan], nan_ok=True)
    assert found.rows.looks.site.tolist() == ["026", "500"]
    assert json.loads(found.rows.extra[0].as_py()) == {"flux": "1.1"}
    last = len(content.splitlines()) if format_name == "ascii.ecsv" else 3
    assert found.bad == {last: "coord_ra has no value"}


@pytest.mark.parametrize("format_name", ["ascii.ecsv", "fits", "votable"])
def test_a_file_cut_short_is_refused(read, saved, table, format_name):
    content = saved(table, format_name)
    with pytest.raises(InputError):
        read(content[: len(content) // 2])


def test_astropys_own_times_and_coordinates(read, saved):
    times = Time([60000.25], format="mjd", scale="tai")
    table = Table({"when": times, "where": SkyCoord([10.0], [20.0], unit="deg"), "shape": [[1, 2]]})
    rows = read(saved(table, "ascii.ecsv")).rows
    assert (rows.ra[0], rows.dec[0]) == (10, 20)
    assert (60000.25 - rows.looks.mjd_utc[0]) / SECOND == pytest.approx(37, abs=1e-4)
    assert json.loads(rows.extra[0].as_py()) == {"shape": "[1, 2]"}


def test_a_fits_table_states_its_time_scale(read, saved, table):
    table.meta["TIMESYS"] = "TT"
    mjd = read(saved(table, "fits")).rows.looks.mjd_utc[0]
    assert (60000.25 - mjd) / SECOND == pytest.approx(69.184, abs=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        '<?xml version="1.0"?><!DOCTYPE VOTABLE [<!ENTITY a "b">]><VOTABLE/>',
        '<VOTABLE><RESOURCE><TABLE><DATA><BINARY><STREAM href="rows.bin"/></BINARY></DATA></TABLE>',
    ],
)
def test_a_votable_leads_nowhere_else(read, content):
    with pytest.raises(InputError, match="neither is followed"):
        read(content)
