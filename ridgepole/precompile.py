"""`python -m ridgepole.precompile`: compile every job's kernels now, so that no job has to.

With `--list`, it then writes the list of kernels again that lets all cores compile at once.
"""

import argparse
import pkgutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from dask.system import CPU_COUNT

from ridgepole.errors import RidgepoleError
from ridgepole.service.processes import Process, processes
from ridgepole.workers.kernel_list import grouped, read_list, write_list
from ridgepole.workers.kernels import compile_listed

_MOST_PROCESSES = 8  # more would only wait for the largest module


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--list", action="store_true")
    writes_list = parser.parse_args().list
    functions = [function for process in processes().values() for function in _warm_ups(process)]
    with ProcessPoolExecutor(min(CPU_COUNT, _MOST_PROCESSES)) as pool:
        list(pool.map(compile_listed, read_list()))
        for line in pool.map(_compile, dict.fromkeys(functions)):
            print(line)
    if writes_list:
        write_list(current_list())


def current_list() -> dict[str, list[Any]]:
    """The main job's kernels. Detection is apart: a job with footprints need not wait for it."""
    groups: dict[str, list[Callable[[], None]]] = {"roofs": [], "detection": []}
    for name in _warm_ups(processes()["reconstruct"]):
        group = "detection" if name.startswith("ridgepole.detection") else "roofs"
        groups[group].append(pkgutil.resolve_name(name))
    return grouped(groups)


def _warm_ups(process: Process) -> list[str]:
    return [entry for entry in process.preload if ":" in entry]


def _compile(function: str) -> str:
    package = function.partition(":")[0]
    try:
        pkgutil.resolve_name(function)()
    except (ModuleNotFoundError, RidgepoleError) as error:  # an extra that is not installed
        return f"{package}: left out ({error})"
    return f"{package}: compiled"


if __name__ == "__main__":
    main()
