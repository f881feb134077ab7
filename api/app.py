"""The Flask application: its routes, and what it answers when something is wrong."""

from importlib.metadata import version
from typing import Any

import psycopg
from flask import Flask, Response
from flask.typing import ResponseReturnValue
from flask_smorest import Api
from psycopg_pool import ConnectionPool

from api.pages import pages
from api.routes import routes
from catalog.queries.sources import UnknownSourceError

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


def create_app(pool: ConnectionPool) -> Flask:
    app = Flask(__name__)
    app.extensions["pool"] = pool
    app.config.update(
        API_TITLE="Skyledger",
        API_VERSION=version("skyledger"),
        OPENAPI_VERSION="3.1.0",
        OPENAPI_URL_PREFIX="/api/v1",
    )
    Api(app).register_blueprint(routes)
    app.register_blueprint(pages)

    @app.errorhandler(UnknownSourceError)
    def unknown_source(error: UnknownSourceError) -> ResponseReturnValue:
        return _problem(404, "Not Found", str(error))

    @app.errorhandler(psycopg.OperationalError)
    def database_trouble(error: psycopg.OperationalError) -> ResponseReturnValue:
        app.logger.error("The database failed: %s", error)
        slow = isinstance(error, psycopg.errors.QueryCanceled)
        message = "The query took too long. Narrow it." if slow else "The database does not answer."
        return _problem(503, "Service Unavailable", message)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    return app


def _problem(code: int, status: str, message: str) -> tuple[dict[str, Any], int]:
    """An error in the form that flask-smorest gives its own."""
    return {"code": code, "status": status, "message": message}, code
