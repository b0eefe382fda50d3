"""The dashboard: static pages that use the public API, and deck.gl from the pydeck wheel."""

import importlib.util
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, RedirectResponse

router = APIRouter(include_in_schema=False)

# Not from `mimetypes`, which on Windows may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# The browser itself keeps the page offline, and keeps text from ever running as a script.
_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@router.get("/dashboard")
def page() -> FileResponse:
    return asset("index.html")


@router.get("/dashboard/")
def page_with_slash() -> RedirectResponse:
    """The page's links are relative, so that it works under a proxy's prefix too."""
    return RedirectResponse("../dashboard")


@router.get("/dashboard/{name}")
def asset(name: str) -> FileResponse:
    path = _assets().get(name)
    if path is None:
        raise HTTPException(404, "The dashboard has no such file.")
    return FileResponse(path, media_type=_TYPES[path.suffix], headers=_HEADERS)


@cache
def _assets() -> dict[str, Path]:
    own = Path(__file__).with_name("static").iterdir()
    assets = {path.name: path for path in own if path.suffix in _TYPES}
    # Found without importing pydeck, which would bring numpy and jinja2 into the API process.
    pydeck = importlib.util.find_spec("pydeck")
    if pydeck and pydeck.origin:
        assets["deck.js"] = Path(pydeck.origin).parent / "nbextension/static/index.js"
    return assets
