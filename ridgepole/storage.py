"""One way to read and write files, in a local folder or under an S3 prefix."""

from collections.abc import Iterable
from pathlib import Path

import obstore
from obstore.store import LocalStore, S3Store


class Store:
    """The objects under a folder or an `s3://` prefix. Writes are atomic."""

    def __init__(self, url: str) -> None:
        remote = url.startswith("s3://")
        self.url = url.rstrip("/") if remote else str(Path(url).absolute())
        self._store = S3Store.from_url(self.url) if remote else LocalStore(self.url, mkdir=True)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Store, (self.url,)

    def child(self, prefix: str) -> "Store":
        return Store(f"{self.url}/{prefix}")

    def get(self, name: str, start: int = 0, end: int | None = None) -> bytes:
        if end is not None:
            return bytes(obstore.get_range(self._store, name, start=start, end=end))
        return bytes(obstore.get(self._store, name).bytes())[start:]

    def put(self, name: str, data: bytes | Path | Iterable[bytes]) -> None:
        obstore.put(self._store, name, data)

    def names(self, prefix: str = "") -> list[str]:
        return sorted(item["path"] for page in obstore.list(self._store, prefix) for item in page)

    def delete(self, names: Iterable[str]) -> None:
        obstore.delete(self._store, list(names))
