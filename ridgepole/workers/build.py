"""Chunks in the scratch store, and the task that turns one into models."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ridgepole import roofs
from ridgepole.export import Layout
from ridgepole.model import Building, Status
from ridgepole.storage import Store
from ridgepole.tiling.chunks import balance, decode_sites, encode_sites
from ridgepole.tiling.sites import Site
from ridgepole.workers.publish import save_models

_NARROWING = 4


@dataclass(frozen=True)
class Chunk:
    """The buildings `start:stop` of a stored chunk. With a `fault` they are only reported."""

    tile: str
    number: int
    start: int
    stop: int
    points: int
    fault: str | None = None

    @property
    def name(self) -> str:
        return f"chunks/{self.tile}/{self.number}.v1"

    def narrowed(self) -> list["Chunk"]:
        count = self.stop - self.start
        step = -(-count // _NARROWING)
        starts = range(self.start, self.stop, step) if count > 1 else ()
        return [replace(self, start=start, stop=min(start + step, self.stop)) for start in starts]


@dataclass(frozen=True)
class BuildJob:
    """What every chunk needs to become models. `refine` gets its sites and the way to build one."""

    scratch: Store
    layout: Layout
    lods: tuple[str, ...]
    regularize: bool
    refine: Callable[[Sequence[Site], Callable[..., Building]], list[Building]] | None = None


def save_chunks(
    scratch: Store, tile: str, sites: Sequence[Site], fields: pa.Schema, size: int
) -> list[Chunk]:
    """Store a tile's sites as chunks of about `size` points."""
    chunks = []
    for number, group in enumerate(balance(sites, size)):
        chunks.append(Chunk(tile, number, 0, len(group), sum(len(site.points) for site in group)))
        scratch.put(chunks[-1].name, encode_sites(group, fields))
    return chunks


def build_chunk(job: BuildJob, chunk: Chunk) -> dict[str, Any]:
    """The summary that publishing takes, with the buildings' `counts` by status."""
    sites = decode_sites(job.scratch.get(chunk.name))[chunk.start : chunk.stop]
    if chunk.fault:
        sites = [replace(site, floor=None, notes=(*site.notes, chunk.fault)) for site in sites]
    if job.refine and not chunk.fault:
        buildings = job.refine(sites, partial(_build, job))
    else:
        buildings = [_build(job, site) for site in sites]
    name = f"{chunk.number}-{chunk.start}-{chunk.stop}" + ("-fault" if chunk.fault else "")
    summary = save_models(job.scratch, buildings, tile=chunk.tile, chunk=name, layout=job.layout)
    summary["counts"] = dict(Counter(building.status.value for building in buildings))
    return summary | {"ids": [building.id for building in buildings]} if chunk.fault else summary


def _build(job: BuildJob, site: Site, steps: np.ndarray | None = None) -> Building:
    outline = site.outline
    if site.floor is None:
        building = Building(outline.id, outline.polygon, Status.SKIPPED)
    else:
        building = roofs.reconstruct(
            site.points,
            outline.polygon,
            site.floor,
            id=outline.id,
            lods=job.lods,
            regularize=job.regularize,
            steps=steps,
        )
    reason = "; ".join(filter(None, [building.reason, *site.notes])) or None
    return replace(building, reason=reason, attributes=outline.attributes)
