"""The page's server, over HTTP."""

import contextlib
import logging
import socket
import time
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from deploy.server.web import connections, frames
from deploy.server.web.connections import MAX_CONNECTIONS
from deploy.server.web.feed import MAX_STREAMS
from deploy.server.web.routes import MAX_BODY_BYTES
from deploy.server.web.server import listen
from fronthaul.errors import InputError
from tests.waiting import LIMIT_S, eventually

KILL = {"kind": "kill", "target": "east"}
ROUTES = ["GET /", "GET /events", "GET /report", "POST /move", "POST /demand", "POST /fault"]


@pytest.fixture(scope="module")
def url(fleet):
    return urlsplit(fleet.web_url)


@pytest.fixture(scope="module")
def client(url):
    with httpx.Client(base_url=f"http://{url.netloc}", trust_env=False, timeout=LIMIT_S) as opened:
        yield opened


@pytest.mark.parametrize("route", [*ROUTES, "GET /nothing"])
def test_a_request_needs_the_token_our_host_and_no_other_origin(fleet, url, client, route):
    method, path = route.split()
    for query, headers, cause in [
        ("", {}, "token"),
        (url.query[:-1], {}, "token"),
        ("token=é", {}, "token"),
        (url.query, {"Host": f"other.test:{url.port}"}, "Host"),
        (url.query, {"Host": "127.0.0.1:1"}, "Host"),
        (url.query, {"Origin": "http://127.0.0.1:1"}, "Origin"),
        (url.query, {"Origin": "null"}, "Origin"),
    ]:
        answer = client.request(method, f"{path}?{query}", headers=headers, json=KILL)
        assert answer.status_code == 403 and cause in answer.text
    assert fleet.events() == []


def test_it_listens_on_loopback_only(url):
    listening = [each.laddr for each in psutil.Process().net_connections() if not each.raddr]
    assert [ip for ip, port in listening if port == url.port] == ["127.0.0.1"]


def test_a_taken_port_is_named(url):
    with pytest.raises(InputError, match=f"port {url.port}: Address already in use"):
        listen(url.port)


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/move", b'{"nfp": "wets", "x_m": 0, "y_m": 0}', 400, "west"),
        ("/move", b'{"nfp": "west", "x_m": 1e300, "y_m": 0}', 400, "x_m"),
        ("/demand", b'{"sc": "a", "rate_mbps": -1}', 400, "rate_mbps"),
        ("/demand", b'{"sc": "\xff", "rate_mbps": 1}', 400, "not valid"),
        ("/fault", b'{"kind": "melt", "target": "west"}', 400, "melt"),
        ("/fault", b'{"kind": "thaw", "target": "west"}', 400, "frozen"),
        ("/fault", b" " * (MAX_BODY_BYTES + 1), 413, "bytes"),
    ],
    ids=range(7),
)
def test_a_bad_request_is_told_its_cause(url, client, path, body, status, words):
    answer = client.post(f"{path}?{url.query}", content=body)
    assert answer.status_code == status and words in answer.text


def test_the_token_is_in_no_page_report_or_log(fleet, url, client, caplog):
    caplog.set_level(logging.DEBUG)
    page, report = (client.get(f"{path}?{url.query}").text for path in ("/", "/report"))
    assert "Skyhaul live" in page and "fleet (mdm2s)" in report
    logged = [each.getMessage() for each in caplog.records if not each.name.startswith("http")]
    logs = [log.read_text() for log in fleet.logs.glob("*.log")]
    assert logs and url.query.removeprefix("token=") not in "".join([page, report, *logged, *logs])


def test_streams_are_limited_and_a_closed_one_frees_its_place(url, client):
    def status(stack):
        return stack.enter_context(client.stream("GET", f"/events?{url.query}")).status_code

    with contextlib.ExitStack() as stack:
        assert [status(stack) for _ in range(MAX_STREAMS + 1)] == [200] * MAX_STREAMS + [503]
    with contextlib.ExitStack() as stack:
        for _ in range(MAX_STREAMS):
            eventually(lambda: status(stack) == 200)


def test_a_browser_that_stops_reading_is_dropped(url, monkeypatch):
    monkeypatch.setattr(connections, "STALLED_S", 0.05)
    monkeypatch.setattr(frames, "recent_events", lambda *_: [time.time(), "x" * 2**22])
    with socket.create_connection((url.hostname, url.port)) as stalled:

        def is_held():
            held = psutil.Process().net_connections()
            return any(each.raddr == stalled.getsockname() for each in held)

        eventually(is_held)
        stalled.sendall(f"GET /events?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
        assert stalled.recv(12) == b"HTTP/1.1 200"
        eventually(lambda: not is_held())


def test_idle_connections_are_limited_and_lock_nobody_out(url):
    with contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection((url.hostname, url.port), LIMIT_S))
            for _ in range(MAX_CONNECTIONS + 5)
        ]
        assert httpx.get(url.geturl(), trust_env=False, timeout=LIMIT_S).status_code == 200
        with contextlib.suppress(ConnectionResetError):
            assert idle[0].recv(1) == b""
