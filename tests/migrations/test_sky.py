import numpy as np
import pytest
from astropy.coordinates import angular_separation

from catalog.db.bulk import copy_in

CONES = [
    (0, 0, 5),
    (360, 30, 5),
    (-0.5, -30, 5),
    (357, 70, 9),
    (10, 90, 8),
    (200, -86, 6),
    (100, 45, 40),
    (20, 49.9, 40),
    (300, 0, 120),
    (0, 0, 180),
]


@pytest.fixture(scope="module")
def sky(new_catalog):
    random = np.random.default_rng(1)
    ra = np.append(random.uniform(0, 360, 20_000), [0, 0, 0, 359.9999999])
    dec = np.append(np.degrees(np.arcsin(random.uniform(-1, 1, 20_000))), [0, 90, -90, 0])
    with new_catalog().connect() as conn:
        conn.execute("CREATE TABLE public.points (id int, ra float8, de float8)")
        copy_in(conn, "public.points", {"id": np.arange(len(ra)), "ra": ra, "de": dec})
        conn.execute("CREATE INDEX sky ON public.points USING spgist (point(ra, de) kd_point_ops)")
        conn.execute("ANALYZE public.points")
        yield conn, np.radians(ra), np.radians(dec)


@pytest.mark.parametrize("cone", CONES)
def test_a_cone_gives_the_rows_of_a_full_scan(sky, cone):
    conn, ra, dec = sky
    inside = np.flatnonzero(angular_separation(ra, dec, *np.radians(cone[:2])) <= np.radians(cone[2]))
    found = conn.execute("SELECT id FROM public.points WHERE sky_cone(ra, de, %s, %s, %s) ORDER BY id", cone)
    assert [row[0] for row in found] == inside.tolist() != []


@pytest.mark.parametrize("cone", CONES)
def test_the_bounds_of_a_cone_hold_all_of_it(sky, cone):
    query = """
        SELECT bool_and(point(ra, de) <@ sky_bounds(%s, %s, %s))
        FROM public.points WHERE sky_sep(ra, de, %s, %s) <= %s"""
    assert sky[0].execute(query, cone * 2).fetchone() == (True,)


def test_a_cone_uses_the_index(sky):
    plan = sky[0].execute("EXPLAIN SELECT * FROM public.points WHERE sky_cone(ra, de, 0, 0, 0.1)")
    assert " sky " in str(plan.fetchall())


def test_separations(sky):
    query = "SELECT sky_sep(359.5, 0, 0.5, 0), sky_sep(0, 0, 180, 0), sky_sep(NULL, 0, 0, 0)"
    assert sky[0].execute(query).fetchone() == (pytest.approx(1), 180, None)
