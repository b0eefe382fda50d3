"""How time, memory, scratch space and object-store requests grow with the survey.

python -m benchmarks.scale     # every case, on 25 and 256 copies of Delft
python -m benchmarks.scale tiles one-file --sizes 4 25
"""

import argparse
import json
import os
import re
import socket
import socketserver
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import laspy

from benchmarks.measure import RIDGEPOLE, Cost, hardware, measure, table
from benchmarks.scenes import SCENES, scene

GROWTH = ("tiles", "one-file", "raw")
CASES = (*GROWTH, "workers", "small", "requests")
MB = 1e6


@dataclass(frozen=True)
class Run:
    """One job: what it cost, its report, and the most bytes that it had in its output folder."""

    cost: Cost
    report: dict
    disk: int

    @property
    def points(self) -> int:
        return self.report["survey"]["points"]

    @property
    def tasks(self) -> int:
        return sum(stage.get("tasks", 0) for stage in self.report["stages"].values())


def inputs(case: str, copies: int) -> list[object]:
    name = f"delft-x{copies}" if copies > 1 else "delft"
    if case == "raw":
        return [scene(f"{name}-raw"), "--crs", "EPSG:7415"]
    points = joined(name) if case == "one-file" else scene(name)
    return [
        points,
        "--crs",
        "EPSG:7415",
        "--footprints",
        scene(name) / "footprints.gpkg",
        "--id-field",
        "name",
    ]


def joined(name: str) -> Path:
    """All the points of a scene in one LAZ file, made on first use."""
    path, files = SCENES / f"{name}.laz", sorted(scene(name).glob("*.laz"))
    if not path.exists():
        SCENES.mkdir(exist_ok=True)
        with laspy.open(files[0]) as first:
            header = first.header
        draft = path.with_name(f".{path.name}")
        with laspy.open(draft, "w", header=header) as writer:
            for file in files:
                cloud = laspy.read(file)
                cloud.change_scaling(header.scales, header.offsets)
                writer.write_points(cloud.points)
        draft.rename(path)
    return path


def run(arguments: list[object], workers: int) -> Run:
    with TemporaryDirectory() as out, _watching(Path(out)) as sizes:
        cost = measure(RIDGEPOLE, "run", *arguments, "-o", out, "--workers", workers)
        return Run(cost, json.loads(Path(out, "report.json").read_text()), max(sizes))


def growth(cases: list[str], sizes: list[int], workers: int) -> str:
    rows = []
    for case in cases:
        runs = [run(inputs(case, copies), workers) for copies in sizes]
        paces = [one.cost.seconds / one.points for one in runs]
        for copies, one, pace in zip(sizes, runs, paces, strict=True):
            cost = one.cost
            size = f"{one.points / 1e6:.1f}M", f"{sum(one.report['counts'].values()):,}", one.tasks
            time = f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{pace * 1e6:.3f}"
            room = (f"{amount / MB:.0f}" for amount in (cost.worker_memory, cost.memory, one.disk))
            rows.append([f"{case} x{copies}", *size, *time, f"{pace / paces[0] - 1:+.0%}", *room])
    header = ["Case", "Points", "Buildings", "Tasks", "Seconds", "CPU s", "µs a point", "Growth"]
    return table([*header, "Worker MB", "Client MB", "Disk MB"], rows)


def speed_up(copies: int, workers: int) -> str:
    one, many = (run(inputs("tiles", copies), count).cost.seconds for count in (1, workers))
    times = f"{one:.1f} s with 1 worker, {many:.1f} s with {workers}"
    return f"Delft x{copies}: {times}: {one / many:.2f} times as fast"


def small_tile(workers: int) -> str:
    arguments = [scene("delft") / "ahn3_cropped_2.laz", *inputs("tiles", 1)[1:]]
    runs = sorted((run(arguments, workers) for _ in range(3)), key=lambda one: one.cost.seconds)
    return (
        f"One tile of {runs[1].points:,} points, warm: {runs[1].cost.seconds:.1f} s (median of 3)"
    )


def requests(copies: int, workers: int) -> str:
    """A job from a bucket to a bucket, through a relay that counts."""
    from ridgepole.storage import Store
    from tests.support.s3 import BUCKET, S3Server

    folder, *flags = inputs("tiles", copies)
    with TemporaryDirectory() as data:
        server, saved = S3Server(Path(data)), dict(os.environ)
        try:
            server.wait_until_ready()
            os.environ.update(server.env)
            survey = Store(f"s3://{BUCKET}/survey")
            for file in Path(str(folder)).glob("*.laz"):
                survey.put(file.name, file)
            with _counting(server.port) as (port, counts):
                os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{port}"
                out = f"s3://{BUCKET}/out"
                measure(RIDGEPOLE, "run", survey.url, *flags, "-o", out, "--workers", workers)
        finally:
            server.stop()
            os.environ.clear()
            os.environ.update(saved)
    kinds = ", ".join(f"{count:,} {method.decode()}" for method, count in counts.most_common())
    return f"Delft x{copies} from s3:// to s3://: {counts.total():,} requests ({kinds})"


@contextmanager
def _watching(folder: Path) -> Iterator[list[int]]:
    """The bytes under a folder, once a second."""
    sizes, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(1):
            with suppress(OSError):
                sizes.append(sum(path.stat().st_size for path in folder.rglob("*")))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield sizes
    finally:
        done.set()


@contextmanager
def _counting(port: int) -> Iterator[tuple[int, Counter[bytes]]]:
    counts: Counter[bytes] = Counter()

    def answer(server: socket.socket, client: socket.socket) -> None:
        with suppress(OSError):
            while data := server.recv(1 << 20):
                client.sendall(data)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=answer, args=(server, self.request), daemon=True).start()
                while data := self.request.recv(1 << 20):
                    counts.update(re.findall(rb"^(GET|PUT|HEAD|POST|DELETE) /\S* HTTP/1", data))
                    server.sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        try:
            yield relay.server_address[1], counts
        finally:
            relay.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument(
        "--sizes", nargs="+", type=int, default=[25, 256], help="copies of Delft: squares"
    )
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    cases, sizes, workers = options.cases or list(CASES), options.sizes, options.workers
    if unknown := set(cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    for case in {"raw" if case == "raw" else "tiles" for case in cases}:
        run(inputs(case, 1), workers)  # compiles the kernels
    print(hardware(), end="\n\n")
    if grown := [case for case in cases if case in GROWTH]:
        print(growth(grown, sizes, workers), end="\n\n", flush=True)
    if "workers" in cases:
        print(speed_up(sizes[0], workers), flush=True)
    if "small" in cases:
        print(small_tile(workers), flush=True)
    if "requests" in cases:
        print(requests(sizes[0], workers))


if __name__ == "__main__":
    main()
