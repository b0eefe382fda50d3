"""A job's hidden folders inside its output: kept after an interruption, gone after a success."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from ridgepole.errors import StorageError
from ridgepole.storage import Store, is_remote, list_level
from ridgepole.workers.basis_files import installed
from ridgepole.workers.publish_commit import REPORT, STAGING, commit, staging

SCRATCH = ".ridgepole-scratch"
_STARTED, _PUBLISHED = "started", "published.json"


@dataclass(frozen=True)
class EarlierResult:
    """A folder, and the report of the result that it held when the job began."""

    folder: Store
    report: dict[str, Any] | None

    @classmethod
    def open(cls, folder: Store) -> "EarlierResult":
        with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
            report = orjson.loads(folder.get(REPORT))
            return cls(folder, report if report["generator"] == "Ridgepole" else None)
        return cls(folder, None)


class Workspace:
    """`scratch` and `staged` belong to the inputs and settings whose fingerprint is `key`."""

    def __init__(self, out: Store, key: str, earlier: EarlierResult) -> None:
        self._out, self._key, self.earlier = out, key, earlier
        self.scratch, self.staged = out.child(f"{SCRATCH}/{key}"), staging(out, key)
        if self._outdated():
            self.discard()
        self.is_resumed = self.has_finished_tasks()
        self.scratch.put(_STARTED, b"")

    def complete_report(self) -> dict[str, Any] | None:
        """The report of the result that the output holds, if that is a complete one."""
        with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
            report = orjson.loads(self._out.get(REPORT))
            return report if report["complete"] is True else None
        return None

    def finished_before(self) -> dict[str, Any] | None:
        report = self.complete_report()
        return report if report and report["fingerprint"] == self._key else None

    def publish(self, report: dict[str, Any], *, keep: bool) -> dict[str, Any]:
        """Swap the result in and remove all scratch data, or with `keep`, all but this job's."""
        with installed(self.scratch, self._out, report.get("basis")):
            report = commit(self._out, self._key, report)
        with suppress(StorageError):  # the result stands, and the next job tidies up
            if keep:
                self.scratch.put(_PUBLISHED, orjson.dumps(report["files"]))
            for key in _keys(self._out):
                if not keep or key != self._key:
                    _remove(self._out, key)
        return report

    def has_finished_tasks(self) -> bool:
        return bool(list_level(self.scratch.child("done").url)[0])

    def discard(self) -> None:
        _remove(self._out, self._key)

    def _outdated(self) -> bool:
        """Whether files were taken away that this job's finished tasks are meant to have left."""
        if not self.scratch.exists(_PUBLISHED):
            return False
        sizes = self._out.sizes()
        files = orjson.loads(self.scratch.get(_PUBLISHED))
        return any(sizes.get(file["name"]) != file["size"] for file in files)


def remove_all(out: Store) -> None:
    """Remove an output folder, starting with what vouches for the rest."""
    out.delete([REPORT])
    for key in _keys(out):
        _remove(out, key)
    out.clear()


def _keys(out: Store) -> list[str]:
    return [url.rpartition("/")[2] for url in list_level(out.child(SCRATCH).url)[0]]


def _remove(out: Store, key: str) -> None:
    """The marks of finished tasks go first, so that none outlives the parts it vouches for."""
    for folder in (f"{SCRATCH}/{key}/done", f"{STAGING}/{key}", f"{SCRATCH}/{key}"):
        out.clear(folder)
    if not is_remote(out.url):
        for folder in (SCRATCH, STAGING):
            with suppress(OSError):
                Path(out.url, folder).rmdir()
