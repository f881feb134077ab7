from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from catalog.imaging.lit_body import View, without_lit_ground
from catalog.imaging.plane import Plane
from catalog.imaging.profiles import Shapes
from catalog.imaging.results import Findings, Pictured
from catalog.imaging.spots import Spots
from catalog.imaging.surfaces import Ellipsoid, Mesh
from catalog.sky.bodies import SmallBody
from catalog.sky.directions import normalised
from catalog.sky.time import J2000_MJD

BALL = SmallBody(1e-7, (1.0, 1.0, 1.0))
CAMERA, SUN = np.array([10.0, 0, 0]), np.array([0, 1e8, 0])


def hull(radii, count=3000):
    points = normalised(np.random.default_rng(0).normal(size=(count, 3))) * radii
    return points, ConvexHull(points).simplices.astype(np.int64)


def toward(longitudes_deg, radius=1.0):
    """Lines of sight to the equator. The terminator is at longitude 0, and the day lies east."""
    angle = np.radians(longitudes_deg)
    return normalised(radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]) - CAMERA)


@pytest.fixture(params=["ellipsoid", "mesh"])
def ball(request):
    surface = Ellipsoid(np.ones(3)) if request.param == "ellipsoid" else Mesh.of(*hull(1.0, 20_000))
    return View(BALL, surface, CAMERA, SUN)


@pytest.mark.parametrize("count", [1, 9, 500])
def test_a_mesh_gives_the_first_hit_of_a_search_through_every_triangle(count):
    random = np.random.default_rng(count)
    corners = random.normal(size=(count, 1, 3)) * 0.5 + random.normal(size=(count, 3, 3)) * 0.6
    origin = random.normal(size=(300, 3))
    direction = normalised(corners.mean(axis=(0, 1)) + random.normal(size=(300, 3)) * 0.3 - origin)
    direction[:3] = np.eye(3)
    distance, normal = Mesh.of(corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3)).strike(
        origin, direction
    )

    a, b, c = corners.swapaxes(0, 1)
    sides = np.stack(np.broadcast_arrays(b - a, c - a, -direction[:, None]), axis=-1)
    u, v, away = np.linalg.solve(sides, (origin[:, None] - a)[..., None])[..., 0].transpose(2, 0, 1)
    due = np.where((u >= 0) & (v >= 0) & (u + v <= 1) & (away > 0), away, np.inf).min(axis=1)
    assert np.isfinite(due).sum() > 10
    np.testing.assert_allclose(np.nan_to_num(distance, nan=np.inf), due)
    assert ((normal * direction).sum(axis=1)[np.isfinite(due)] < 0).all()


def test_an_ellipsoid_agrees_with_a_fine_mesh_of_it():
    radii, random = np.array([3.0, 2.0, 1.0]), np.random.default_rng(1)
    origin = 10 * normalised(random.normal(size=(200, 3)))
    direction = normalised(0.4 * normalised(random.normal(size=(200, 3))) * radii - origin)
    exact, meshed = (
        one.strike(origin, direction) for one in (Ellipsoid(radii), Mesh.of(*hull(radii, 20_000)))
    )
    np.testing.assert_allclose(exact[0], meshed[0], atol=0.01)
    np.testing.assert_allclose(exact[1], meshed[1], atol=0.1)
    assert np.isnan(Ellipsoid(radii).strike(origin, -direction)[0]).all()


@pytest.mark.parametrize("height", [0.01, 0.05])
def test_high_ground_is_lit_as_far_past_the_terminator_as_its_horizon(ball, height):
    dip = np.degrees(np.arccos(1 / (1 + height)))
    lit = ball.lit(toward([70, 5, -dip + 1, -dip - 1, -70]), J2000_MJD, height)
    assert lit.tolist() == [True, True, True, False, False]


def test_only_the_lit_limb_reaches_out_and_only_when_asked(ball):
    sights = np.vstack([toward([84, -84], 1.03), toward([84], 1.07)])
    assert not ball.lit(sights, J2000_MJD, 0.05).any()
    assert ball.lit(sights, J2000_MJD, 0.05, past_limb=True).tolist() == [True, False, False]


def test_one_lobe_shades_another():
    """The body's x axis points to the Sun."""
    points, facets = hull(1.0)
    pair = Mesh.of(
        np.vstack([points, points + np.array([3, 0, 0])]), np.vstack([facets, facets + len(points)])
    )
    sight = toward([45])
    assert View(BALL, Mesh.of(points, facets), CAMERA, SUN).lit(sight, J2000_MJD, 0.01).all()
    assert not View(BALL, pair, CAMERA, SUN).lit(sight, J2000_MJD, 0.01).any()


def test_the_body_turns():
    """With its pole at RA 0, Dec 90, the IAU's prime meridian starts along y."""
    cigar = SmallBody(1e-7, (3.0, 1.0, 1.0), spin_deg_per_day=90.0)
    view, sight = View(cigar, Ellipsoid(np.array(cigar.radii_km)), CAMERA, SUN), toward([90], 2.0)
    assert [view.lit(sight, J2000_MJD + days, 0.01)[0] for days in range(3)] == [True, False, True]


def test_near_the_margins_a_point_is_kept_and_a_patch_is_not():
    """Points, then saturated spots: by day, 16 degrees into the night, off the limb, deep in the night."""
    sights = np.vstack([toward([30, -16]), toward([84], 1.03), toward([-50])])
    plane = Plane(np.array([[0.0, 1, 0], [0, 0, 1], [-1, 0, 0]]), 1e-5)
    plate, ones = SimpleNamespace(to_sky=plane.directions), np.ones(8)
    shape = Shapes(np.tile(plane.places(sights), (2, 1)), ones, 0 * ones, 0 * ones)
    spots = Spots(shape, *[ones] * 6, saturated=np.arange(8) >= 4, event_score=np.arange(8.0))
    frame = SimpleNamespace(plate=plate, shape=(9, 9), mjd_utc=J2000_MJD)
    findings = Findings(
        frame, plate, Pictured(spots, ones, ones), SimpleNamespace(seeing=SimpleNamespace(sigma=1))
    )
    left = without_lit_ground(findings, View(BALL, Ellipsoid(np.ones(3)), CAMERA, SUN), 0.02)
    assert (left.found.spots.event_score.tolist(), left.on_body) == ([1, 2, 3, 7], 4)
