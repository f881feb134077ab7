"""Put the newer orbits that `import` has left in the place of their objects' priors."""

import numpy as np
from psycopg import sql

from catalog.arrays import Ints, distinct
from catalog.db.backlog import queue_linkages
from catalog.db.bulk import copy_in, fetch
from catalog.db.revisions import Revision
from catalog.db.sql import statements
from catalog.kinds.base import Kind, States
from catalog.kinds.registry import kind_named
from catalog.sky.time import SECOND

SQL = statements(__file__)

CATALOG_MAG_ERROR = 0.1
"""A catalog's magnitude stands in for one measured elsewhere, at another time and through other glass."""
SAME_EPOCH_DAYS = SECOND
ORBITS_AT_ONCE = 100_000


def take_up_renewals(rev: Revision) -> Ints:
    """Give the linkages whose orbits were replaced. The caller holds the loop's lock.

    A linkage without observations is its prior, and changes at once. `match` refits the others.
    """
    replaced = [np.empty(0, dtype=np.int64)]
    while waiting := rev.conn.execute(SQL["next_kind"]).fetchone():
        replaced.append(_replace(rev, kind_named(waiting[0])))
    return distinct(np.concatenate(replaced))


def _replace(rev: Revision, kind: Kind) -> Ints:
    conn = rev.conn
    values = {"kind": kind.name, "most": ORBITS_AT_ONCE, "same_epoch": SAME_EPOCH_DAYS}
    values |= {"revision": rev.id, "mag_err": CATALOG_MAG_ERROR}

    def run(*steps: str) -> None:
        for step in steps:
            conn.execute(SQL[step], values, prepare=False)

    run("stage", "take", "analyze", "replace_priors", "forget_magnitudes", "add_magnitudes")
    ids = fetch(conn, SQL["staged"])["id"]
    run("keep_unobserved", "replace_fits")
    forget = sql.SQL(SQL["forget_descriptions"]).format(sql.Identifier("ledger", kind.table))
    conn.execute(forget, prepare=False)
    new = fetch(conn, SQL["fits"])
    run("unstage")
    if len(new["id"]):
        covariance = new["covariance"].reshape(-1, kind.parameters, kind.parameters)
        described = kind.describe(States(new["epoch_mjd"], new["state"], covariance), new["mag"], new["band"])
        copy_in(conn, f"ledger.{kind.table}", {"linkage_id": new["id"], **described})
    if kind.hazards:
        queue_linkages(conn, "score", ids, kind.name)
    return ids
