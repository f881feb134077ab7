"""Stars, asteroids and satellites in the same exposures, beside each kind in those exposures alone.

    .venv/bin/python benchmarks/one_sky.py [--seed 0] [--nightly]

The telescope takes a short series of each of twelve fields as a stretch of the geostationary belt passes
them, and another 40 minutes later, on four nights. The fields lie across the ecliptic. Some asteroids are
distant and near their standstill, and some pass right over a star. `run` is told no kind.
"""

import argparse
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from long_survey import Errors, add, measured
from psycopg import Connection

from catalog.arrays import NONE, Floats
from catalog.db.bulk import fetch
from catalog.db.connection import open_catalog
from catalog.formats.scenes import write_table
from catalog.inference.agreement import agreement
from catalog.kinds.asteroid.simulated_orbits import POPULATIONS, draw_states
from catalog.kinds.asteroid.simulated_visits import Observatory
from catalog.kinds.satellite import simulator as belt
from catalog.kinds.satellite.simulated_fences import Cadence, Exposures, Telescope
from catalog.kinds.satellite.simulated_orbits import draw_objects
from catalog.kinds.simulation import Scene, Table, scatter
from catalog.sky.astrometry import observe
from catalog.sky.directions import DEGREE, separation
from catalog.sky.nbody import perturbed
from catalog.sky.time import SECOND, utc_to_tdb

KINDS = ("star", "asteroid", "satellite")
MOST_GAP = 0.01
SITE, RADIUS_DEG, LIMIT_MAG = "X05", 2.0, 22.0
CADENCE = Cadence(exposures=4, step_s=20.0, first_night_mjd=61_060)
"""In January the belt is never in shadow, and by dawn the meridian is far from opposition."""
FENCES, NIGHTS, REVISIT_DAYS, SIDEREAL_DAY = 4, 4, 2400 * SECOND, 0.99726957
ERRORS, EFFICIENCY, FALSE_SHARE = Errors(arcsec=0.15, mag=0.05), 0.95, 0.1
REMOTE = replace(POPULATIONS["distant"], perihelion_au=(40.0, 150.0), aphelion_au=(40.0, 300.0))
BELIEVED = """
    SELECT observation::bigint AS detection, linkage_id, kind FROM skyledger.links WHERE belief >= 0.5
"""


@dataclass(frozen=True)
class Size:
    """How many objects. `distant` and `occulting` are among the asteroids, and each of those hides a star."""

    stars: int = 1200
    asteroids: int = 240
    satellites: int = 100
    distant: int = 36
    occulting: int = 36


@dataclass(frozen=True)
class Sky:
    """The scene of each kind, and of the false detections. Ids differ from scene to scene."""

    scenes: dict[str, Scene]
    false: Table

    def detections(self, *kinds: str) -> Table:
        tables = [self.false, *(self.scenes[kind].detections for kind in kinds)]
        return {name: np.concatenate([table[name] for table in tables]) for name in self.false}


def simulate(size: Size, seed: int = 0) -> Sky:
    random, telescope = np.random.default_rng(seed), Telescope.at(SITE, RADIUS_DEG)
    looks, fields = _schedule(telescope)
    objects = draw_objects(random, telescope.stretch(looks.mjd_utc[0]), belt.MIX, size.satellites)
    satellites = belt.observed(random, objects, telescope, looks, efficiency=EFFICIENCY)
    listing = satellites.exposures | {"limit_mag": np.full(len(looks), LIMIT_MAG)}

    paths, classes = _asteroid_paths(random, size, looks, fields)
    inside = separation(paths, looks.centre) < RADIUS_DEG * DEGREE
    crossing = np.flatnonzero(classes == "occulting")
    hidden = paths[crossing, np.argmax(inside[crossing] * random.random(inside[crossing].shape), axis=1)]
    anywhere = scatter(random, fields[np.arange(size.stars) % len(fields)], RADIUS_DEG * DEGREE)
    places = np.concatenate([hidden, anywhere])[: size.stars, None].repeat(len(looks), axis=1)
    star_classes = np.where(np.arange(size.stars) < len(hidden), "occulted", "ordinary")
    scenes = [
        _observed(random, places, star_classes, looks, listing),
        _observed(random, paths, classes, looks, listing),
        replace(satellites, exposures=listing),
    ]
    look = random.integers(len(looks), size=round(FALSE_SHARE * len(scenes[0].truth["id"])))
    anywhere = scatter(random, looks.centre[look], RADIUS_DEG * DEGREE)
    false = measured(random, anywhere, LIMIT_MAG - random.exponential(1.0, len(look)), look, listing, ERRORS)
    numbered = [_numbered(scene, 10**7 * (n + 1)) for n, scene in enumerate(scenes)]
    return Sky(dict(zip(KINDS, numbered, strict=True)), false)


def _schedule(telescope: Telescope) -> tuple[Exposures, Floats]:
    """The first night's fences, held still among the stars and repeated; and the centres of those fields."""
    first = telescope.schedule(CADENCE, FENCES)
    fields = first.centre[CADENCE.exposures // 2 :: CADENCE.exposures]
    later = np.add.outer(SIDEREAL_DAY * np.arange(NIGHTS), [0, REVISIT_DAYS]).ravel()
    repeat, row = (grid.ravel() for grid in np.indices((len(later), len(first))))
    looks = telescope.looking(
        (first.mjd_utc[row] + later[repeat]).round(9),
        repeat * FENCES + first.fence[row],
        fields[row // CADENCE.exposures],
    )
    return looks[np.argsort(looks.mjd_utc)], fields


def _asteroid_paths(
    random: np.random.Generator, size: Size, looks: Exposures, fields: Floats
) -> tuple[Floats, np.ndarray]:
    """Directions by object and exposure, and each object's class."""
    classes = np.full(size.asteroids, "main_belt")
    classes[: size.distant], classes[size.distant : size.distant + size.occulting] = "distant", "occulting"
    mjd_tdb, state = utc_to_tdb(looks.mjd_utc), np.empty((size.asteroids, 6))
    epoch, field = float(mjd_tdb.mean()), np.arange(size.asteroids) % len(fields)
    for number, centre in enumerate(fields):
        for population, distant in (REMOTE, True), (POPULATIONS["main_belt"], False):
            rows = (field == number) & ((classes == "distant") == distant)
            toward = scatter(random, np.tile(centre, (rows.sum(), 1)), 0.75 * RADIUS_DEG * DEGREE)
            state[rows] = draw_states(random, population, toward, epoch)
    row, look = (grid.ravel() for grid in np.indices((len(state), len(looks))))
    motion = perturbed(np.full(len(state), epoch), state, row, mjd_tdb[look])
    sighted = observe(motion, mjd_tdb[look], Observatory.named(SITE).position_au(looks.mjd_utc)[look])
    return sighted.direction.reshape(len(state), -1, 3), classes


def _observed(
    random: np.random.Generator, paths: Floats, classes: np.ndarray, looks: Exposures, listing: Table
) -> Scene:
    inside = separation(paths, looks.centre) < RADIUS_DEG * DEGREE
    body, look = np.nonzero(inside & (random.random(inside.shape) < EFFICIENCY))
    mag = LIMIT_MAG - 0.5 - random.exponential(1.2, len(paths))
    detections = measured(random, paths[body, look], mag[body], look, listing, ERRORS)
    names = np.char.add("o", np.arange(len(paths)).astype(str))
    findable = np.bincount(body, minlength=len(paths)) > 2 * 2 * CADENCE.exposures  # So on three nights.
    objects = {"object": names, "class": classes, "findable": findable.astype(np.int64)}
    return Scene(detections, listing, {"id": detections["id"], "object": names[body]}, objects)


def _numbered(scene: Scene, first: int) -> Scene:
    detections, truth = (table | {"id": table["id"] + first} for table in (scene.detections, scene.truth))
    return replace(scene, detections=detections, truth=truth)


def build(conn: Connection, sky: Sky, folder: Path, *kinds: str, nightly: bool = False) -> None:
    """Ingest these kinds' detections with the false ones, and look for every kind."""
    tables = sky.detections(*kinds), sky.scenes[kinds[0]].exposures
    nights = [np.floor(table["mjd"] - tables[1]["mjd"].min() + 0.25) * nightly for table in tables]
    for night in np.unique(nights[1]):
        paths = folder / "detections.csv", folder / "exposures.csv"
        for table, of_rows, path in zip(tables, nights, paths, strict=True):
            write_table({name: column[of_rows == night] for name, column in table.items()}, path)
        add(conn, paths)


def completeness(conn: Connection, sky: Sky, kind: str, only: str | None = None) -> float:
    """Of a kind's findable objects, or of one class of them. The source must be of that kind."""
    scene, believed = sky.scenes[kind], fetch(conn, BELIEVED)
    wanted = (scene.objects["findable"] > 0) & (only is None or scene.objects["class"] == only)
    rows = np.isin(scene.truth["object"], scene.objects["object"][wanted])
    own = believed["kind"] == kind
    ids = np.union1d(scene.truth["id"], believed["detection"])
    truth, found = np.full((2, len(ids)), NONE)
    truth[np.searchsorted(ids, scene.truth["id"][rows])] = np.unique_inverse(scene.truth["object"][rows])[1]
    found[np.searchsorted(ids, believed["detection"][own])] = believed["linkage_id"][own]
    return agreement(truth, found).completeness


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--nightly", action="store_true", help="ingest and run after each night")
    options = parser.parse_args()
    sky, widest = simulate(Size(), options.seed), 0.0
    rows = [(kind, None) for kind in KINDS]
    rows += [("asteroid", "distant"), ("asteroid", "occulting"), ("star", "occulted")]

    def scores(*kinds: str) -> dict[tuple[str, str | None], float]:
        with (
            tempfile.TemporaryDirectory() as folder,
            open_catalog(Path(folder, "catalog")) as catalog,
            catalog.connect() as conn,
        ):
            build(conn, sky, Path(folder), *kinds, nightly=options.nightly)
            return {row: completeness(conn, sky, *row) for row in rows if row[0] in kinds}

    together, alone = scores(*KINDS), {row: one for kind in KINDS for row, one in scores(kind).items()}
    print(f"{len(sky.detections(*KINDS)['id']):,} detections\n")
    print("| Completeness | Alone | Together |\n|---|---|---|")
    for kind, only in rows:
        print(f"| {only or ''} {kind}s | {alone[kind, only]:.3f} | {together[kind, only]:.3f} |")
        widest = max(widest, 0.0 if only else alone[kind, only] - together[kind, only])
    if widest > MOST_GAP:
        raise SystemExit(f"A kind loses {widest:.3f} among the others, and may lose {MOST_GAP}.")


if __name__ == "__main__":
    main()
