"""Keeping other users of the machine, and other sites in the browser, away from the recordings."""

import secrets
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY_BYTES = 4096
"""A decision names its beats by a number or a span, so no request needs more."""

_ANSWER_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",  # recordings stay out of the browser's cache
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def refusal(status: HTTPStatus, reason: str) -> JSONResponse:
    """Return the answer to a request that is not carried out."""
    return JSONResponse({"error": reason.encode(errors="replace").decode()}, status)


class Guard:
    """Passes on only the requests that have the token, are meant for this server, and come from its own page.

    The token is the first part of the path. A cookie would also be sent to every other port of this machine.

    Args:
        app: What answers the requests that pass.
        host: The server's address and port, as `127.0.0.1:8000`.
        token: The secret.
    """

    def __init__(self, app: ASGIApp, host: str, token: str) -> None:
        self._app = app
        self._host = host.removesuffix(":80")  # as browsers write it
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _ANSWER_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._refusal_of(scope) or self._app
        await answer(scope, receive, send_with_headers)

    def _refusal_of(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        # Another site can point its own name at 127.0.0.1, and then counts as the same origin.
        if headers.getlist("host") != [self._host]:
            return refusal(HTTPStatus.FORBIDDEN, f"This server answers only as {self._host}.")
        if headers.getlist("origin") not in ([], [f"http://{self._host}"]):
            return refusal(HTTPStatus.FORBIDDEN, "Requests from other sites are refused.")
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._token.encode()):
            return refusal(HTTPStatus.FORBIDDEN, "Open the whole address that ecg-review printed at its last start.")
        if "transfer-encoding" in headers:
            return refusal(HTTPStatus.LENGTH_REQUIRED, "A request must state its length.")
        if int(headers.get("content-length", "0")) > LARGEST_BODY_BYTES:
            return refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"A request may have {LARGEST_BODY_BYTES} bytes.")
        if scope["method"] == "POST" and headers.get("content-type", "").partition(";")[0] != "application/json":
            return refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "A request must be of the type application/json.")
        return None
