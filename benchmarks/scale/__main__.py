"""How a job grows with its city, and what it costs on a cluster.

python -m benchmarks.scale million view             # a million footprints: about 30 CPU minutes
python -m benchmarks.scale million view --side 10   # a hundredth of that
python -m benchmarks.scale bucket                   # three workers that share only a slow bucket
python -m benchmarks.scale tiles one-file raw --sizes 4 25      # copies of Delft
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import hardware

COPIES = ("tiles", "one-file", "raw")
CASES = ("million", "view", "map", "bucket", *COPIES, "workers", "small")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument(
        "--sizes", nargs="+", type=int, default=[25, 256], help="copies of Delft: squares"
    )
    parser.add_argument("--side", type=int, default=100, help="tiles along the made-up city: even")
    parser.add_argument("--every", type=int, default=1, help="houses for one that has points")
    parser.add_argument("--folder", type=Path, help="keeps the made-up city's result, for `view`")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    options.cases = options.cases or list(CASES)
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    if "view" in options.cases and not (options.folder or "million" in options.cases):
        parser.error("view needs the case million, or the --folder that it left")
    print(hardware(), end="\n\n")
    with TemporaryDirectory() as temporary:
        options.folder = options.folder or Path(temporary)
        for text in _figures(options):
            print(text, end="\n\n", flush=True)


def _figures(options: argparse.Namespace) -> Iterator[str]:
    """The imports are here because a measured job's client imports this module too."""
    from benchmarks.scale import bucket, growth, million, viewing, whole_map

    cases, sizes, workers = options.cases, options.sizes, options.workers
    for case in {"raw" if case == "raw" else "tiles" for case in {*cases} - {"view", "map"}}:
        growth.run(growth.inputs(case, 1), workers)  # compiles the kernels
    if "million" in cases:
        yield from million.run_and_update(
            options.side, options.every, options.folder.absolute(), workers
        )
    if "view" in cases:
        yield viewing.time_viewing(options.folder.absolute() / "out")
    if "map" in cases:
        yield whole_map.whole_map(options.side, options.every)
    if "bucket" in cases:
        yield bucket.on_a_bucket(sizes[0])
    if grown := [case for case in cases if case in COPIES]:
        yield growth.growth(grown, sizes, workers)
    if "workers" in cases:
        yield growth.speed_up(sizes[0], workers)
    if "small" in cases:
        yield growth.small_tile(workers)


if __name__ == "__main__":
    main()
