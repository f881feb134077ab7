"""Stars, asteroids and satellites in the same exposures, with no kind named."""

import pytest
from one_sky import KINDS, MOST_GAP, Size, build, completeness, simulate

from catalog.db.connection import open_catalog

SKY = Size(stars=200, asteroids=60, satellites=24, distant=18, occulting=18)


@pytest.fixture(scope="module")
def sky():
    return simulate(SKY)


def test_no_kind_loses_by_the_company_of_the_others(sky, conn, tmp_path):
    build(conn, sky, tmp_path, *KINDS)
    for kind in KINDS:
        together = completeness(conn, sky, kind)
        assert together > 0.9, kind
        if together < 1 - MOST_GAP:
            with open_catalog(tmp_path / kind) as catalog, catalog.connect() as alone:
                build(alone, sky, tmp_path, kind)
                assert together >= completeness(alone, sky, kind) - MOST_GAP, kind
    assert completeness(conn, sky, "asteroid", "distant") == 1
    assert completeness(conn, sky, "asteroid", "occulting") == 1
    assert completeness(conn, sky, "star", "occulted") == 1
