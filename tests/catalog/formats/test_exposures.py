import numpy as np
import pytest

from catalog.formats.exposures import open_exposures


@pytest.mark.parametrize(
    "corners",
    [
        "-1 -1 1 -1 1 1 -1 1",
        '"359,-1; 1,-1; 1,1; 359,1"',
        '"[[359, -1], [1, -1], [1, 1], [359, 1], [359, -1]]"',
        "POLYGON ICRS 359 -1 1 -1 1 1 359 1",
    ],
)
def test_a_polygon_across_ra_zero(read, corners):
    rows = read(f"exposure,mjd,corners\na,60000,{corners}\n", open_exposures).rows
    assert rows.corners.to_pylist() == [[359, -1, 1, -1, 1, 1, 359, 1]]
    assert (np.sin(np.radians(rows.ra[0])), rows.dec[0]) == pytest.approx((0, 0), abs=1e-12)
    assert (rows.radius[0], rows.area[0]) == pytest.approx((2**0.5, 4), rel=1e-3)


def test_bad_footprints_are_set_aside(read):
    rows = [
        "good,10,20,2,",
        "b,10,20,0,",
        "c,,,1,",
        "d,,,,1 2 3 4",
        "e,,,,0 0 2 1 2 0 0 3",
        "f,,,,0 0 1 0 1 95",
        "g,,,,0 0 1 0 2 0",
        "h,,,,0 0 120 0 240 1",
        "good,10,20,3,",
        "good,10,20,2,",
    ]
    found = read(
        "mjd,exposure,ra,dec,radius,corners\n" + "".join(f"60000,{r}\n" for r in rows), open_exposures
    )
    assert found.rows.area == pytest.approx([4 * np.pi], rel=1e-3)
    assert found.batches[0].repeated == 1
    causes = [
        "above 0",
        "no value",
        "three or more",
        "cross",
        "off the sky",
        "no area",
        "half the sky",
        "above",
    ]
    assert list(found.bad) == list(range(3, 11))
    assert [
        cause for cause, reason in zip(causes, found.bad.values(), strict=True) if cause not in reason
    ] == []


def test_the_earth_has_one_spelling(read):
    rows = read("exposure,mjd,body\na,60000,Earth\nb,60000,Bennu\nc,60000,\n", open_exposures).rows
    assert rows.body.tolist() == ["earth", "Bennu", ""]
