"""The task that estimates the shift between footprints and points."""

from itertools import islice

from ridgepole.tiling.pieces import Pieces
from ridgepole.tiling.points import Detail
from ridgepole.tiling.shift import Shift, best_shift, search_box, shift_scores
from ridgepole.workers.footprints import CutJob, FootprintTile

_ENOUGH = 60


def estimate_shift(job: CutJob, sample: FootprintTile) -> Shift | None:
    pieces, classes = Pieces(job.points), job.classes
    detail = Detail.POSITIONS if classes.ground and classes.building else Detail.PULSES
    scores = (
        shift_scores(outline.polygon, points, classes)
        for outline in sample.outlines(job.scratch)
        if len(points := pieces.read(search_box(outline.polygon), detail=detail))
    )
    return best_shift(islice(scores, _ENOUGH))
