"""The home page, and the answers to its search box."""

import re
from dataclasses import dataclass
from functools import partial

from flask import current_app, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from psycopg import Connection

from api.database import reading
from api.pages import addresses, wording
from api.pages.addresses import Leaf
from api.pages.body import preview, reels
from api.pages.charts.canvas import Chart
from api.pages.charts.maps import catalog_maps, cone_map
from catalog.errors import InputError
from catalog.formats.coordinates import Cone, parse_cone
from catalog.formats.designations import CATALOG_ID
from catalog.kinds.registry import KIND_NAMES
from catalog.queries import finding
from catalog.queries.finding import Filters
from catalog.queries.overview import Dots, Overview, read_overview

ROWS = 15
MOST_NAMES = 200
MOST_IN_CONE = 3000
"""About. A cone that would hold more is narrowed, so that no search reads much of a large catalog."""
CHOICES = {
    "kind": {kind: f"{kind}s" for kind in KIND_NAMES},
    "origin": wording.ORIGINS,
    "min_belief": {share: f"at least {100 * float(share):g}%" for share in ("0.5", "0.9", "0.99", "0.999")},
}


@dataclass(frozen=True)
class Front:
    """The part of the home page that changes only with the revision."""

    overview: Overview
    maps: list[Chart]


def read_front(conn: Connection) -> Front:
    overview = read_overview(conn)
    return Front(overview, catalog_maps(overview.sample) if len(overview.sample) else preview(conn))


def home() -> ResponseReturnValue:
    kind, origin, min_belief = (addresses.choice(name, choices) for name, choices in CHOICES.items())
    filters = Filters(kind, origin, float(min_belief) if min_belief else None)
    with reading() as conn:
        if query := addresses.text("q"):
            return _search(conn, query, filters)
        front, bodies = _front(conn), reels(conn)
        newest = partial(finding.newest, conn, front.overview.zones, filters)
        leaf = Leaf.of_query(newest, "source_number", ROWS)
    return render_template(
        "home.html", overview=front.overview, maps=front.maps, leaf=leaf, choices=CHOICES, bodies=bodies
    )


def _front(conn: Connection) -> Front:
    front: Front = current_app.extensions["front"].get(conn)
    return front


def _search(conn: Connection, query: str, filters: Filters) -> ResponseReturnValue:
    """An exact name goes before coordinates, and those before the start of a name."""
    exact = finding.named(conn, query)
    if not exact and (asked := re.fullmatch(r"(?i)obs(?:ervation)? ?([0-9]+)", query)):
        return redirect(url_for("pages.observation", observation_id=asked[1]))
    if not exact and query.lower() in reels(conn):
        return redirect(url_for("pages.body", name=query.lower()))
    cone, problem = None, None
    try:
        cone = None if exact else parse_cone(query)
    except InputError as error:
        problem = str(error)
    if cone:
        return _cone_page(conn, cone, filters)

    taken = {row["linkage_id"] for row in exact}
    begun = finding.starting_with(conn, query, filters, MOST_NAMES)
    rows = [*filter(filters.admits, exact), *(row for row in begun if row["linkage_id"] not in taken)]
    if len(exact) == len(rows) == 1 and filters == Filters():
        matched = exact[0]["matched"]  # A former id stays in the address, so that the page can explain it.
        name = matched if re.match(CATALOG_ID, matched) else exact[0]["source"]
        return redirect(url_for("pages.source", name=name))
    problem = None if rows else problem
    page = render_template(
        "search.html", leaf=Leaf.of_list(rows, ROWS), choices=CHOICES, problem=problem, most_names=MOST_NAMES
    )
    return page, 400 if problem else 200


def _cone_page(conn: Connection, asked: Cone, filters: Filters) -> str:
    cone = _front(conn).overview.sample.narrowed(asked, MOST_IN_CONE)
    rows = finding.in_cone(conn, cone, filters, limit=3 * MOST_IN_CONE)  # The sample may be out of date.
    return render_template(
        "cone.html",
        asked=asked,
        cone=cone,
        count=len(rows),
        map=cone_map(cone, Dots.of(rows)),
        leaf=Leaf.of_list(rows, ROWS),
        choices=CHOICES,
    )
