"""Short loops as animated PNG, which plays wherever a picture shows and needs no script."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from magnb.plots.pixels import pixels_of, with_palette

REST = 1.2
"""Seconds for which the last frame stays before the loop starts again."""


def render_animation(
    figure: Figure, update: Callable[[Any], Iterable[Artist]], frames: Iterable[Any], seconds: float
) -> bytes:
    """The loop as the bytes of a file. A viewer that cannot play it shows the last frame.

    `update(frame)` changes some artists and returns all that ever change. Everything else is drawn
    only once, so the axes' limits must stay fixed.
    """
    pictures = list(_pictures(figure, update, list(frames)))
    palette = _palette(pictures)
    small = [picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures]
    milliseconds = [round(1000 * seconds / len(small))] * len(small)
    milliseconds[-1] += round(1000 * REST)
    buffer = io.BytesIO()
    small[-1].save(
        buffer,
        "png",
        save_all=True,
        default_image=True,
        append_images=small,
        duration=milliseconds,
        loop=0,
    )
    return buffer.getvalue()


def _pictures(
    figure: Figure, update: Callable[[Any], Iterable[Artist]], frames: list[Any]
) -> Iterator[Image.Image]:
    canvas = FigureCanvasAgg(figure)
    for artist in update(frames[0]):
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    for frame in frames:
        canvas.restore_region(background)
        for artist in sorted(update(frame), key=Artist.get_zorder):
            figure.draw_artist(artist)
        yield pixels_of(canvas)


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """One set of 256 colours for all frames, taken from a few of them."""
    chosen = [*pictures[:: max(len(pictures) // 3, 1)], pictures[-1]]
    pixels = np.vstack([np.asarray(picture) for picture in chosen])
    return with_palette(Image.fromarray(pixels))
