"""Blocks that are found tile by tile are those of the whole map."""

import numpy as np
import orjson
import shapely

from ridgepole.inputs.source import Reference
from ridgepole.service.stages.shift import common_shift
from ridgepole.tiling.shift import find_blocks
from ridgepole.workers import shift
from ridgepole.workers.footprints import CutJob
from ridgepole.workers.sorting import sort_footprints
from tests.support.maps import header_of
from tests.support.surveys import CRS, footprint_frame, outline


def test_blocks_and_their_sample_do_not_depend_on_the_tiles(stages, tmp_path, monkeypatch):
    run, random = stages(), np.random.default_rng(0)
    scattered = [outline(x, y, x + 3, y + 3) for x, y in random.uniform(-10, 90, (120, 2))]
    terrace = [outline(x, -30, x + 10, -20) for x in range(0, 290, 10)]
    too_wide = [outline(x, -60, x + 10, -50) for x in range(0, 900, 10)]
    polygons = np.array([*scattered, *terrace, *too_wide])
    footprint_frame({str(n): shape for n, shape in enumerate(polygons)}).to_file(
        tmp_path / "f.gpkg"
    )
    header, scratch = header_of(tmp_path / "f.gpkg"), run.context.scratch
    frame = run.catalog.survey.frame
    tiles = sort_footprints(scratch, Reference(CRS), frame, None, 45, header).tiles
    job = CutJob(scratch, run.split.store, run.split.classes, header.fields, 0)
    scored, score = [], shift._scores

    def watched(job, pieces, block, reach):
        scored.append(block)
        return score(job, pieces, block, reach)

    monkeypatch.setattr(shift, "_scores", watched)
    common_shift(run.context, job, tiles)
    assert len(scored) == shift.SAMPLED_BLOCKS
    shift.estimate_shifts(job, tuple(tiles))
    assert scored[shift.SAMPLED_BLOCKS :][: shift.SAMPLED_BLOCKS] == scored[: shift.SAMPLED_BLOCKS]

    numbers, blocks = find_blocks(polygons)
    assert blocks[numbers[-1]] is None and blocks[numbers[120]].area == 2900
    for tile in tiles:
        own, shapes = orjson.loads(scratch.get(f"footprints/blocks/{tile.key}.v1"))
        for footprint, number in zip(tile.outlines(scratch), own, strict=True):
            found, expected = shapely.from_wkb(shapes[number]), blocks[numbers[int(footprint.id)]]
            assert found is expected is None or found.equals(expected)
