import json
import random
import string

import numpy as np
import pytest

from catalog.errors import InputError
from catalog.formats import lines


def record(
    name="     K21A05B",
    note="C",
    date="2023 02 25.25",
    ra="01 30 00.00",
    dec="+10 30 00.0",
    mag="19.5 V",
    site="568",
):
    return f"{name:12}  {note}{date:17}{ra:12}{dec:12}{'':9}{mag:6}{'':6}{site}\n"


def second(note, position, site, name="     K21A05B", date="2023 02 25.25"):
    return f"{name:12}  {note}{date:17}{position:45}{site}\n"


IN_KM = record(note="S", site="C51") + second("s", "1 - 1000.5000 +  200.2500 -123456.789", "C51")
IN_AU = record(note="S", site="249") + second("s", "2 +0.01000000 -0.00100000 +0.00000000", "249")
ROVING = record(note="V", site="247") + second("v", "1 010.5000   -33.2500    1200", "247")
RADAR = second("R", f"{'  12345678900':36}253", "253", date="2023 02 25.250000")
RADAR += second("r", f"{'C        1000':36}253", "253", date="2023 02 25.250000")


def test_a_submission(read):
    found = read("COD 568\nTEL 0.5-m reflector + CCD\nCOM one, two; three|four\n\n" + record())
    rows = found.rows
    assert (found.layout.table.format, found.bad) == ("MPC 80-column", {})
    assert (rows.looks.mjd_utc[0], rows.ra[0], rows.dec[0], rows.mag[0]) == (60000.25, 22.5, 10.5, 19.5)
    assert (rows.looks.site[0], rows.looks.band[0], rows.label[0].as_py()) == ("568", "V", "2021 AB5")
    assert json.loads(rows.extra[0].as_py())["provID"] == "2021 AB5"
    assert np.isnan([rows.sigma_ra[0], *rows.observer_km[0]]).all()


def test_the_sign_comes_from_the_text(read):
    assert read(record(dec="-00 30 00.0")).rows.dec[0] == -0.5


def test_a_coarse_record_is_no_better_than_its_last_digit(read):
    rows = read(record(ra="01 30.5", dec="-60 00") + record(), sigma_arcsec=0.5).rows
    assert (rows.ra[0], rows.dec[0]) == (22.625, -60)
    assert rows.sigma_ra == pytest.approx([45, 0.5])
    assert rows.sigma_dec == pytest.approx([60, 0.5])


def test_a_record_from_before_photography(read):
    assert read(record(date="1858 11 16.5")).rows.looks.mjd_utc[0] == -0.5


def test_a_decimal_day_ignores_the_leap_second(read):
    noon = read("mjd,ra,dec\n2016-12-31T12:00:00,1,1\n").rows.looks.mjd_utc[0]
    assert read(record(date="2016 12 31.5")).rows.looks.mjd_utc[0] == noon


@pytest.mark.parametrize("block", [1, 100, 200, 10_000])
def test_second_lines_wherever_a_block_ends(read, monkeypatch, block):
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", block)
    found = read(IN_KM + RADAR + IN_AU.replace("\n", "\n\n") + ROVING + RADAR)
    assert [site for batch in found.batches for site in batch.valid.looks.site] == [
        "C51",
        "249",
        "10.5,-33.25,1200",
    ]
    np.testing.assert_allclose(
        np.concatenate([batch.valid.observer_km for batch in found.batches]),
        [[-1000.5, 200.25, -123456.789], [1_495_978.707, -149_597.8707, 0], [np.nan] * 3],
    )
    assert list(found.bad) == [3, 11]
    assert found.layout.counts["Radar records set aside"] == 2


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (record()[1:], "has 79 columns"),
        (record(date="2023-02-25.25"), "columns 16-32 '2023-02-25.25"),
        (record(date="2023 02 30.25"), "2023-02-30"),
        (record(ra="24 00 00.00"), "not a right ascension"),
        (record(dec=" 10 30 00.0"), "not a declination"),
        (record(dec="+90 30 00.0"), "between -90 and 90"),
        (record(mag="1x.5 V"), "mag '1x.5'"),
        (record(site="?!?"), "not a known MPC code"),
        (record(site="C51"), "has no fixed place"),
        (record(note="X"), "deprecated"),
        (record(note="O"), "offset"),
        (IN_KM[:81], "one of two lines"),
        (IN_KM[81:], "one of two lines"),
        (IN_KM.replace("1 - 1000", "3 - 1000"), "sys '3'"),
        (IN_KM.replace("200.25", "2oo.25"), "pos2 '+2oo.2500'"),
        (ROVING.replace("-33.25", "-93.25"), "no east longitude, latitude and height"),
    ],
)
def test_a_bad_record_costs_only_itself(read, bad, reason):
    found = read(record() + bad + record())
    assert len(found.rows) == 2
    assert list(found.bad) == [2]
    assert reason in found.bad[2]


def test_a_second_line_of_another_record_is_not_used(read):
    found = read(IN_KM[:81] + IN_KM[81:].replace("25.25", "25.26") + record())
    assert (len(found.rows), list(found.bad)) == (1, [1, 2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_saved_on_windows(read, encoding):
    found = read((record() + IN_KM).replace("\n", "  \r\n").encode(encoding))
    assert (found.rows.ra.tolist(), found.bad) == ([22.5, 22.5], {})


def test_random_positions_come_back(read):
    draw = np.random.default_rng(1)
    ra, dec = draw.integers(86_400_000, size=500), draw.integers(-32_400_000, 32_400_000, size=500)
    day = draw.integers(1_000_000, size=500)
    text = "".join(
        record(
            date=f"2023 02 25.{part:06}",
            ra=f"{a // 3_600_000:02} {a // 60_000 % 60:02} {a % 60_000 / 1000:06.3f}",
            dec=f"{'-' if sign < 0 else '+'}{d // 360_000:02} {d // 6_000 % 60:02} {d % 6_000 / 100:05.2f}",
        )
        for part, a, sign, d in zip(day, ra, np.sign(dec), np.abs(dec), strict=True)
    )
    rows = read(text).rows
    np.testing.assert_allclose(rows.ra, ra / 240_000, rtol=0, atol=1e-12)
    np.testing.assert_allclose(rows.dec, dec / 360_000, rtol=0, atol=1e-12)
    np.testing.assert_allclose(rows.looks.mjd_utc, 60_000 + day / 1e6, rtol=0, atol=1e-10)


def test_mangled_lines_are_loaded_or_set_aside_and_never_lost(read):
    draw = random.Random(1)
    mangled = []
    for text in draw.choices([record(), IN_KM, IN_AU, ROVING, RADAR], k=3_000):
        at = draw.choice([at for at in range(1, len(text)) if text[at] != "\n"])
        mangled.append(text[:at] + draw.choice(string.printable[:96] + "é\0") + text[at + 1 :])
    found = read(record() + "".join(mangled))
    rows, rejected = found.rows, found.batches[0].rejected
    two_lines = (~np.isnan(rows.observer_km[:, 0]) | ["," in site for site in rows.looks.site]).sum()
    set_aside = sum(text.count("\n") + 1 for text in rejected.text.to_pylist())
    assert len(rows) + two_lines + set_aside == 1 + "".join(mangled).count("\n")
    assert np.isfinite([rows.ra, rows.dec, rows.looks.mjd_utc]).all()


def test_headers_alone_are_no_table(read):
    with pytest.raises(InputError, match="line 1"):
        read("COD 568\nNET Gaia-DR3\n")
