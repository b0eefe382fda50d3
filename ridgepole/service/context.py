"""What a process works with: its stores, the cluster, and the means to say how it is going."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from ridgepole.digest import digest
from ridgepole.service.cluster.connection import Connection
from ridgepole.service.cluster.stage import Hooks, Stage
from ridgepole.service.progress import Progress
from ridgepole.service.workspace import Workspace
from ridgepole.storage import Access

Item = TypeVar("Item")
Result = TypeVar("Result")


def batches(items: Sequence[Item], size: int) -> list[tuple[Item, ...]]:
    """Items in groups, for tasks that would be too small one by one."""
    return [tuple(items[start : start + size]) for start in range(0, len(items), size)]


class Context:
    """`scratch` is for parts, and `out` for finished files, which are published together.

    Both belong to these inputs and settings alone, and survive an interruption. `access` can be
    sent to tasks: call its `check` on every file that another file or a folder leads to.
    `earlier` is the folder of the result that the job updates or replaces.
    """

    def __init__(
        self,
        connection: Connection,
        workspace: Workspace,
        access: Access,
        progress: Progress,
        check: Callable[[], None],
    ) -> None:
        self.scratch, self.out = workspace.scratch, workspace.staged
        self.earlier, self.earlier_report = workspace.earlier.folder, workspace.earlier.report
        self.access, self.progress = access, progress
        self.warnings: list[str] = []
        self.failures: list[dict[str, str]] = []
        self.stages: dict[str, dict[str, Any]] = {}
        self._connection, self._workspace, self._check = connection, workspace, check
        self._history = ""

    @property
    def workers(self) -> int:
        """How many tasks run at once. Results and items must not depend on it."""
        return max(1, self._connection.slots)

    @property
    def replaces_complete(self) -> bool:
        """Whether the output holds a complete result, which a partial one should not replace."""
        return self._workspace.complete_report() is not None

    def warn(self, message: str) -> None:
        """Tell the user, in the summary and in the report."""
        if message not in self.warnings:
            self.warnings.append(message)

    def incomplete(self, subject: str, reason: str, tiles: Iterable[str] = ()) -> None:
        """Record that a file, a tile or a building is missing from the result, and go on.

        The job then ends as incomplete, with `tiles` shown as failed, and can be retried.
        """
        reason = reason.removeprefix(f"{subject}: ")
        self.failures.append({"subject": subject, "reason": reason})
        for key in tiles:
            self.progress.fail(key, f"{subject}: {reason}")

    def map(
        self,
        stage: str,
        task: Callable[[Item], Result],
        items: Iterable[Item],
        *,
        kernels: Callable[[], None] | None = None,
        narrow: Callable[[Item], Iterable[Item]] | None = None,
        failed: Callable[[Item, Exception], Result | None] | None = None,
        tile: Callable[[Item], str] | None = None,
        counts: Callable[[Result], Mapping[str, int]] | None = None,
        overlaps: bool = False,
    ) -> list[Result]:
        """Run `task(item)` on the cluster for each item, and return the results in item order.

        `task` is a top-level function, or a `functools.partial` of one. Its result is a small
        summary. It is kept under the stage's name and the item's value, so a resumed job does not
        run the task again: the items of a stage must differ, and hold nothing random.

        `kernels` loads or compiles what the task needs. The workers share the compiling.
        `narrow` divides an item that kills its worker or hits a bug; the results of its parts take
        its place. It returns nothing for an item that cannot be divided.
        `failed` gets an item that cannot be narrowed, or that raised an InputError, and returns a
        result to stand in for it, or None to leave it out. Without it the job stops, as it does
        on any StorageError.
        `tile` gives an item's tile, and `counts` a result's buildings by status, for progress.
        `overlaps` says that a few tasks fit in memory together, to hide a bucket's delay.
        """
        started = time.monotonic()
        items = list(items)
        names = [digest(item) for item in items]
        marks = self.scratch.child(f"done/{stage}{self._history}")
        hooks = Hooks(kernels, narrow, failed, tile, counts, overlaps)
        run = Stage(stage, task, hooks, marks, self._connection, self.progress, self._check)
        results = run.results(items, names, resumes=self._workspace.is_resumed)
        # A stage is reused only if those before it had the same items, and failed on the same ones.
        self._history = "-" + digest((self._history, names, sorted(run.gaps)))
        record = self.stages.setdefault(stage, {"seconds": 0.0, "tasks": 0, "reused": 0})
        record["seconds"] = round(record["seconds"] + time.monotonic() - started, 3)
        record["tasks"] += self.progress.total
        record["reused"] += run.reused
        return results
