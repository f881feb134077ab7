"""A survey that moves along the ecliptic: a spell of nights on some fields, and then the next fields.

Stars and asteroids share the exposures. The spells are numbered back in time from 0, so that a longer survey
is a shorter one with an older past.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from psycopg import Connection

from catalog.arrays import NONE, Floats, Ints
from catalog.db.bulk import fetch
from catalog.formats.scenes import write_table
from catalog.formats.values import Options
from catalog.inference.agreement import Agreement, agreement
from catalog.kinds.asteroid import simulator
from catalog.kinds.asteroid.simulated_visits import AREA_PER_SQUARE_RADIUS
from catalog.kinds.simulation import Scene, Survey, Table, scatter
from catalog.settings import Settings
from catalog.sky.directions import ARCSEC, DEGREE, displaced, normalised, ra_dec, separation, unit_vectors
from jobs import loop
from jobs.ingest.job import ingest
from jobs.ingest.listing import ExposureList

NIGHTS_IN_SPELL, DAYS_APART = 5, 2
LAST_SPELL_MJD = 61_118
CROWDING_PER_ASTEROID = 1e-10
"""So that the fields keep a radius of about a degree, and those of two spells never meet."""
IDS_IN_SPELL = 10_000_000
BELIEVED = """
    SELECT observation::bigint AS detection, linkage_id, kind
    FROM skyledger.links WHERE belief >= 0.5 AND observation::bigint <= %(last)s
"""

Files = tuple[Path, Path]
"""Detections, and their exposures."""


@dataclass(frozen=True)
class Size:
    """The objects of one spell."""

    stars: int
    asteroids: int


@dataclass(frozen=True)
class Errors:
    """One sigma of a measurement."""

    arcsec: float
    mag: float


STAR_ERRORS, STAR_EFFICIENCY = Errors(arcsec=0.05, mag=0.03), 0.95


def spell(number: int, size: Size) -> Scene:
    first = LAST_SPELL_MJD - number * NIGHTS_IN_SPELL * DAYS_APART
    survey = Survey(size.asteroids, NIGHTS_IN_SPELL, CROWDING_PER_ASTEROID * size.asteroids, seed=number)
    moving = simulator.simulate(survey, nights_mjd=first + DAYS_APART * np.arange(NIGHTS_IN_SPELL))
    names = np.char.add(f"s{number}", moving.exposures["exposure"])
    looks = moving.exposures | {"exposure": names}
    detections = moving.detections | {"exposure": np.char.add(f"s{number}", moving.detections["exposure"])}
    stars = _stars(np.random.default_rng([1, number]), looks, size.stars)
    scene = Scene.together([replace(moving, detections=detections), stars])
    detections, truth = (
        table | {"id": table["id"] + number * IDS_IN_SPELL} for table in (scene.detections, scene.truth)
    )
    return Scene(detections, looks, truth, scene.objects)


def _stars(random: np.random.Generator, looks: Table, count: int) -> Scene:
    """About `count` are in view on each night."""
    centres, radius = unit_vectors(looks["ra"], looks["dec"]), looks["radius"][0] * DEGREE
    middle = normalised(centres.mean(axis=0))
    reach = separation(centres, middle).max() + radius
    count = round(count * np.pi * reach**2 / (AREA_PER_SQUARE_RADIUS * radius**2))
    place, mag = scatter(random, np.tile(middle, (count, 1)), reach), random.uniform(17, 22, count)
    look, star = np.nonzero(separation(centres[:, None], place) < radius - ARCSEC)
    seen = random.random(len(star)) < STAR_EFFICIENCY
    look, star = look[seen], star[seen]
    detections = measured(random, place[star], mag[star], look, looks, STAR_ERRORS)
    names = np.char.add("s", np.arange(count).astype(str))
    truth = {"id": detections["id"], "object": names[star]}
    return Scene(detections, looks, truth, {"object": names, "findable": np.ones(count, dtype=np.int64)})


def measured(
    random: np.random.Generator, direction: Floats, mag: Floats, look: Ints, looks: Table, errors: Errors
) -> Table:
    """A detection of each true direction and magnitude, in its row of the exposures."""
    ra, dec = ra_dec(displaced(direction, *random.normal(0, errors.arcsec * ARCSEC, (2, len(look)))))
    return {name: looks[name][look] for name in ("exposure", "mjd", "band", "site") if name in looks} | {
        "id": np.arange(1, len(look) + 1),
        "ra": ra.round(8),
        "dec": dec.round(8),
        "sigma": np.full(len(look), errors.arcsec),
        "mag": random.normal(mag, errors.mag).round(3),
        "mag_err": np.full(len(look), errors.mag),
    }


def write(scene: Scene, stem: Path, first_mjd: float = -np.inf, last_mjd: float = np.inf) -> Files:
    """The part of a scene between two times."""
    paths = stem.with_suffix(".csv"), stem.with_suffix(".exposures.csv")
    for table, path in zip((scene.detections, scene.exposures), paths, strict=True):
        rows = (table["mjd"] >= first_mjd) & (table["mjd"] < last_mjd)
        write_table({name: column[rows] for name, column in table.items()}, path)
    return paths


def write_nights(scene: Scene, folder: Path) -> Iterator[Files]:
    for night in range(NIGHTS_IN_SPELL):
        dusk = scene.exposures["mjd"].min() + DAYS_APART * night - 0.5
        yield write(scene, folder / f"night{night + 1}", dusk, dusk + DAYS_APART)


def add(conn: Connection, files: Files) -> None:
    """Ingest and run, in this process."""
    ingest(conn, files[0], ExposureList.read(files[1], Options()))
    for _ in loop.run(conn, Settings()):
        pass


def add_past(conn: Connection, nights: int, size: Size, folder: Path, spells_between: int = 0) -> None:
    """The spells before the last, oldest first."""
    for number in range(nights // NIGHTS_IN_SPELL, 0, -1):
        add(conn, write(spell(spells_between + number, size), folder / "past"))


def scores(conn: Connection, scene: Scene) -> dict[str, Agreement]:
    """The believed linkages against the truth of the last spell, whose ids are the lowest."""
    believed = fetch(conn, BELIEVED, {"last": scene.detections["id"].max()})
    findable = scene.objects["object"][scene.objects["findable"] > 0]
    found = {}
    for kind in "star", "asteroid":
        wanted = np.char.startswith(scene.truth["object"], kind[0]) & np.isin(scene.truth["object"], findable)
        linkage, own = np.full(IDS_IN_SPELL, NONE), believed["kind"] == kind
        truth = linkage.copy()
        truth[scene.truth["id"]] = np.unique_inverse(scene.truth["object"])[1]
        linkage[believed["detection"][own]] = believed["linkage_id"][own]
        judged = np.union1d(scene.truth["id"][wanted], believed["detection"][own])
        found[kind] = agreement(truth[judged], linkage[judged])
    return found


def reads(conn: Connection) -> dict[str, tuple[int, int]]:
    """For each table, the rows and index entries that this catalog's queries have read, and the blocks."""
    conn.execute("SELECT pg_stat_force_next_flush()")
    found = conn.execute("""
        SELECT t.relname,
            t.seq_tup_read
                + (SELECT coalesce(sum(idx_tup_read), 0) FROM pg_stat_user_indexes WHERE relid = t.relid),
            heap_blks_read + heap_blks_hit + coalesce(idx_blks_read + idx_blks_hit, 0)
        FROM pg_stat_user_tables AS t JOIN pg_statio_user_tables USING (relid)
        WHERE t.schemaname = 'ledger'
    """)
    return {table: (int(rows), blocks) for table, rows, blocks in found}
