"""The server under load: `python -m benchmarks.service [--scene delft-x25] [--pollers 50]`.

Checks that REST gives the command line's geometry. Then, while a large job runs, each poller asks
for its status again as soon as it has an answer, and the API process's memory is watched.
"""

import argparse
import asyncio
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import numpy as np

from benchmarks.measure import RIDGEPOLE, hardware, table
from benchmarks.scenes import scene

MODELS = "buildings.city.jsonl"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scene", default="delft-x25")
    parser.add_argument("--pollers", type=int, default=50)
    parser.add_argument(
        "--pause", type=float, default=0, help="seconds between a poller's requests"
    )
    arguments = parser.parse_args()
    small, large = scene("delft"), scene(arguments.scene)
    with tempfile.TemporaryDirectory() as folder, serving(folder, small, large) as (client, pid):
        job = submit(client, small)
        asyncio.run(poll(job, 1, 0.1))
        same = client.get(f"{job}/results/{MODELS}").content == by_command(small, Path(folder))

        started, job = time.perf_counter(), submit(client, large)
        waits = 1000 * np.array(asyncio.run(poll(job, arguments.pollers, arguments.pause)))
        seconds, status = time.perf_counter() - started, client.get(job).json()
        assert status["status"] == "successful", status["message"]
        client.get(f"{job}/results/{MODELS}").raise_for_status()
        client.get(f"{job}/buildings?limit=1000&geometry=shell").raise_for_status()
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    rows = [
        ("delft over REST equals the command line's, byte for byte", "yes" if same else "NO"),
        (f"{arguments.scene}: {status['buildings']['done']:,} buildings", f"{seconds:.1f} s"),
        (
            f"status requests by {arguments.pollers} pollers",
            f"{len(waits) / seconds:,.0f} a second",
        ),
        *((f"status p{rank}", f"{np.percentile(waits, rank):.0f} ms") for rank in (50, 95, 99)),
        ("API process, peak, with a download and a query", f"{int(peak[1]) * 1024 / 1e6:.0f} MB"),
    ]
    print(table(["Measure", "Result"], rows), hardware(), sep="\n\n")


@contextmanager
def serving(folder: str, *roots: Path) -> Iterator[tuple[httpx.Client, int]]:
    allowed = [f"--allow={root}" for root in roots]
    command = [RIDGEPOLE, "serve", "--port=0", f"--data={folder}/data", *allowed]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[2]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                yield client, server.pid
        finally:
            server.terminate()


def options(folder: Path) -> dict[str, str]:
    return {"footprints": str(folder / "footprints.gpkg"), "id_field": "name", "crs": "EPSG:7415"}


def submit(client: httpx.Client, folder: Path) -> str:
    body = {"inputs": {"points": [str(folder)], **options(folder)}}
    reply = client.post("/processes/reconstruct/execution", json=body)
    return reply.raise_for_status().headers["location"]


def by_command(folder: Path, scratch: Path) -> bytes:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options(folder).items()]
    command = [RIDGEPOLE, "run", folder, *flags, "-o", scratch / "out"]
    subprocess.run(command, check=True, capture_output=True)
    return (scratch / "out" / MODELS).read_bytes()


async def poll(job: str, pollers: int, pause: float) -> list[float]:
    """The seconds that each request took. Plain sockets leave the cores to the server."""
    url, waits = httpx.URL(job), []
    request = f"GET {url.path} HTTP/1.1\r\nHost: {url.netloc.decode()}\r\n\r\n".encode()

    async def poller() -> None:
        reader, writer = await asyncio.open_connection(url.host, url.port)
        while True:
            started = time.perf_counter()
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            waits.append(time.perf_counter() - started)
            if json.loads(body)["status"] not in ("accepted", "running"):
                return writer.close()
            await asyncio.sleep(pause)

    await asyncio.gather(*(poller() for _ in range(pollers)))
    return waits


if __name__ == "__main__":
    main()
