"""Who may use the page: whoever has the printed address, and no other site or local user."""

import hmac

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",  # the rest of the policy is in the page
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class AccessControl:
    """Checks every request before any route sees it.

    The token is in the query and not in a cookie, which a browser would also send to any other
    port of this host. The Host check stops a site whose name has been pointed at 127.0.0.1.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        suffixes = [f":{port}", ""] if port == 80 else [f":{port}"]
        self._hosts = {name + suffix for name in (LOOPBACK, "localhost") for suffix in suffixes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal, 403, {"Connection": "close"}) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:
            return "Refused: the Host header does not name this server."
        if any(origin != f"http://{host}" for origin in request.headers.getlist("origin")):
            return "Refused: the request's Origin is another site."
        if not hmac.compare_digest(request.query_params.get("token", "").encode(), self._token):
            return "Refused: open the whole address that Skyhaul printed, with its token."
        return None
