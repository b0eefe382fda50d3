"""Formats that only PDAL reads. Each file is converted to LAS once, and then read in parallel."""

import hashlib
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ridgepole.storage import File, Store
from ridgepole.tiling.files import place
from ridgepole.tiling.pdal import las_writer, require_pdal, run_pipeline
from ridgepole.tiling.readers import las
from ridgepole.tiling.source import Source

# Only formats that are one file and can name no other.
KINDS = ("e57", "ply", "bpf", "pcd")


def describe(file: File, kind: str, scratch: Store) -> Source:
    require_pdal(f"{file.url}: reading {kind.upper()}")
    name = f"converted/{hashlib.sha256(file.url.encode()).hexdigest()[:24]}.las"
    with TemporaryDirectory(prefix="ridgepole-") as temporary:
        folder = Path(temporary)
        place(file, folder / f"points.{kind}")
        reader = {"type": f"readers.{kind}", "filename": str(folder / f"points.{kind}")}
        run_pipeline([reader, las_writer(folder / "points.las")], folder, file.url)
        scratch.put(name, folder / "points.las")
    source = las.describe(scratch.file(name))
    return replace(source, url=file.url, format=f"{kind.upper()}, through PDAL")
