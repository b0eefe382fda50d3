"""`python -m ridgepole.precompile`: compile every job's kernels now, so that no job has to."""

import pkgutil
from concurrent.futures import ProcessPoolExecutor

from ridgepole.errors import RidgepoleError
from ridgepole.service.processes import processes


def main() -> None:
    entries = [entry for process in processes().values() for entry in process.preload]
    functions = list(dict.fromkeys(entry for entry in entries if ":" in entry))
    with ProcessPoolExecutor(2) as pool:
        for line in pool.map(_compile, functions):
            print(line)


def _compile(function: str) -> str:
    package = function.partition(":")[0]
    try:
        pkgutil.resolve_name(function)()
    except (ModuleNotFoundError, RidgepoleError) as error:  # an extra that is not installed
        return f"{package}: left out ({error})"
    return f"{package}: compiled"


if __name__ == "__main__":
    main()
