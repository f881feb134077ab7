"""Reading a simulated scene."""

from astropy.coordinates import SkyCoord


def select(table, key, wanted):
    row_of = {value: row for row, value in enumerate(table[key])}
    rows = [row_of[value] for value in wanted]
    return {name: column[rows] for name, column in table.items()}


def real_detections(scene):
    """Each real detection, and its object."""
    truth = scene.truth
    return select(scene.detections, "id", truth["id"]), select(scene.objects, "object", truth["object"])


def sky(table):
    return SkyCoord(table["ra"], table["dec"], unit="deg")
