"""A catalog that was built from a simulation, held against that simulation's truth."""

import numpy as np
from psycopg import Connection

from catalog.arrays import NONE
from catalog.db.bulk import fetch
from catalog.db.sql import statements
from catalog.inference.agreement import Agreement, agreement
from catalog.kinds.simulation import Scene

SQL = statements(__file__)


def score_against(conn: Connection, scene: Scene) -> Agreement:
    """Score the believed linkages. The catalog must hold this scene alone."""
    believed = fetch(conn, SQL["believed"])
    truth, found = np.full((2, scene.detections["id"].max(initial=0) + 1), NONE)
    truth[scene.truth["id"]] = np.unique_inverse(scene.truth["object"])[1]
    found[believed["detection"]] = believed["linkage_id"]
    return agreement(truth, found)
