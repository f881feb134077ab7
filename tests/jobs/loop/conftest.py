"""A small sky that a test lays out by hand, in arcseconds from its centre and years from its epoch."""

import csv
import itertools
from collections import defaultdict

import numpy as np
import pytest
from psycopg.rows import namedtuple_row

from catalog.sky.directions import ARCSEC, displaced, ra_dec, unit_vectors

EPOCH = 60_000.0


class Sky:
    """Detections are named "<object>/<exposure>", so that a link shows whether it is right."""

    def __init__(self, cli, conn, folder, centre=(150.0, 30.0)):
        self.cli, self.conn, self.folder = cli, conn, folder
        self.centre = unit_vectors(*map(np.array, centre))
        self.random = np.random.default_rng(7)
        self.exposures, self.pending, self.serial = {}, [], itertools.count()

    def expose(self, years, limit=22.0, band="r", radius=60.0):
        """Add exposures at these times, and give their names."""
        names = []
        for year in np.atleast_1d(years):
            names.append(f"e{len(self.exposures)}")
            ra, dec = ra_dec(self.centre)
            outline = {"ra": ra, "dec": dec, "radius": radius / 3600}
            self.exposures[names[-1]] = {
                "mjd": EPOCH + 365.25 * year,
                "band": band,
                "limit_mag": limit,
                **outline,
            }
        return names

    def star(self, name, x, y, exposures, mag=18.0, motion=(0.0, 0.0), noise=0.1, scatter=0.02):
        """Detect a star in those of these exposures that are deep enough."""
        for exposure in exposures:
            look = self.exposures[exposure]
            offset = np.array([x, y]) + np.array(motion) * (look["mjd"] - EPOCH) / 365.25
            ra, dec = self.place(*(offset + self.random.normal(0, noise, 2)))
            row = {"id": f"{name}/{exposure}", "exposure": exposure, "mjd": look["mjd"], "ra": ra, "dec": dec}
            light = {"mag": mag + self.random.normal(0, scatter), "mag_err": 0.02, "band": look["band"]}
            if light["mag"] <= look["limit_mag"]:
                self.pending.append({**row, "sigma": 0.1, **light})

    def background(self, exposures, stars=40, false=3):
        """Steady stars on a ring, nine times in ten detected, and false detections among them."""
        for n in range(stars):
            seen = [exposure for exposure in exposures if self.random.random() < 0.9]
            angle = 2 * np.pi * n / stars
            self.star(f"ring{n}", 50 * np.cos(angle), 50 * np.sin(angle), seen, mag=16 + 3 * n / stars)
        for exposure in np.repeat(exposures, false):
            x, y = self.random.uniform(-40, 40, 2)
            self.star(f"false{next(self.serial)}", x, y, [exposure], mag=self.random.uniform(17, 20))

    def place(self, x, y):
        return tuple(map(float, ra_dec(displaced(self.centre, np.array(x * ARCSEC), np.array(y * ARCSEC)))))

    def write(self, rows, without=()):
        path = self.folder / f"table{next(self.serial)}.csv"
        with path.open("w", newline="") as stream:
            writer = csv.DictWriter(
                stream, [key for key in rows[0] if key not in without], extrasaction="ignore"
            )
            writer.writeheader()
            writer.writerows(rows)
        return path

    def ingest(self, listed=True, without=()):
        """Load what has been detected since the last time."""
        listing = self.write([{"exposure": name, **look} for name, look in self.exposures.items()])
        self.do("ingest", self.write(self.pending, without), *(["--exposures", listing] if listed else []))
        self.pending = []

    def do(self, *words, settings=None):
        if settings:
            (self.folder / "settings.toml").write_text(settings)
            words = ("--config", self.folder / "settings.toml", *words)
        outcome = self.cli(*words)
        assert outcome.code == 0, outcome
        return outcome.stdout

    def run(self, settings=None):
        """Run the loop, and see that it leaves the catalog sound and finished."""
        told = self.do("run", settings=settings)
        self.do("db", "check")
        assert self.do("run", settings=settings) == "Nothing changed.\n"
        return told

    def rows(self, query, *parameters):
        return self.conn.cursor(row_factory=namedtuple_row).execute(query, parameters or None).fetchall()

    def holdings(self):
        """The detections of each believed source."""
        found = defaultdict(set)
        for link in self.rows("SELECT source, observation FROM links WHERE belief >= 0.5"):
            found[link.source].add(link.observation)
        return dict(found)

    def sources_of(self, name):
        """The believed sources that hold detections of this object."""
        return sorted(
            source for source, held in self.holdings().items() if any(n.startswith(f"{name}/") for n in held)
        )

    def whole(self, name, exposures):
        """The source of an object, which must hold exactly its detections."""
        [source] = self.sources_of(name)
        assert self.holdings()[source] == {f"{name}/{exposure}" for exposure in exposures}
        [star] = self.rows("SELECT * FROM stars WHERE source = %s", source)
        return star


@pytest.fixture
def sky(cli, conn, tmp_path):
    return Sky(cli, conn, tmp_path)


@pytest.fixture
def another_sky(command, new_catalog, tmp_path_factory):
    """another_sky(centre) gives a sky with a catalog of its own, and the same random numbers."""
    connections = []

    def another_sky(centre=(150.0, 30.0)):
        catalog = new_catalog()
        connections.append(catalog.connect())
        folder = tmp_path_factory.mktemp("sky")
        return Sky(lambda *words: command("--db", catalog.url, *words), connections[-1], folder, centre)

    yield another_sky
    for connection in connections:
        connection.close()
