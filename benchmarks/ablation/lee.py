"""Lee et al. (2012): roof faces by clustering, and a regular model by adjustment."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import laspy
import numpy as np

from benchmarks.ablation.jobs import job_runner
from benchmarks.ablation.steps import Figures, Paper, Step, not_regularized, skipped, unchanged
from benchmarks.compare import face_rates
from benchmarks.scenes import SPARSE, scene, score
from ridgepole.roofs.prices import Tariff
from ridgepole.roofs.segmentation.labels import HELD
from ridgepole.roofs.thresholds import Thresholds, derive

TOLERANCE = 1.0  # metres within which a corner or a line is right
DRAWS = 6  # With one, chance moves the F1 of faces by 0.03, which is more than most steps do.
APART = 100  # metres between the draws


def write_draws(source: Path, folder: Path) -> Path:
    """A scene and its reference several times side by side, each thinned to other points."""
    cloud = laspy.read(source / "points.laz")
    roofs = json.loads((source / "wireframes.json").read_text())
    cells = np.floor(cloud.xyz[:, :2] * np.sqrt(SPARSE))
    _, cells = np.unique(cells, axis=0, return_inverse=True)
    wireframes = {}
    for draw in range(DRAWS):
        east = draw * (round(np.ptp(cloud.x)) + APART)
        order = np.random.default_rng(draw).permutation(len(cloud))
        thinned = cloud[np.sort(order[np.unique(cells[order], return_index=True)[1]])]
        thinned.X = thinned.X + round(east / cloud.header.x_scale)
        thinned.write(folder / f"{draw}.laz")
        for name, edges in roofs.items():
            wireframes[f"{name}-{draw}"] = np.add(edges, (east, 0, 0)).tolist()
    (folder / "wireframes.json").write_text(json.dumps(wireframes))
    return folder


@contextmanager
def experiment() -> Iterator[Callable[[], Figures]]:
    """Real roofs at the paper's 1.3 points per m2 and, as there, without footprints."""
    with tempfile.TemporaryDirectory() as work, job_runner() as run:
        folder = write_draws(scene("tallinn"), Path(work))

        def measure() -> Figures:
            out = run("reconstruct", {"points": sorted(folder.glob("*.laz"))})
            models = out / "buildings.city.jsonl"
            lines = score("wireframe", models, folder, "--tolerance", TOLERANCE)
            found, right = face_rates(models, folder).values()
            counts = json.loads((out / "report.json").read_text())["counts"]
            return {
                "Face F1": f"{2 * found * right / (found + right):.2f}",
                "Line F1": f"{lines['line_f1']:.2f}",
                "Corner F1": f"{lines['corner_f1']:.2f}",
                "Corner error, m": f"{lines['corner_error_xy']:.2f}",
                "Not `ok`": str(counts["fallback"] + counts["skipped"]),
            }

        yield measure


def _nearest_centre(_: Callable, bins: np.ndarray, centres: np.ndarray) -> np.ndarray:
    if not len(centres):
        return np.full(len(bins), HELD)
    return sum((bins[n][:, None] - centres[n]) ** 2 for n in ("nx", "ny", "nz")).argmin(axis=1)


def _all_held(cluster: Callable, *arguments: object) -> np.ndarray:
    return np.full_like(cluster(*arguments), HELD)


def _any_offset(split: Callable, *arguments: object) -> np.ndarray:
    return split(*arguments[:-1], np.inf)


def _last_flag_off(function: Callable, *arguments: object) -> object:
    """For the functions whose last argument is `regularize`."""
    return function(*arguments[:-1], False)


def _cheaper(
    make: Callable, spacing: float, noise: float, planar: float, strictness: float
) -> Tariff:
    return make(spacing, noise, planar, strictness / 10)


def _without_gap(name: str) -> Callable:
    """A stand-in for `derive` that gives one threshold its value without regularization."""

    def stand_in(_: Callable, spacing: float, noise: float, regularize: bool) -> Thresholds:
        plain = getattr(derive(spacing, noise, False), name)
        return derive(spacing, noise, regularize)._replace(**{name: plain})

    return stand_in


_truth = "roofs/test_truth.py::test_{}".format
_steps = "roofs/test_paper_steps.py::test_{}".format
NO_CLUSTERS = {"roofs.segmentation.clustering:cluster_normals": _all_held}
NO_GROWING = {"roofs.segmentation.region_growing:grow_small_regions": skipped}

STEPS = [
    Step(
        "2.1 Normals",
        "roofs.segmentation.normals:point_normals",
        _truth("every_face_and_corner_is_found_at_any_density"),
        "There is nothing to cluster",
    ),
    Step(
        "2.1 Subtractive clustering",
        "roofs.segmentation.clustering:subtractive_centres",
        _steps("subtractive_clustering_finds_a_centre_for_each_direction"),
        "All normals are one cluster",
        {"roofs.segmentation.clustering:subtractive_centres": lambda find, *args: find(*args)[:1]},
    ),
    Step(
        "2.1 Fuzzy c-means",
        "roofs.segmentation.clustering:fuzzy_clusters",
        _steps("fuzzy_clustering_holds_back_a_normal_between_two_clusters"),
        "Each normal joins the nearest centre, and none is held back",
        {"roofs.segmentation.clustering:fuzzy_clusters": _nearest_centre},
    ),
    Step("All clustering", None, None, "Region growing finds the regions", NO_CLUSTERS),
    Step(
        "2.2 Separating parallel planes",
        "roofs.segmentation.regions:split_by_offset",
        _steps("parallel_and_separate_faces_of_one_cluster_become_regions_of_their_own"),
        "Neighbours of one cluster stay together at any height",
        {"roofs.segmentation.regions:split_by_offset": _any_offset},
    ),
    Step(
        "2.2 Assigning held points",
        "roofs.segmentation.regions:assign_held",
        _steps("held_points_join_the_plane_that_they_lie_on"),
        "They stay out of the faces",
        {"roofs.segmentation.regions:assign_held": skipped},
    ),
    Step(
        "2.2 Separating by connectivity",
        "roofs.segmentation.regions:split_apart",
        _steps("parallel_and_separate_faces_of_one_cluster_become_regions_of_their_own"),
        "Regions that later steps cut in two stay one",
        {"roofs.segmentation.regions:split_apart": skipped},
    ),
    Step(
        "2.2 Merging coplanar faces",
        "roofs.segmentation.merging:merge_coplanar",
        _steps("touching_regions_on_one_plane_are_merged"),
        "They stay apart",
        {"roofs.segmentation.merging:merge_coplanar": skipped},
    ),
    Step(
        "3.1 Adjusting the planes",
        "roofs.planes.symmetry:symmetric_planes",
        _truth("a_hip_roof_is_exactly_symmetric_only_when_regularized"),
        "Each plane is fitted alone",
        {"roofs.planes.symmetry:symmetric_planes": _last_flag_off},
    ),
    Step(
        "3.2 Grouping boundary points",
        "roofs.lines.boundaries:trace_boundaries",
        _truth("every_face_and_corner_is_found_at_any_density"),
        "There are no ridges or steps",
    ),
    Step(
        "3.3 Directions of outer segments",
        "roofs.lines.steps:step_lines",
        _truth("steps_are_square_to_the_footprint_unless_truly_oblique"),
        "A step runs as its points do",
        {"roofs.lines.steps:step_lines": _last_flag_off},
    ),
    Step(
        "3.3 Aligning vertical virtual walls",
        "roofs.lines.alignment:align_walls",
        _steps("parallel_steps_that_are_close_become_one_wall"),
        "Close steps stay apart",
        {"roofs.lines.alignment:align_walls": _last_flag_off},
    ),
    Step(
        "3.3 Aligning horizontal virtual walls",
        "roofs.corners.heights:align_eaves",
        _truth("nearly_equal_eaves_are_aligned"),
        "Each eave keeps its height",
        {"roofs.thresholds:derive": _without_gap("eave_gap")},
    ),
    Step(
        "3.3 The same rules for the outline",
        "detection.outlines:outline_groups",
        "detection/test_outlines.py::test_a_pitched_roof_gives_a_small_house_its_direction",
        "It is only simplified",
        {"detection.outlines:outline_groups": not_regularized},
    ),
    Step(
        "3.4 Corners, and merging close ones",
        "roofs.corners.merging:adjust_corners",
        _steps("the_close_corners_at_the_top_of_a_pyramid_become_one"),
        "Close corners stay apart",
        {"roofs.thresholds:derive": _without_gap("corner_gap")},
    ),
    Step(
        "All regularization",
        None,
        None,
        "As with `--no-regularize`",
        {
            "detection.outlines:outline_groups": not_regularized,
            "roofs.building:reconstruct_all": not_regularized,
        },
    ),
    Step(
        "Added: region growing",
        "roofs.segmentation.region_growing:grow_small_regions",
        _truth("every_face_and_corner_is_found_at_any_density"),
        "What no cluster takes becomes level patches",
        NO_GROWING,
    ),
    Step(
        "Region growing and all clustering",
        None,
        None,
        "Compare with the row above",
        NO_GROWING | NO_CLUSTERS,
    ),
    Step(
        "Added: rectangles around small regions",
        "roofs.lines.rectangles:rectangle_lines",
        _steps("like_boxes_in_a_row_get_equal_rectangles_only_when_regularized"),
        "Only boundary points give steps",
        {"roofs.lines.rectangles:rectangle_lines": lambda draw, *args: draw(*args)[:0]},
    ),
    Step(
        "Added: a price for each face and edge",
        "roofs.prices:make_tariff",
        _steps("a_few_points_buy_no_face_however_far_off_they_are"),
        "A tenth of the evidence is enough",
        {"roofs.prices:make_tariff": _cheaper},
    ),
    Step(
        "Added: refitting the faces",
        "roofs.refitting:refit_faces",
        _steps("a_refitted_face_takes_all_the_points_on_its_plane"),
        "The first regions give the model",
        {"roofs.refitting:refit_faces": unchanged},
    ),
]
PAPER = Paper(STEPS, experiment)
