"""Shaded pictures of meshes: a parallel projection, painted from back to front."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from ..core.arrays import Floats
from ..io.writers.mesh_files import PlainMesh

_VOID_COLOURS = to_rgba_array(["#f08a4b", "#4fa3d9", "#6cbf7f", "#e3c14f", "#b48ad6", "#e87d9c"])
_OPEN_COLOUR = to_rgba_array("#a9bccd")
_SEE_THROUGH = 0.16
# In the picture's axes: right, up and towards the viewer.
_LIGHT = np.array([-0.45, 0.6, 0.66])
_PANELS_PER_ROW = 4
_PANEL_INCHES = 3.4
# With more triangles than this, their edges would hide them.
_MOST_OUTLINED = 20_000


def meshes(panels: Sequence[tuple[str, PlainMesh]], elevation: float, azimuth: float) -> Figure:
    """A panel for each titled mesh, all to one scale. Open surfaces let the voids behind them show."""
    across = min(len(panels), _PANELS_PER_ROW)
    down, inches = math.ceil(len(panels) / across), _PANEL_INCHES * (1.8 if len(panels) == 1 else 1)
    figure = Figure(figsize=(across * inches, down * (inches + 0.45)), layout="constrained")
    grid = figure.subplots(down, across, squeeze=False).ravel()
    seen = [mesh.vertices[mesh.triangles] @ _view(elevation, azimuth).T for _, mesh in panels]
    reach = (
        0.54 * max((np.ptp(corners[..., :2], axis=(0, 1)).max() for corners in seen if len(corners)), default=0) or 1
    )
    for axes in grid:
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set_axis_off()
    for axes, (title, mesh), corners in zip(grid, panels, seen, strict=False):
        axes.set_title(title, color="0.25")
        if len(corners):
            _paint(axes, corners - (corners.min(axis=(0, 1)) + corners.max(axis=(0, 1))) / 2, mesh)
        else:
            axes.text(0, 0, "no surface", ha="center", color="0.5")
    if any(map(len, seen)):
        _scale_bar(grid[0], reach)
    return figure


def _view(elevation: float, azimuth: float) -> Floats:
    up, around = math.radians(elevation), math.radians(azimuth)
    towards = np.array([math.cos(up) * math.cos(around), math.cos(up) * math.sin(around), math.sin(up)])
    right = np.array([-math.sin(around), math.cos(around), 0])
    return np.array([right, np.cross(towards, right), towards])


def _paint(axes: Axes, corners: Floats, mesh: PlainMesh) -> None:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    # A void is seen from behind its wall, so either side of a triangle is lit.
    normals *= np.where(normals[:, 2:] < 0, -1, 1) / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    regions = mesh.triangle_regions[:, None]
    colors = np.where(regions >= 0, _VOID_COLOURS[np.maximum(regions[:, 0] - 1, 0) % len(_VOID_COLOURS)], _OPEN_COLOUR)
    halfway = (_LIGHT + np.array([0, 0, 1])) / np.linalg.norm(_LIGHT + np.array([0, 0, 1]))
    diffuse, gloss = np.maximum(normals @ _LIGHT, 0), np.maximum(normals @ halfway, 0) ** 30
    colors[:, :3] = np.minimum(colors[:, :3] * (0.52 + 0.52 * diffuse[:, None]) + 0.16 * gloss[:, None], 1)
    edges = colors * ([0.72, 0.72, 0.72, 1] if len(corners) < _MOST_OUTLINED else 1)
    if np.any(regions > 0):
        colors[regions[:, 0] < 0, 3], edges[regions[:, 0] < 0, 3] = _SEE_THROUGH, 0
    order = np.argsort(corners[:, :, 2].sum(axis=1))
    look = {"facecolors": colors[order], "edgecolors": edges[order], "linewidths": 0.3, "joinstyle": "round"}
    axes.add_collection(PolyCollection(corners[order, :, :2], rasterized=len(corners) > _MOST_OUTLINED, **look), False)  # type: ignore[arg-type]


def _scale_bar(axes: Axes, reach: float) -> None:
    """In the unit of the positions, which a mesh file does not name."""
    decade = 10 ** math.floor(math.log10(reach / 2))
    length = max(factor * decade for factor in (1, 2, 5) if factor == 1 or factor * decade <= reach / 2)
    left, height = -0.96 * reach, -0.97 * reach
    axes.plot([left, left + length], [height, height], color="0.25", linewidth=2, solid_capstyle="butt")
    axes.text(left + length / 2, height + 0.03 * reach, f"{length:g}", ha="center", va="bottom", color="0.25")
