"""The colours of pictures."""

import numpy as np

BACKGROUND = (250, 250, 248)
INK = (45, 40, 38)
SURFACES = np.array([(120, 120, 120), (232, 226, 214), (214, 96, 68)])  # in the order of Surface

_CLASSES = np.full((256, 3), (150, 150, 156), np.uint8)
_CLASSES[2], _CLASSES[3:6], _CLASSES[6] = (214, 208, 192), (104, 158, 96), (60, 104, 176)
_RAMP = np.array([(214, 208, 192), (110, 170, 140), (52, 120, 170), (70, 50, 130), (200, 70, 110)])


def by_class(classes: np.ndarray) -> np.ndarray:
    """A colour for each LAS class: sand for ground, green for plants, blue for buildings."""
    return _CLASSES[np.asarray(classes)]


def by_height(heights: np.ndarray) -> np.ndarray:
    """A colour for each height, from sand for the lowest through blue to red."""
    if not len(heights):
        return np.empty((0, 3), np.uint8)
    low, high = np.percentile(heights, [1, 99.8])
    stops = np.linspace(low, high + 1e-6, len(_RAMP))
    return np.column_stack([np.interp(heights, stops, band) for band in _RAMP.T]).astype(np.uint8)
