"""Serving the application with waitress."""

import ipaddress
import logging
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import waitress

from api.app import open_app
from api.database import CONNECTIONS
from api.vo.limits import HELD_THREADS
from catalog.db.connection import Catalog
from catalog.errors import CatalogError, InputError
from catalog.settings import Settings

MOST_CLIENTS = 400
"""Far more than the threads, so that those who wait cannot shut the others out."""
_FORWARDED = "x-forwarded-for x-forwarded-host x-forwarded-proto"


def serve(
    catalog: Catalog,
    settings: Settings,
    host: str = "127.0.0.1",
    port: int = 8000,
    proxy: str | None = None,
    ready: Callable[[str], None] = lambda _: None,
) -> None:
    """Tell `ready` the address, print it, and answer requests until Ctrl-C. Port 0 takes any free one.

    Only the client at the address `proxy` is believed about the public scheme and host.
    """
    trust = {"trusted_proxy": _address(proxy), "trusted_proxy_headers": _FORWARDED} if proxy else {}
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A queue of requests is no fault.
    with _listen(host, port) as listener, open_app(catalog, settings) as app:
        server = waitress.create_server(
            app,
            sockets=[listener],
            threads=CONNECTIONS + HELD_THREADS,
            connection_limit=MOST_CLIENTS,
            max_request_body_size=1 << 16,
            **trust,
        )
        shown = f"[{host}]" if ":" in host else host
        ready(home := f"http://{shown}:{listener.getsockname()[1]}/")
        sys.stdout.write(f"Serving on {home} until Ctrl-C\n")
        sys.stdout.flush()
        with _telling(app.extensions["tap"].stopping):
            server.run()


@contextmanager
def _telling(stopping: threading.Event) -> Iterator[None]:
    """Set the event on Ctrl-C at once, since waitress then waits for the queries that it would end."""

    def interrupt(*_: object) -> None:
        stopping.set()
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _address(proxy: str) -> str:
    try:
        return str(ipaddress.ip_address(proxy))
    except ValueError:
        raise InputError(f"--proxy {proxy!r} is not an IP address, such as 127.0.0.1.") from None


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (socket.gaierror, UnicodeError) as error:
        raise InputError(f"--host {host!r} is not an address or a known name.") from error
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        raise CatalogError(
            f"Cannot listen on port {port} of {host}: {error.strerror}. Choose another --port or --host."
        ) from error
