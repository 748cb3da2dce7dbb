"""Wiring from controls to a drawing function.

The plot is an Image widget that is given new bytes. No Output widget captures anything, which is
what makes `interact` hang under papermill.
"""

import html
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets
from IPython.display import HTML, Image, display
from matplotlib.figure import Figure

from magnb.errors import MagnbError
from magnb.plots import style

SIZE = (9, 5.6)


class App:
    """Controls, and a picture that is redrawn with their values as keyword arguments."""

    def __init__(self, draw: Callable[..., Figure], origin: str, **controls: Any) -> None:
        self.controls, self._draw, self._origin = controls, draw, origin
        self.image = ipywidgets.Image(format="png", layout={"max_width": "100%", "width": "900px"})
        self.message = ipywidgets.HTML()
        for control in controls.values():
            control.observe(self.redraw, "value")
        self.redraw()

    def described(self, description: str) -> "App":
        """Say what the first picture shows, for a reader who cannot see it."""
        self._description = description
        return self

    def redraw(self, _: object = None) -> None:
        """Draw again. Settings that cannot be drawn give a picture of the reason."""
        try:
            figure, problem = self._draw(**{k: c.value for k, c in self.controls.items()}), ""
        except MagnbError as error:
            figure, problem = Figure(SIZE), str(error)
            figure.text(0.5, 0.5, textwrap.fill(problem, 80), ha="center", va="center", fontsize=12)
        style.stamp(figure, self._origin)
        self.message.value = f"<b>{html.escape(problem)}</b>" if problem else ""
        self.image.value = style.render(figure, quick=True)

    def _ipython_display_(self) -> None:
        display(
            Image(bytes(self.image.value), alt=f"The widget at its first settings. {self._origin}")
        )
        display(
            HTML("<small>Above: a still. With a running kernel, the live version follows.</small>")
        )
        controls = ipywidgets.HBox(list(self.controls.values()), layout={"flex_flow": "row wrap"})
        display(ipywidgets.VBox([controls, self.message, self.image]))


def canvas(mosaic: Any, **options: Any) -> tuple[Figure, Mapping[Any, Any]]:
    """Named axes at fixed places, so that nothing jumps between redraws."""
    figure = Figure(SIZE)
    spacing = {
        "left": 0.09,
        "right": 0.98,
        "top": 0.94,
        "bottom": 0.145,
        "hspace": 0.5,
        "wspace": 0.28,
    }
    axes = figure.subplot_mosaic(mosaic, gridspec_kw=spacing, **options)
    for panel in axes.values():
        panel.locator_params(nbins=5)
    return figure, axes


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "165px"},
        "layout": {"width": "430px"},
    }


def slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    """A slider that reports when it is released."""
    digits = ".0f" if step >= 1 else ".2f"
    return ipywidgets.FloatSlider(
        value,
        min=low,
        max=high,
        step=step,
        readout_format=digits,
        continuous_update=False,
        **_look(label),
    )


def log_slider(label: str, value: float, low: int, high: int) -> Any:
    """A slider from 10**low to 10**high."""
    return ipywidgets.FloatLogSlider(
        value, min=low, max=high, step=0.1, continuous_update=False, **_look(label)
    )


def span_slider(label: str) -> Any:
    """Two handles, in percent."""
    return ipywidgets.IntRangeSlider(value=(0, 100), continuous_update=False, **_look(label))


def choice(label: str, options: Sequence[Any], value: Any) -> Any:
    """A drop-down list."""
    return ipywidgets.Dropdown(options=list(options), value=value, **_look(label))


def ticks(names: Sequence[str], ticked: Sequence[str]) -> dict[str, Any]:
    """A checkbox for each name."""
    return {
        n: ipywidgets.Checkbox(n in ticked, description=n, indent=False, layout={"width": "105px"})
        for n in names
    }


def ticked(boxes: Mapping[str, bool]) -> list[str]:
    """The names that are ticked, of which there must be one."""
    if not any(boxes.values()):
        raise MagnbError("No sensor is ticked. Tick at least one.")
    return [name for name, on in boxes.items() if on]


def set_error_axis(axes: Any, linear: int) -> None:
    """A fixed scale for errors of any size: linear up to `linear` nT, and squeezed where shaded."""
    axes.set_yscale("symlog", linthresh=linear, linscale=3.5)
    axes.set_ylim(-1e4, 1e4)
    marks = [-1e4, -linear, 0, linear, 1e4]
    axes.set_yticks(marks, ["−1e4", f"−{linear}", "0", f"{linear}", "1e4"])
    axes.minorticks_off()
    for low, high in (marks[:2], marks[-2:]):
        axes.axhspan(low, high, color="#F0F0F0", zorder=0)
    axes.text(
        0.995,
        0.985,
        "log scale",
        transform=axes.transAxes,
        ha="right",
        va="top",
        size=7,
        color="#777777",
    )


def error_scale(sensor: str) -> int:
    """The usual reach of a sensor's errors in nT."""
    return 30 if sensor == "mag_5_uc" else 200
