"""Run one job from its options to its published files. The CLI, Python and REST all end here."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from typing import Any

from ridgepole.errors import CancelledError, InputError, RidgepoleError, StorageError
from ridgepole.options.base import Options
from ridgepole.options.placement import Placement
from ridgepole.service.cluster.connection import Cluster, Connection
from ridgepole.service.cluster.losses import Losses
from ridgepole.service.context import Context
from ridgepole.service.decisions import carry_decisions
from ridgepole.service.processes import Process, Recipe
from ridgepole.service.progress import Progress
from ridgepole.service.resume import fingerprint, input_files
from ridgepole.service.workspace import EarlierResult, Workspace
from ridgepole.storage import Access, Store, normalize, shown
from ridgepole.storage.lock import locked
from ridgepole.storage.s3_client import impatient
from ridgepole.version import __version__
from ridgepole.workers.publish_commit import recover

REPORT_VERSION = 1


def run_alone(
    process: Process,
    values: Mapping[str, Any],
    progress: Progress,
    spell: Callable[[str], str] = str,
    *,
    display: Callable[[Progress], AbstractContextManager[Any]] = nullcontext,
    forks: bool = False,
) -> dict[str, Any]:
    """Run a job on a cluster of its own. `values` holds its options and its placement.

    The progress is on `display` once the cluster is started. Only the command `forks` that.
    """
    started = time.monotonic()
    placed = Placement.model_fields.keys()
    placement = Placement.parse({k: v for k, v in values.items() if k in placed}, spell)
    options = process.options.parse({k: v for k, v in values.items() if k not in placed}, spell)
    preload = [entry for entry in process.preload if process.needs(options, entry)]
    shared = process.run.shared if forks and isinstance(process.run, Recipe) else []
    with (
        Cluster(placement.workers, placement.scheduler, preload, shared) as cluster,
        display(progress),
    ):
        out = placement.out
        return run_job(
            process, options, out, cluster, progress=progress, started=started, last=True
        )


def run_job(
    process: Process,
    options: Options,
    out: str | os.PathLike[str],
    cluster: Cluster,
    *,
    access: Access | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    patient: bool = False,
    updates: str | None = None,
    started: float | None = None,
    last: bool = False,
) -> dict[str, Any]:
    """Run or resume the job, publish its result, and return its report.

    If it raises, what `out` held before is untouched. A `patient` job waits for its folder, and
    for a bucket or a scheduler that is away from the start; others wait only for one that has
    answered before. `updates` is the folder that `update` starts from, if that is not `out`.
    The report counts its seconds from the monotonic time at which it `started`. The `last` job of
    a cluster lets that end while it publishes.
    """
    started = started or time.monotonic()
    access, progress, store = access or Access(), progress or Progress(), Store(out)

    def check_cancel() -> None:
        if cancel and cancel.is_set():
            raise CancelledError("the job was cancelled")

    def check() -> None:
        check_cancel()
        lock.check()

    options = options.relocated(normalize)
    losses = Losses(progress)
    with (
        locked(store, patient, check_cancel) as lock,
        closing(Connection(cluster, check, patient, losses.record)) as connection,
    ):
        with nullcontext() if patient else impatient():
            files = input_files(options, access, store)
            earlier = _earlier_result(store, updates)
            # An update's finished tasks hold only beside the result that they started from.
            basis = earlier.report if getattr(options, "update", False) else None
            key = fingerprint(process.id, options, files, basis and basis.get("basis"))
            workspace = Workspace(store, key, earlier)
        if patient and (finished := workspace.finished_before()):
            workspace.discard()  # its server died between publishing and recording that
            return finished
        context = Context(connection, workspace, access, progress, check)
        try:
            findings = process.run(options, context)
        except RidgepoleError as error:
            with suppress(StorageError), impatient():
                lock.check()  # or the workspace may be another job's by now
                # The same inputs would only fail again, and an empty workspace saves nothing.
                if isinstance(error, InputError) or not workspace.has_finished_tasks():
                    workspace.discard()
            raise
        check()
        lock.confirm()
        due = carry_decisions(earlier, store, process.id, context.warn)
        progress.begin("finish", 1)
        report = {
            "format_version": REPORT_VERSION,
            "ridgepole_version": __version__,
            "process": process.id,
            "complete": not context.failures,
            "counts": {},
            **findings,
            **due,
            "warnings": losses.warnings() + context.warnings,
            "failures": sorted(context.failures, key=lambda failure: failure["subject"]),
            "settings": options.relocated(shown).model_dump(),
            "inputs": [{"url": file.url, "size": file.size} for file in files],
            "stages": context.stages,
            "seconds": round(time.monotonic() - started, 3),
        }
        if last:
            connection.close()
            cluster.dismiss()
        report = workspace.publish(_as_json(report), keep=bool(context.failures))
        progress.finish(None, {})
        return report


def _earlier_result(out: Store, updates: str | None) -> EarlierResult:
    if updates is None:
        recover(out)  # a swap that was killed hides the result
        return EarlierResult.open(out)
    earlier = EarlierResult.open(Store(updates))
    if earlier.report is None:
        raise InputError(f"{updates}: the result to update is not there")
    return earlier


def _as_json(value: Any) -> Any:
    """Bytes of a file name that are not UTF-8 become escapes, since JSON cannot hold them."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def describe_gaps(report: Mapping[str, Any]) -> str:
    """One line on why a result is incomplete."""
    first, *others = report["failures"]
    more = f" (and {len(others):,} more in report.json)" if others else ""
    return f"the result is incomplete: {first['subject']}: {first['reason']}{more}"
