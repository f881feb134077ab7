"""The JSON API, described in OpenAPI."""

from importlib.metadata import version

from flask import Flask
from flask_smorest import Api

from api.v1 import ejections, forecasts, records, sources


def add_api(app: Flask) -> None:
    app.config.update(
        API_TITLE="Skyledger",
        API_VERSION=version("skyledger"),
        OPENAPI_VERSION="3.1.0",
        OPENAPI_URL_PREFIX="/api/v1",
    )
    api = Api(app)
    for module in (sources, forecasts, ejections, records):
        api.register_blueprint(module.routes)
