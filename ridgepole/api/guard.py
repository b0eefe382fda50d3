"""What every request passes first: the API key, the size of its body, and where it comes from."""

import hmac
from urllib.parse import unquote, urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ridgepole.api.problems import problem
from ridgepole.api.settings import Settings, is_loopback

COOKIE = "ridgepole_key"
_READING = ("GET", "HEAD")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._key = settings.api_key.get_secret_value().encode() if settings.api_key else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, received = HTTPConnection(scope), 0
        uploading = scope["method"] == "PUT" and scope["path"].startswith("/uploads/")
        limit = self._settings.max_upload_bytes if uploading else self._settings.max_body_bytes
        too_large = f"{'an upload' if uploading else 'a request'} may have {limit:,} bytes at most"

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        refusal = self._check_key(request) if self._key else _check_origin(request)
        if refusal is None and int(request.headers.get("content-length", 0)) > limit:
            refusal = problem(413, too_large)
        return await (refusal or self._app)(scope, counted, marked)

    def _check_key(self, request: HTTPConnection) -> Response | None:
        path = request.scope["path"]
        if path in ("/healthz", "/dashboard") or path.startswith("/dashboard/"):
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        offered = [request.headers.get("x-api-key", "")]
        if scheme.lower() == "bearer":
            offered.append(token.strip())
        if request.scope["method"] in _READING:  # for plain links; no other site can act with it
            offered.append(unquote(request.cookies.get(COOKIE, "")))
        if any(hmac.compare_digest(key.encode(), self._key or b"") for key in offered):
            return None
        detail = "send the API key as `Authorization: Bearer KEY`"
        return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})


def _check_origin(request: HTTPConnection) -> Response | None:
    """Without a key, keep out the web pages that the user's browser has open."""
    host, origin = request.headers.get("host", "localhost"), request.headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        return problem(403, "without an API key, this server answers only as localhost")
    if origin and origin.partition("://")[2] != host and request.scope["method"] not in _READING:
        return problem(403, "without an API key, this server takes no orders from other sites")
    return None
