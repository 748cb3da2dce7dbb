"""A survey aircraft as a small solid model, drawn at any attitude and from any side.

The shape follows a Cessna Grand Caravan with a tail stinger. Points are in metres along the body
axes (forward, starboard, down), from the front seat rail, as the data set gives its sensors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch

from magnb import signals
from magnb._types import Array

Point = Sequence[float] | Array

SENSOR_PLACES = {
    "mag_1": (-12.01, 0.0, -1.37),
    "mag_2": (-0.60, 0.36, 0.0),
    "mag_3": (-1.28, 0.36, 0.0),
    "mag_4": (-3.53, 0.0, 0.0),
    "mag_5": (-3.79, 0.0, -1.20),
    "flux_a": (-3.27, 0.60, 0.0),
    "flux_b": (-8.92, 0.0, -0.96),
    "flux_c": (-4.06, -0.42, 0.0),
    "flux_d": (-4.06, 0.42, 0.0),
}
PIVOT = np.array([-2.0, 0.0, -0.6])
"""The point under the wing about which the model turns."""

_SKIN, _TRIM, _GLASS, _DARK = "#F1F4F7", "#5B7FA3", "#2F4457", "#4A4A4A"
_FUSELAGE = (
    # Forward, the height of the centre, half the width, half the height.
    (2.75, 0.62, 0.02, 0.02), (2.35, 0.62, 0.20, 0.20), (2.25, 0.52, 0.36, 0.38),
    (1.50, 0.42, 0.56, 0.54), (0.75, 0.38, 0.74, 0.64), (0.00, 0.60, 0.84, 0.88),
    (-0.80, 0.62, 0.86, 0.90), (-1.05, 0.62, 0.86, 0.90), (-1.70, 0.62, 0.86, 0.90),
    (-1.95, 0.62, 0.86, 0.90), (-2.60, 0.62, 0.86, 0.90), (-2.85, 0.62, 0.86, 0.90),
    (-3.50, 0.62, 0.86, 0.89), (-3.75, 0.62, 0.85, 0.88), (-4.40, 0.62, 0.82, 0.86),
    (-5.60, 0.74, 0.66, 0.70), (-7.00, 0.90, 0.46, 0.52), (-8.40, 1.04, 0.28, 0.36),
    (-9.60, 1.16, 0.10, 0.20),
)  # fmt: skip
_WINDOWS = (5, 7, 9, 11, 13)
_WINDSCREEN = 4
_SIDES = 14


@dataclass(frozen=True)
class View:
    """A distant camera that looks toward a compass `bearing`, from `elevation` degrees up."""

    bearing: float = 0.0
    elevation: float = 90.0

    def project(self, north_east_down: Point) -> Array:
        """Points (..., 3) as right, up and distance from the camera."""
        ahead, right, down = body_axes(self.bearing, -self.elevation, 0.0)
        return np.asarray(north_east_down, dtype=float) @ np.array([right, -down, ahead]).T

    def flat(self, north_east_down: Point) -> Array:
        """Points (..., 3) on the page."""
        return self.project(north_east_down)[..., :2]


FROM_ABOVE = View()
"""A map: north is up and east is right."""


def body_axes(yaw: float, pitch: float, roll: float) -> Array:
    """The forward, starboard and down axes as rows of north, east and down. Angles in degrees."""
    return signals.to_body(np.eye(3), *np.outer([yaw, pitch, roll], np.ones(3))).T


class Aircraft:
    """The model on a pair of axes with equal scales. `scale` is axis units for each metre."""

    def __init__(
        self, axes: Axes, view: View = FROM_ABOVE, scale: float = 1.0, pale: bool = False
    ) -> None:
        self._view, self._scale, self._pale = view, scale, pale
        self.artist = PolyCollection([], linewidths=0.4, zorder=3)
        axes.add_collection(self.artist, autolim=False)

    def pose(
        self, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0, at: Point = (0.0, 0.0)
    ) -> PolyCollection:
        """Turn the model, put its pivot at a point of the page, and return the artist."""
        corners, colours = _model()
        seen = self._view.project((corners - PIVOT) @ body_axes(yaw, pitch, roll))
        order = np.argsort(-seen[:, :, 2].mean(axis=1))
        shaded = colours * _brightness(seen)[:, None]
        if self._pale:
            shaded = 0.45 + 0.55 * shaded
        self.artist.set_verts(self._scale * seen[order, :, :2] + np.asarray(at))
        self.artist.set_color(shaded[order].tolist())
        return self.artist


def stage(axes: Axes, across: tuple[float, float], up: tuple[float, float]) -> None:
    """Make axes a blank page with equal scales."""
    axes.set(xlim=across, ylim=up, aspect="equal", anchor="N")
    axes.set_axis_off()


def arrow(axes: Axes, start: Point, end: Point, colour: str, **options: Any) -> FancyArrowPatch:
    """An arrow between two points of the page. Its `set_positions` moves it."""
    look: dict[str, Any] = {"arrowstyle": "-|>", "lw": 1.8, "mutation_scale": 12, "zorder": 5}
    look |= options
    patch = FancyArrowPatch(
        (start[0], start[1]), (end[0], end[1]), color=colour, shrinkA=0, shrinkB=0, **look
    )
    axes.add_artist(patch)
    patch.set_in_layout(False)
    return patch


def _brightness(faces: Array) -> Array:
    """Light from above the viewer's left shoulder, on whichever side of a face is seen."""
    normals = signals.unit(np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1]))
    normals *= np.where(normals[:, 2:] > 0, -1, 1)
    return np.asarray(0.56 + 0.38 * np.clip(normals @ [-0.3, 0.75, -0.59], 0, 1))


@cache
def _model() -> tuple[Array, Array]:
    """Every four-cornered face (n, 4, 3), and its colour (n, 3)."""
    parts = [_fuselage(), *_centre_line()]
    for faces, colours in _starboard_side():
        parts += [(faces, colours), (faces * [1, -1, 1], colours)]
    faces, colours = (np.concatenate(each) for each in zip(*parts, strict=True))
    return faces * [1, 1, -1], colours  # The parts are built with heights, and z is down.


def _skin(rings: Array, colour: str) -> tuple[Array, Array]:
    """The faces between closed rings of points (rings, points, 3)."""
    turned = np.roll(rings, -1, axis=1)
    faces = np.stack([rings[:-1], turned[:-1], turned[1:], rings[1:]], axis=2).reshape(-1, 4, 3)
    return faces, np.tile(to_rgb(colour), (len(faces), 1))


def _fuselage() -> tuple[Array, Array]:
    angle = 2 * np.pi * (np.arange(_SIDES) + 0.5) / _SIDES
    across, up = (np.sign(v) * np.abs(v) ** 0.7 for v in (np.sin(angle), np.cos(angle)))
    rings = [np.column_stack([x + 0 * up, w * across, z + h * up]) for x, z, w, h in _FUSELAGE]
    faces, colours = _skin(np.array(rings), _SKIN)
    panels = colours.reshape(-1, _SIDES, 3)
    panels[0], panels[2:, [3, 9]] = to_rgb(_DARK), to_rgb(_TRIM)
    panels[np.ix_(_WINDOWS, [2, 10])] = panels[_WINDSCREEN, [0, 1, 11, 12, 13]] = to_rgb(_GLASS)
    return faces, colours


def _wing(root: Point, tip: Point, chords: Point, pieces: int) -> tuple[Array, Array]:
    """A tapered wing, given the two ends of its leading edge. Its last piece is painted."""
    span = np.subtract(tip, root)
    thick = [0, 0, 1] if abs(span[1]) > abs(span[2]) else [0, 1, 0]
    section = np.outer([0, 0.25, 1, 0.25], [-1, 0, 0]) + np.outer([0, 0.08, 0, -0.04], thick)
    shares = np.r_[np.linspace(0, 0.9, pieces), 1]
    rings = [root + s * span + np.interp(s, [0, 1], chords) * section for s in shares]
    faces, colours = _skin(np.array(rings), _SKIN)
    colours[-4:] = to_rgb(_TRIM)
    return faces, colours


def _rod(
    start: Point, end: Point, radii: Point, colour: str, sides: int = 4
) -> tuple[Array, Array]:
    """A round rod, with these radii at equal steps along it."""
    first, second = np.linalg.svd([np.subtract(end, start)])[2][1:]
    angle = 2 * np.pi * np.arange(sides) / sides
    circle = np.outer(np.cos(angle), first) + np.outer(np.sin(angle), second)
    centres = np.linspace(start, end, len(radii))
    return _skin(centres[:, None] + np.multiply.outer(radii, circle), colour)


def _wheel(forward: float, across: float) -> tuple[Array, Array]:
    ends = [(forward, across + side, -0.95) for side in (-0.16, 0.16)]
    return _rod(ends[0], ends[1], (0.01, 0.3, 0.3, 0.01), _DARK, sides=8)


def _centre_line() -> list[tuple[Array, Array]]:
    """The fin, the stinger, the propeller and the nose wheel."""
    hub = np.array([2.45, 0.0, 0.62])
    tips = [hub + 1.25 * np.array([0, np.sin(a), np.cos(a)]) for a in np.radians([20, 140, 260])]
    return [
        _wing((-7.3, 0, 1.3), (-8.9, 0, 3.7), (2.3, 1.0), 3),
        _rod((-9.5, 0, 1.2), (-12.15, 0, 1.38), (0.13, 0.1, 0.1, 0.1), _TRIM, sides=6),
        *(_rod(hub, tip, (0.04, 0.09, 0.03), _DARK) for tip in tips),
        _rod((1.4, 0, -0.1), (1.6, 0, -0.8), (0.05, 0.05), _DARK),
        _wheel(1.6, 0.0),
    ]


def _starboard_side() -> list[tuple[Array, Array]]:
    """The wing and its strut, the tailplane and a main wheel."""
    return [
        _wing((-0.5, 0, 1.6), (-0.8, 7.94, 1.95), (2.05, 1.25), 9),
        _rod((-1.0, 0.8, -0.05), (-1.1, 3.5, 1.62), (0.06,) * 4, _SKIN),
        _wing((-8.0, 0.15, 1.36), (-8.35, 3.1, 1.36), (1.45, 0.9), 4),
        _rod((-2.3, 0.6, -0.25), (-2.3, 1.65, -0.85), (0.06, 0.05), _DARK),
        _wheel(-2.3, 1.75),
    ]
