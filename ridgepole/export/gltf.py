"""The parts of binary glTF 2.0 that the GLB file and the 3D Tiles share."""

import struct
from typing import Any

import numpy as np

from ridgepole.export.layout import GENERATOR
from ridgepole.export.triangulated import MATERIALS

ASSET = {"version": "2.0", "generator": GENERATOR}
FLOAT, UNSIGNED_INT = 5126, 5125
VERTEX_DATA, INDEX_DATA = 34962, 34963
LARGEST_FILE = 2**32 - 1

# In the order of `Surface`. glTF's colours are linear.
SURFACE_MATERIALS = [
    {
        "name": name,
        "pbrMetallicRoughness": {
            "baseColorFactor": [*(round(value**2.2, 4) for value in colour), 1],
            "metallicFactor": 0,
        },
    }
    for name, colour in MATERIALS.values()
]


def y_up(points: np.ndarray) -> np.ndarray:
    """East, north and up as glTF's axes.

    >>> y_up(np.array([1, 2, 3])).tolist()
    [1, 3, -2]
    """
    return np.ascontiguousarray(points[..., [0, 2, 1]] * (1, 1, -1))


def accessor(view: int, offset: int, count: int, component: int, kind: str) -> dict[str, Any]:
    return {
        "bufferView": view,
        "byteOffset": offset,
        "count": count,
        "componentType": component,
        "type": kind,
    }


def limits(positions: np.ndarray) -> dict[str, list[float]]:
    return {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}


def framing(json_size: int, binary_size: int) -> tuple[bytes, bytes]:
    """What goes before a GLB's JSON, and between it and the binary data (a multiple of 8 bytes).

    3D Tiles asks that the binary data start on a multiple of 8 too.
    """
    padding = -(json_size + 28) % 8
    between = b" " * padding
    if binary_size:
        between += struct.pack("<I4s", binary_size, b"BIN\0")
    total = 20 + json_size + len(between) + binary_size
    return struct.pack("<4sIII4s", b"glTF", 2, total, json_size + padding, b"JSON"), between
