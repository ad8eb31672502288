"""Keeps other sites and other users of the machine away from the server."""

from __future__ import annotations

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 32 * 2**20
_RESPONSE_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """Lets a request through only if it comes from our own page.

    The Host check defeats DNS rebinding, the Origin check other sites, and the token other users of the machine. The
    page's own files hold nothing of the user's, and need no token.
    """

    def __init__(self, app: ASGIApp, *, port: int, token: str) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{host}:{port}".removesuffix(":80") for host in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The editor answers only its own page.", 403)
        if scope["method"] in ("GET", "HEAD") and not scope["path"].startswith("/api/"):
            return None
        if not secrets.compare_digest(headers.get("x-ftree-token", "").encode(), self._token.encode()):
            return PlainTextResponse("Open the address that ftree edit printed.", 403)
        length = headers.get("content-length", "")
        if not length.isdecimal() or "transfer-encoding" in headers:
            return PlainTextResponse("The request must state its length.", 411)
        if int(length) > MAX_REQUEST_BYTES:
            return PlainTextResponse(f"The request is larger than {MAX_REQUEST_BYTES >> 20} MB.", 413)
        return None
