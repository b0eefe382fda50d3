"""What a location may look like, and which backend serves it.

A location is a local path or `s3://bucket/key`. Both are taken literally, with no percent-decoding,
as the AWS command line takes them.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ridgepole.errors import InputError

BLOCK = 1 << 20
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")


class Entry(NamedTuple):
    """A stored file. `version` changes whenever its content does."""

    url: str
    size: int
    version: str


class Backend(Protocol):
    """What `local` and `s3` both do. They raise MissingError or StorageError."""

    def stat(self, url: str) -> Entry | None: ...
    def level(self, url: str) -> tuple[list[str], list[Entry]]: ...
    def walk(self, url: str, depth: int | None = None) -> Iterator[Entry]: ...
    def read(self, url: str, start: int, end: int | None) -> bytes: ...
    def read_ranges(
        self, url: str, starts: Sequence[int], ends: Sequence[int], gap: int
    ) -> list[bytes]: ...
    def write(self, url: str, blocks: Iterable[bytes]) -> None: ...
    def move(self, url: str, new_url: str) -> None: ...
    def delete(self, urls: Sequence[str], root: str) -> None: ...
    def clear(self, url: str) -> None: ...


def is_remote(url: str) -> bool:
    return url.startswith("s3://")


def normalize(location: str | os.PathLike[str]) -> str:
    """An absolute path or an S3 URL, without a closing slash.

    >>> normalize("S3://survey/2024/")
    's3://survey/2024'
    """
    text = os.fspath(location)
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a file name")
    scheme = _SCHEME.match(text)
    if scheme is None:
        path = os.path.expanduser(text)  # noqa: PTH111 (pathlib raises on an unknown user)
        # After a link, `..` leads to the parent of the link's target.
        return os.path.realpath(path) if ".." in path.split(os.sep) else os.path.abspath(path)  # noqa: PTH100, PTH206
    if scheme[1].lower() != "s3":
        raise InputError(f"{scheme[0]} locations are not supported: give a path or an s3:// URL")
    rest = text[scheme.end() :].rstrip("/")
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", rest.partition("/")[0], re.ASCII):
        # The text is not repeated, since it may hold a key and its secret before an @.
        raise InputError("an S3 URL is s3://BUCKET/KEY; credentials go in the environment")
    if {"", ".", ".."} & set(rest.split("/")) or not rest.isprintable():
        raise InputError(f"{text!r}: an S3 key cannot have an empty, '.' or '..' part")
    return f"s3://{rest}"


def backend(url: str) -> Backend:
    if is_remote(url):
        from ridgepole.storage import s3

        return s3
    from ridgepole.storage import local

    return local
