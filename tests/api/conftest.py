import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from werkzeug.serving import make_server

from api.app import open_app
from catalog.settings import Settings


@pytest.fixture
def client(catalog, small_catalog):
    with open_app(catalog, Settings()) as app:
        yield app.test_client()


@pytest.fixture
def small_body(conn, small_catalog):
    """Adds the rows of small_body.sql."""
    conn.execute((Path(__file__).parents[1] / "small_body.sql").read_bytes())


@pytest.fixture(scope="session")
def serving():
    """`with serving(catalog) as url` answers real requests on loopback."""

    @contextmanager
    def serving(catalog):
        with open_app(catalog, Settings()) as app:
            server = make_server("127.0.0.1", 0, app, threaded=True)
            thread = threading.Thread(target=server.serve_forever)
            thread.start()
            try:
                yield f"http://127.0.0.1:{server.port}"
            finally:
                server.shutdown()
                thread.join()

    return serving
