"""A catalog behind a real server on loopback, and a client for it."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

SKYLEDGER = Path(sys.executable).with_name("skyledger")


def skyledger(catalog: Path | str, *words: object) -> None:
    """Run a command that must succeed."""
    subprocess.run([SKYLEDGER, "--db", catalog, *map(str, words)], check=True, capture_output=True)


@contextmanager
def served(catalog: Path, *options: str) -> Iterator[int]:
    """The port on which `skyledger serve` answers meanwhile."""
    words = [SKYLEDGER, "--db", catalog, "serve", "--port", "0", *options]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r":(\d+)/", server.stdout.readline())[1])
        finally:
            server.terminate()


class Client:
    """One connection that is kept alive."""

    def __init__(self, port: int) -> None:
        self.connection = HTTPConnection("127.0.0.1", port, timeout=120)

    def text(self, path: str, **query: object) -> str:
        self.connection.request("GET", f"{path}?{urlencode(query)}")
        answer = self.connection.getresponse()
        body = answer.read().decode()
        if answer.status != 200:
            raise RuntimeError(f"{path} {query} gave {answer.status}: {body[:200]}")
        return body

    def json(self, path: str, **query: object) -> Any:
        return json.loads(self.text(path, **query))
