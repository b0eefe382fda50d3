"""The kinds of job. A module here with a `PROCESS` becomes a command and a REST process.

Every command imports these modules, so they only describe a process. Its work is a module in
`service/recipes`, which is imported when a job starts. A module whose name starts with an
underscore is passed over.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from ridgepole.options.base import Options
from ridgepole.rasters import require_extra

if TYPE_CHECKING:
    from ridgepole.service.context import Context

BUILDING_OUTPUTS = {
    "buildings.city.jsonl": "Every building, as CityJSONSeq",
    "cityjson": "A CityJSON file for each tile",
    "buildings.parquet": "A row per building, as GeoParquet",
    "roofs.parquet": "A row per roof face, as GeoParquet",
}


@dataclass(frozen=True)
class Recipe:
    """The `run` of a module in `service/recipes`, which is imported only when it is called.

    `tasks` names the modules of `workers` that its usual job needs, if that is far from all.
    """

    module: str
    needs_photos: bool = False
    tasks: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return f"ridgepole.service.recipes.{self.module}"

    @property
    def shared(self) -> list[str]:
        """What both the command and its workers import."""
        return [f"ridgepole.workers.{name}" for name in self.tasks] or [self.path]

    def __call__(self, options: Options, context: "Context") -> dict[str, Any]:
        if self.needs_photos:
            require_extra()
        return importlib.import_module(self.path).run(options, context)


@dataclass(frozen=True)
class Process:
    """`run(options, context)` does the work, and returns its part of report.json.

    Where that part has `counts`, a number per status, the closing summary prints them. `preload`
    lists what local workers should have ready: "module" is imported, and "module:function" is also
    called, to load compiled kernels. `needs(options, entry)` leaves out what one job can spare.
    `example` holds inputs for the OpenAPI document, and `outputs` describes the files and folders
    that the process always writes, by name.
    """

    id: str
    command: str
    title: str
    options: type[Options]
    run: Callable[[Any, "Context"], dict[str, Any]]
    description: str = ""
    preload: tuple[str, ...] = ()
    needs: Callable[[Any, str], bool] = lambda options, entry: True
    example: Mapping[str, Any] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=BUILDING_OUTPUTS.copy)


@cache
def processes() -> dict[str, Process]:
    """Every process by its id, the main job first."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    found = [module.PROCESS for module in modules if hasattr(module, "PROCESS")]
    return {p.id: p for p in sorted(found, key=lambda p: (p.command != "run", p.id))}
