"""The files of a result's basis: what it was computed from, kept in its folder for an update.

They are named by their content, and report.json names the index that lists the others. So the
basis changes in the same instant as the result, whole or not at all.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

import orjson

from ridgepole.digest import content_digest
from ridgepole.errors import StorageError
from ridgepole.storage import Store, is_remote
from ridgepole.storage.overlap import read_ahead
from ridgepole.workers.publish_commit import REPORT

BASIS = ".ridgepole-basis"  # the folder in a result
NEW_BASIS = "basis"  # the folder in a job's scratch store


def put_named(store: Store, data: bytes, ending: str) -> str:
    """Store a file under the digest of its content, and give that name."""
    name = f"{content_digest(data)}.{ending}"
    store.put(name, data)
    return name


def get_named(store: Store, name: str) -> bytes | None:
    """The file that `put_named` stored; None if it is missing or damaged."""
    try:
        data = store.get(name)
    except FileNotFoundError:
        return None
    return data if name.startswith(f"{content_digest(data)}.") else None


def carry_over(result: Store, scratch: Store, name: str) -> bytes | None:
    """Bring a file of a result's basis into the scratch store. None if it is not whole."""
    earlier, new = result.child(BASIS), scratch.child(NEW_BASIS)
    if (data := get_named(earlier, name)) is None:
        return None
    if is_remote(result.url) or is_remote(scratch.url):
        new.put(name, data)
    else:
        earlier.copy(name, new)
    return data


def fetch_files(result: Store, scratch: Store, names: Sequence[str]) -> list[str]:
    """Carry files over, and give the names of those that are not whole."""
    contents = read_ahead(result.url, partial(carry_over, result, scratch), names)
    return [name for name, data in zip(names, contents, strict=True) if data is None]


@contextmanager
def installed(scratch: Store, out: Store, index: str | None) -> Iterator[None]:
    """Have the basis with this index in `out` while its result is committed.

    Afterwards only the basis of the result that stands is left.
    """
    new, basis = scratch.child(NEW_BASIS), out.child(BASIS)
    names, before = _listed(new, index) if index else set(), set(basis.names())
    try:
        list(read_ahead(out.url, lambda name: new.copy(name, basis), names))
        basis.flush(names)
        yield
    except BaseException:
        with suppress(StorageError):
            if index and not (out.exists(REPORT) and index.encode() in out.get(REPORT)):
                out.delete(f"{BASIS}/{name}" for name in names - before)
        raise
    with suppress(StorageError):  # the result stands, and the next job tidies up
        out.delete(f"{BASIS}/{name}" for name in before - names)


def _listed(basis: Store, index: str) -> set[str]:
    content = orjson.loads(basis.get(index))
    stored = (tile[part] for tile in content["tiles"].values() for part in ("models", "ledger"))
    return {index, *stored, *content["encoded"].values()}
