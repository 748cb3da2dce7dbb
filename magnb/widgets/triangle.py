"""An aircraft with a fixed magnet: turn it, and watch the scalar reading."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnb import signals
from magnb._types import Array
from magnb.paper.demonstrations import field_triangle
from magnb.plots import COLOURS
from magnb.plots.aircraft import stage
from magnb.plots.attitude import CompassScene
from magnb.plots.paper import draw_triangle
from magnb.simulator.site import MAIN_FIELD
from magnb.widgets.app import App, canvas, slider

_ZOOM = 5
_REACHES = (200, 800, 2000)
"""The magnified panel's scales in nT. The last holds the strongest magnet that the sliders make."""


def triangle_explorer() -> App:
    """Turn an aircraft with a permanent field in the Earth's field near Ottawa."""
    return App(
        _draw,
        "SIMULATED example: a permanent field only, in the main field near Ottawa.",
        forward=slider("Field forward (nT)", 2000, -3000, 3000, 100),
        yaw=slider("Heading (degrees)", 45, 0, 360, 5),
        starboard=slider("Field starboard (nT)", 500, -3000, 3000, 100),
        pitch=slider("Pitch (degrees)", 0, -20, 20, 1),
        down=slider("Field down (nT)", -500, -3000, 3000, 100),
        roll=slider("Roll (degrees)", 0, -45, 45, 1),
    ).described(
        "An aircraft heading north-east with a magnet fixed in it, the triangle of the three "
        "fields, and the interference, which makes one wave as the heading goes round."
    )


def _draw(
    forward: float, starboard: float, down: float, yaw: float, pitch: float, roll: float
) -> Figure:
    headings, platform = np.r_[np.arange(0, 361.0, 3), yaw], np.array([forward, starboard, down])
    same = np.ones(len(headings))
    external = signals.to_body(np.outer(same, MAIN_FIELD), headings, pitch * same, roll * same)
    exact, error = field_triangle(external, platform)
    mosaic = [["aircraft", "reading"], ["triangle", "magnified"]]
    figure, axes = canvas(mosaic)
    # The aircraft needs no room for ticks, so it takes that of its neighbours too.
    axes["aircraft"].set_position((0.0, 0.49, 0.5, 0.51))
    CompassScene(axes["aircraft"]).pose(platform, yaw, pitch, roll)
    _draw_triangle(axes["triangle"], external[-1], platform, error[-1])
    _draw_curve(axes["reading"], headings, exact, 5500)
    axes["reading"].set(
        title=f"Interference: {exact[-1]:,.0f} nT", ylabel="Reading − external (nT)"
    )
    varying = exact - exact[:-2].mean()
    reach = next((r for r in _REACHES if np.abs(varying).max() <= r), _REACHES[-1])
    _draw_curve(axes["magnified"], headings, varying, reach)
    axes["magnified"].set(
        title=f"Magnified: it varies by {np.ptp(exact):,.0f} nT", ylabel="Less its mean (nT)"
    )
    return figure


def _draw_triangle(axes: Axes, external: Array, platform: Array, error: float) -> None:
    length = np.linalg.norm(external)
    along = external @ platform / length
    across = np.sqrt(max(platform @ platform - along**2, 0))
    draw_triangle(axes, np.array([length, 0]) / 1000, _ZOOM * np.array([along, across]) / 1000)
    stage(axes, (0, 82), (-9, 28))
    axes.text(27, -2, "external", ha="center", va="top")
    axes.text(82, -2, f"platform, drawn × {_ZOOM}", ha="right", va="top", color=COLOURS["paper"])
    axes.text(20, 10, "total", color="#666666")
    axes.set_title(f"The linear form is too high by {error:.1f} nT", y=0.85)


def _draw_curve(axes: Axes, headings: Array, values: Array, reach: float) -> None:
    """A value at every heading. The last entry is the present one."""
    axes.plot(headings[:-1], values[:-1], color=COLOURS["paper"], lw=1.6)
    axes.plot(headings[-1], values[-1], "o", color=COLOURS["paper"], clip_on=False)
    axes.set(xlabel="Heading (degrees)", xticks=range(0, 361, 90), ylim=(-reach, reach))
