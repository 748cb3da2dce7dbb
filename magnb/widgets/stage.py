"""A figure that lasts from one redraw to the next.

Making axes and drawing their ticks and legends is most of matplotlib's work. A stage does that
once, keeps the result as a background, and afterwards draws only what the axes hold. An axis whose
ticks change at every redraw should be marked by `set_animated`; it is then drawn with the contents.
"""

import io
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from magnb.plots import style
from magnb.plots.pixels import pixels_of, with_palette

SIZE = (9, 5.6)
_SPACING = {
    "left": 0.1,
    "right": 0.98,
    "top": 0.94,
    "bottom": 0.145,
    "hspace": 0.5,
    "wspace": 0.28,
}


class Stage:
    """Named axes at fixed places, and their picture."""

    def __init__(self, mosaic: Any, options: Mapping[str, Any]) -> None:
        self.layout = (mosaic, options)
        self.figure = Figure(SIZE, dpi=100)
        self.axes = self.figure.subplot_mosaic(mosaic, gridspec_kw=dict(_SPACING), **options)
        for panel in self.axes.values():
            panel.locator_params(nbins=5)
        self._canvas = FigureCanvasAgg(self.figure)
        # The last pixels of the empty axes, and of those with their legends, by what they show.
        self._frames: dict[Hashable, Any] = {}
        self._backgrounds: dict[Hashable, Any] = {}

    @property
    def reusable(self) -> bool:
        """Whether `clear` can undo all that was drawn. Added axes and named ticks would stay."""
        panels, figure = self.figure.axes, self.figure
        added = figure.legends or figure.lines or figure.artists or len(figure.texts) > 1
        lasting = any(p.child_axes or p.xaxis.have_units() or p.yaxis.have_units() for p in panels)
        return len(panels) == len(self.axes) and not added and not lasting

    def clear(self) -> None:
        """Empty the axes, but keep their ticks."""
        for panel in self.axes.values():
            for artist in _contents(panel):
                artist.remove()
            panel.containers.clear()
            panel.set_title("")
            panel.set_prop_cycle(None)
            panel.set_axis_on()
            panel.relim()
            panel.set_autoscale_on(True)

    def picture(self, origin: str) -> bytes:
        """The figure as PNG, stamped with the origin of its data."""
        if not self.reusable:
            style.stamp(self.figure, origin)
            return style.render(self.figure)
        panels = list(self.axes.values())
        legends = [legend for panel in panels if (legend := _see_through_legend(panel))]
        frames = (origin, *map(_frame, panels))
        if frames not in self._frames:
            style.stamp(self.figure, origin)
            self._frames = {frames: self._draw_empty(panels)}
        keys = (frames, *map(_key, legends))
        if keys not in self._backgrounds:
            self._draw_over(self._frames[frames], legends)
            self._backgrounds = {keys: self._canvas.copy_from_bbox(self.figure.bbox)}
        contents = (a for panel in panels for a in _foreground(panel) if a not in legends)
        self._draw_over(self._backgrounds[keys], contents)
        buffer = io.BytesIO()
        with_palette(pixels_of(self._canvas)).save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_empty(self, panels: list[Axes]) -> Any:
        hidden = [artist for panel in panels for artist in _foreground(panel)]
        for artist in hidden:
            artist.set_visible(False)
        self._canvas.draw()
        for artist in hidden:
            artist.set_visible(True)
        return self._canvas.copy_from_bbox(self.figure.bbox)

    def _draw_over(self, background: Any, artists: Iterable[Artist]) -> None:
        self._canvas.restore_region(background)
        for artist in artists:
            self.figure.draw_artist(artist)


def _contents(panel: Axes) -> list[Artist]:
    """All that a drawing function added to a panel."""
    legend = panel.get_legend()
    kinds = (
        panel.images,
        panel.collections,
        panel.patches,
        panel.lines,
        panel.texts,
        panel.artists,
    )
    return [*(artist for kind in kinds for artist in kind), *([legend] if legend else [])]


def _foreground(panel: Axes) -> list[Artist]:
    """The visible contents and the titles, in the order in which matplotlib draws them."""
    rulers = (axis for axis in (panel.xaxis, panel.yaxis) if not axis.get_animated())
    fixed = {panel.patch, *rulers, *panel.spines.values()}
    shown = (a for a in panel.get_children() if a not in fixed and a.get_visible())
    return sorted(shown, key=Artist.get_zorder)


def _frame(panel: Axes) -> Hashable:
    """All that decides how a panel looks when it is empty."""
    panel.apply_aspect()
    if not panel.axison:
        return None
    return (panel.get_position().bounds, _ruler(panel.xaxis), _ruler(panel.yaxis))


def _ruler(axis: Axis) -> Hashable:
    if axis.get_animated():
        return None
    ticks = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(ticks)
    return (*axis.get_view_interval(), axis.get_scale(), axis.get_label_text(), *ticks, *labels)


def _see_through_legend(panel: Axes) -> Legend | None:
    """A legend without a frame can lie under the data, and so be part of the background."""
    legend = panel.get_legend()
    return legend if legend and not legend.get_frame_on() else None


def _key(legend: Legend) -> Hashable:
    """A legend's words, and the look of the sample beside each."""
    getters = ("get_color", "get_facecolor", "get_linestyle", "get_marker")
    samples = [getattr(h, name, str)() for h in legend.legend_handles for name in getters]
    return (legend.axes, *(text.get_text() for text in legend.get_texts()), str(samples))
