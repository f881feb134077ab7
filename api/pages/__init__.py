"""The pages, rendered on the server."""

from flask import Blueprint, Flask, current_app
from flask.typing import RouteCallable

from api.pages import addresses, body, home, records, reference, source, wording
from api.pages.errors import add_error_pages
from api.pages.keeping import Kept
from catalog.queries.bodies import read_reels

ROUTES: dict[str, RouteCallable] = {
    "/": home.home,
    "/sources/<path:name>": source.source,  # A path, because a comet's name holds a slash.
    "/outlooks/<path:name>": source.outlook,
    "/bodies/<path:name>": body.body,
    "/stretches/<path:name>": body.stretch,
    "/observations/<observation_id>": records.observation,
    "/jobs": records.jobs,
    "/jobs/<int:number>": records.revision,
    "/favicon.ico": lambda: current_app.send_static_file("icon.svg"),  # Asked for beside a JSON answer.
    "/api/v1/docs": reference.reference,
    "/api/v1/docs/try": reference.try_route,
}


def add_pages(app: Flask) -> None:
    pages = Blueprint("pages", __name__)
    for path, view in ROUTES.items():
        pages.add_url_rule(path, view_func=view)
    add_error_pages(pages)
    app.register_blueprint(pages)
    app.extensions["front"] = Kept(home.read_front)
    app.extensions["reels"] = Kept(read_reels)
    app.jinja_env.filters.update({function.__name__: function for function in wording.FILTERS})
    app.jinja_env.globals.update(api=addresses.api, here=addresses.here)
