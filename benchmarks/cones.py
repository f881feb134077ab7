"""Cone searches and cross-matches beside Q3C, in one server and on the same stars.

    .venv/bin/python benchmarks/cones.py [--sources 1000000]

The stars are imported, and copied to a plain table that is indexed and clustered as Q3C's manual asks.
`sky_cone` is timed on that table too, with its own index. `cone_search` does more: it gives whole sources,
and sorts them. Every answer must be Q3C's.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import LiteralString

import numpy as np
import psycopg
from served import skyledger
from stock import installed, stock_server

from catalog.formats.scenes import write_table
from catalog.kinds.simulation import scatter
from catalog.sky.directions import ARCSEC, ra_dec, unit_vectors

SETTINGS = "jit=off", "shared_buffers=1GB", "random_page_cost=1.1", "max_parallel_workers_per_gather=0"
CONES, MATCHES, ROUNDS = 300, 100_000, 3
CORNERS = [(0.0, 0.0), (359.999, 45.0), (12.0, 90.0), (200.0, -89.99)]
PREPARE = """
    SET search_path = public, skyledger;
    CREATE TABLE plain AS SELECT linkage_id, ra, "dec" FROM sources;
    CREATE INDEX by_q3c ON plain (q3c_ang2ipix(ra, "dec"));
    CLUSTER plain USING by_q3c;
    CREATE INDEX ON plain USING spgist (point(ra, "dec") kd_point_ops);
    CREATE TABLE mine (n int, ra float8, "dec" float8)
"""
CONE: dict[str, LiteralString] = {
    "Q3C": 'SELECT linkage_id FROM plain WHERE q3c_radial_query(ra, "dec", %s, %s, %s)',
    "sky_cone": 'SELECT linkage_id FROM plain WHERE sky_cone(ra, "dec", %s, %s, %s)',
    "whole sources": "SELECT linkage_id FROM cone_search(%s, %s, %s)",
}
MATCH: dict[str, LiteralString] = {
    "Q3C": "SELECT n, linkage_id FROM mine m, plain p WHERE q3c_join(m.ra, m.dec, p.ra, p.dec, %s)",
    "sky_cone": "SELECT n, linkage_id FROM mine m, plain p WHERE sky_cone(p.ra, p.dec, m.ra, m.dec, %s)",
    "whole sources": "SELECT n, linkage_id FROM mine m, cone_search(m.ra, m.dec, %s)",
}


def compare(
    conn: psycopg.Connection, task: str, queries: dict[str, LiteralString], asked: list[tuple]
) -> None:
    """Print one row. Each time is the least of a few rounds, which are taken in turn."""
    seconds, answers = dict.fromkeys(queries, np.inf), {}
    for _ in range(ROUNDS):
        for name, query in queries.items():
            start = time.perf_counter()
            rows = [conn.execute(query, one, prepare=False).fetchall() for one in asked]
            seconds[name] = min(seconds[name], time.perf_counter() - start)
            answers[name] = [sorted(some) for some in rows]
    if wrong := [name for name in queries if answers[name] != answers["Q3C"]]:
        raise SystemExit(f"{task}: the rows of {' and '.join(wrong)} are not Q3C's.")
    ratios = "".join(f"{seconds[name] / seconds['Q3C']:15.2f}" for name in queries)
    print(f"{task:32}{sum(map(len, answers['Q3C'])):10,}{seconds['Q3C']:8.2f}{ratios}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sources", type=int, default=1_000_000, help="all over the sky")
    count, random = parser.parse_args().sources, np.random.default_rng(0)
    extension = "/usr/share/postgresql/{}/extension/q3c.control"
    if not (having := [path for path in installed() if Path(extension.format(path.parent.name)).exists()]):
        print("Q3C is missing, so there is no ratio. Debian packages it as `postgresql-15-q3c`, and so on.")
        return
    ra, dec = random.uniform(0, 360, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))
    with stock_server(having[-1], *SETTINGS) as url, tempfile.TemporaryDirectory() as scratch:
        write_table({"name": np.arange(count), "ra": ra, "dec": dec}, path := Path(scratch, "stars.csv"))
        skyledger(url, "import", path, "--epoch", 2016)
        with psycopg.connect(url, user="admin", autocommit=True) as conn:
            conn.execute("CREATE EXTENSION q3c")
            conn.execute(PREPARE)
            near = ra_dec(scatter(random, unit_vectors(ra[:MATCHES], dec[:MATCHES]), 1.4 * ARCSEC))
            mine = "INSERT INTO mine SELECT n, a, d FROM unnest(%s, %s) WITH ORDINALITY AS given (a, d, n)"
            conn.execute(mine, [column.tolist() for column in near])
            conn.execute("VACUUM ANALYZE")

            print(f"{count:,} stars. Times are over Q3C's.")
            print(f"{'':32}{'rows':>10}{'Q3C s':>8}{''.join(f'{name:>15}' for name in CONE)}")
            centres = [*CORNERS, *zip(ra[:CONES].tolist(), dec[:CONES].tolist(), strict=True)]
            for name, radius in ("10 arcsec", 10 / 3600), ("1 degree", 1.0):
                compare(conn, f"Cones of {name}", CONE, [(*centre, radius) for centre in centres])
            compare(conn, f"{len(near[0]):,} matched to 1 arcsec", MATCH, [(1 / 3600,)])


if __name__ == "__main__":
    main()
