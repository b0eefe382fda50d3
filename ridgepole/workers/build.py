"""Chunks in the scratch store, and the task that turns one into models."""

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
from ridgepole.tiling.chunks import balance, decode_cutouts, encode_cutouts
from ridgepole.tiling.cutouts import Cutout
from ridgepole.tiling.digest import source_digest
from ridgepole.tiling.doubts import with_doubts
from ridgepole.tiling.provenance import with_surveys
from ridgepole.workers.ledger import decode_ledger, encode_ledger, ledger_of
from ridgepole.workers.publish import save_models

_NARROWING = 4


@dataclass(frozen=True)
class Chunk:
    """The buildings `start:stop` of a stored chunk. With a `fault` they are only reported.

    `earlier` names a ledger. A cutout that it lists has its model already, and is passed over.
    """

    tile: str
    number: int
    start: int
    stop: int
    points: int
    fault: str | None = None
    earlier: str | None = None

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
    """What every chunk needs to become models. `refine` gets its cutouts and their builder."""

    scratch: Store
    layout: Layout
    lods: tuple[str, ...]
    regularize: bool
    detail: str = "normal"
    refine: Callable[[Sequence[Cutout], Callable[..., Building]], list[Building]] | None = None
    is_traced: bool = False  # the outlines were found in the points, not taken from a map


def save_chunks(
    scratch: Store, tile: str, cutouts: Sequence[Cutout], fields: pa.Schema, size: int
) -> list[Chunk]:
    """Store a tile's cutouts as chunks of about `size` points."""
    chunks = []
    for number, group in enumerate(balance(with_surveys(scratch, cutouts), size)):
        chunks.append(
            Chunk(tile, number, 0, len(group), sum(len(cutout.points) for cutout in group))
        )
        scratch.put(chunks[-1].name, encode_cutouts(group, fields))
    return chunks


def build_chunk(job: BuildJob, chunk: Chunk) -> dict[str, Any]:
    """The summary that publishing takes, with the name of the chunk's `ledger`."""
    cutouts = decode_cutouts(job.scratch.get(chunk.name))[chunk.start : chunk.stop]
    ledger = ledger_of(cutouts)
    if chunk.earlier:
        known = {entry.cutout for entry in decode_ledger(job.scratch.get(chunk.earlier)).values()}
        cutouts = [cutout for cutout in cutouts if ledger[cutout.outline.id].cutout not in known]
    if chunk.fault:
        ledger = {name: entry._replace(cutout=None) for name, entry in ledger.items()}
        cutouts = [
            replace(cutout, floor=None, notes=(*cutout.notes, chunk.fault)) for cutout in cutouts
        ]
    if job.refine and not chunk.fault:
        buildings = job.refine(cutouts, partial(_build, job))
    else:
        buildings = _build_all(job, cutouts)
    name = f"{chunk.number}-{chunk.start}-{chunk.stop}" + ("-fault" if chunk.fault else "")
    summary = save_models(job.scratch, buildings, tile=chunk.tile, chunk=name, layout=job.layout)
    summary["ledger"] = f"ledgers/{chunk.tile}/{name}.json"
    job.scratch.put(summary["ledger"], encode_ledger(ledger))
    return summary | {"ids": [building.id for building in buildings]} if chunk.fault else summary


def _build_all(
    job: BuildJob,
    cutouts: Sequence[Cutout],
    steps: np.ndarray | None = None,
    is_traced: bool = False,
) -> list[Building]:
    """A building for each cutout. One without a floor is skipped."""
    sites = [
        roofs.Site(
            cutout.points,
            cutout.standing or cutout.outline.polygon,
            cutout.floor,
            cutout.outline.id,
            steps,
            is_traced or job.is_traced,
        )
        for cutout in cutouts
        if cutout.floor is not None
    ]
    modelled = iter(
        roofs.reconstruct_all(sites, lods=job.lods, regularize=job.regularize, detail=job.detail)
    )
    return [
        _completed(cutout, None if cutout.floor is None else next(modelled)) for cutout in cutouts
    ]


def _build(
    job: BuildJob, cutout: Cutout, steps: np.ndarray | None = None, is_traced: bool = False
) -> Building:
    return _build_all(job, [cutout], steps, is_traced)[0]


def _completed(cutout: Cutout, modelled: Building | None) -> Building:
    """With what is known of the building beside its roof."""
    outline = cutout.outline
    building = modelled or Building(outline.id, outline.polygon, Status.SKIPPED)
    reason = "; ".join(filter(None, [building.reason, *cutout.notes])) or None
    measures = replace(
        with_doubts(building.measures, cutout.doubts),
        source_digest=source_digest(outline.polygon, cutout.points),
        survey=cutout.survey,
        survey_date=cutout.survey_date,
    )
    return replace(
        building,
        footprint=outline.polygon,
        reason=reason,
        measures=measures,
        attributes=outline.attributes,
    )
