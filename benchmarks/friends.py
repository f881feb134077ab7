"""Friends of friends, as a survey scientist would write it with SciPy: from a CSV file to a CSV file.

.venv/bin/python benchmarks/friends.py DETECTIONS GROUPS RADIUS_ARCSEC
"""

import sys

import numpy as np
from pyarrow import csv
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


def main(detections: str, groups: str, radius_arcsec: str) -> None:
    table = csv.read_csv(detections)
    ra, dec = (np.radians(table[name].to_numpy()) for name in ("ra", "dec"))
    points = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    pairs = KDTree(points).query_pairs(np.radians(float(radius_arcsec) / 3600), output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), dtype=bool), pairs.T), shape=(len(points), len(points)))
    csv.write_csv(table.append_column("GroupID", [connected_components(graph, directed=False)[1]]), groups)


if __name__ == "__main__":
    main(*sys.argv[1:])
