import re
import signal
import socket
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import pytest
from served import served


def test_it_serves_on_loopback_until_interrupted(catalog):
    words = [sys.executable, "-m", "jobs.cli", "--db", catalog.url, "serve", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1]
            with closing(HTTPConnection("127.0.0.1", int(port))) as browser:
                browser.request("GET", "/")
                assert b"No sources yet" in browser.getresponse().read()
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0


def test_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, message = cli("serve", "--port", taken.getsockname()[1])
    assert code == 1
    assert "Choose another --port" in message


@pytest.mark.parametrize(("proxy", "believed"), [("127.0.0.1", True), ("127.0.0.2", False)])
def test_only_the_named_proxy_sets_the_public_address(catalog, proxy, believed):
    with served(catalog.url, "--proxy", proxy) as port:
        connection = HTTPConnection("127.0.0.1", port)
        told = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "sky.example.org"}
        connection.request("GET", "/tap/capabilities", headers=told)
        answer = connection.getresponse().read().decode()
    assert ("https://sky.example.org/tap" in answer, f"http://127.0.0.1:{port}/tap" in answer) == (
        believed,
        not believed,
    )
