"""Swap a job's staged files into its output folder: all of them, or none.

Tasks write finished files to a hidden folder inside the output, so the swap needs no more space
than they already took. It sets the earlier result aside, report first, and moves the new one in,
report last. So wherever `report.json` exists, the files it lists are whole and belong to it. A
journal lets a swap that failed, or was killed, be undone. Each step is on the disk before the
next begins, and the earlier result goes only after the last, so a power cut leaves one of the two.
"""

import hashlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import orjson

from ridgepole.errors import InputError, StorageError
from ridgepole.storage import Store, is_remote

REPORT = "report.json"
STAGING = ".ridgepole-staging"
_JOURNAL = f"{STAGING}/journal.json"
_PREVIOUS = f"{STAGING}/previous"
_MARK, _MARK_WINDOW = b"Ridgepole", 1 << 17


def staging(out: Store, key: str) -> Store:
    """Where the job with this fingerprint puts its files, under their final names."""
    return out.child(f"{STAGING}/{key}")


def commit(
    out: Store, key: str, report: dict[str, Any], amending: Iterable[str] | None = None
) -> dict[str, Any]:
    """Publish the staged files, and return the report as written, with its list of files.

    With `amending` it stays the same job's result, and keeps those of its files unless staged.
    """
    recover(out)
    earlier = _earlier_report(out)
    staged = staging(out, key).sizes()
    staged.pop(REPORT, None)
    listed = {file["name"] for file in earlier.get("files", [])}
    present = _present(out, {*listed, *staged, REPORT})
    ours = listed & present.keys()
    _refuse_foreign(out, {name: present[name] for name in (staged.keys() & present.keys()) - ours})

    # A job that resumes after it published does not stage its finished files again.
    kept = ours - staged.keys() if earlier.get("fingerprint") == key else set()
    if amending is not None:
        kept = ours.intersection(amending) - staged.keys()
    job = key if amending is None else earlier["fingerprint"]
    sizes = {name: present[name] for name in kept} | staged
    files = [{"name": name, "size": sizes[name]} for name in sorted(sizes)]
    report = {**report, "generator": _MARK.decode(), "fingerprint": job, "files": files}
    text = orjson.dumps(report, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
    old = sorted(((ours - kept) | staged.keys() | {REPORT}) & present.keys())
    journal = {"version": 1, "key": key, "old": old, "new": sorted(staged), "hash": _hash(text)}
    out.put(f"{STAGING}/{key}/{REPORT}", text)
    out.flush(f"{STAGING}/{key}/{name}" for name in (*staged, REPORT))
    out.put(_JOURNAL, orjson.dumps(journal))
    out.flush([_JOURNAL])
    try:
        _move(out, {REPORT} & set(old), "", f"{_PREVIOUS}/")
        _move(out, set(old) - {REPORT}, "", f"{_PREVIOUS}/")
        _move(out, staged, f"{STAGING}/{key}/", "")
        _move(out, [REPORT], f"{STAGING}/{key}/", "")
    except BaseException:
        with suppress(StorageError):  # the journal stays, and the next commit undoes the swap
            recover(out)
        raise
    with suppress(StorageError):  # the result stands; the next commit tidies up
        recover(out)
    return report


def recover(out: Store) -> None:
    """Tidy up after a swap that finished, or undo one that did not."""
    hidden = out.sizes(STAGING)
    if _JOURNAL not in hidden:
        return
    try:
        journal = orjson.loads(out.get(_JOURNAL))
    except orjson.JSONDecodeError:  # the power went before it was flushed, so nothing has moved
        out.delete([_JOURNAL])
        return
    folder = f"{STAGING}/{journal['key']}"
    staged, previous = _inside(hidden, folder), _inside(hidden, _PREVIOUS)
    present = _present(out, {*journal["old"], *journal["new"], REPORT})
    if REPORT not in staged and REPORT in present and _hash(out.get(REPORT)) == journal["hash"]:
        out.flush([REPORT])  # its job may have been killed just before it did so
        out.clear(_PREVIOUS)
        out.clear(folder)
        out.delete(set(journal["old"]) - present.keys())  # gone already, but not their folders
    else:
        unmoved = set(journal["old"]) - previous.keys()
        for names in ([REPORT], journal["new"]):
            arrived = (set(names) & present.keys()) - unmoved
            out.delete(arrived & staged.keys())  # a bucket moves by copying, so both can exist
            _move(out, arrived - staged.keys(), "", f"{folder}/")
        _move(out, previous.keys() - {REPORT}, f"{_PREVIOUS}/", "")
        _move(out, previous.keys() & {REPORT}, f"{_PREVIOUS}/", "")
    out.delete([_JOURNAL])


def _earlier_report(out: Store) -> dict[str, Any]:
    try:
        report = orjson.loads(out.get(REPORT))
    except FileNotFoundError:
        return {}
    except orjson.JSONDecodeError:
        report = None
    if not isinstance(report, dict) or report.get("generator") != _MARK.decode():
        raise _foreign(out, REPORT)
    return report


def _refuse_foreign(out: Store, sizes: dict[str, int]) -> None:
    """A file that no report lists is replaced only if it names Ridgepole near its start or end."""
    for name, size in sorted(sizes.items()):
        windows = (0, min(size, _MARK_WINDOW)), (max(0, size - _MARK_WINDOW), size)
        if size and not any(_MARK in out.get(name, start, end) for start, end in windows):
            raise _foreign(out, name)


def _foreign(out: Store, name: str) -> InputError:
    return InputError(
        f"{out.url}/{name} was not written by Ridgepole and would be replaced: "
        "move it, or choose another output folder"
    )


def _move(out: Store, names: Iterable[str], source: str, target: str) -> None:
    names = sorted(names)
    with ThreadPoolExecutor(16) as pool:
        each = pool.map if is_remote(out.url) else map
        list(each(lambda name: out.move(source + name, target + name), names))
    out.flush(folder + name for folder in (target, source) for name in names)


def _present(out: Store, names: set[str]) -> dict[str, int]:
    """The sizes of those that exist. OUT may hold a great deal else, so it is not listed whole."""
    sizes: dict[str, int] = {}
    for top in {name.split("/")[0] for name in names} - {"", ".", ".."}:
        if top not in names:
            sizes |= out.sizes(top)
        elif out.exists(top):
            sizes[top] = out.file(top).size
    return {name: size for name, size in sizes.items() if name in names}


def _inside(sizes: dict[str, int], folder: str) -> dict[str, int]:
    prefix = f"{folder}/"
    return {name[len(prefix) :]: size for name, size in sizes.items() if name.startswith(prefix)}


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
