"""Pictures with 256 colours, which are a third of the size and quicker to compress."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image


def pixels_of(canvas: FigureCanvasAgg) -> Image.Image:
    """A copy of what a canvas shows."""
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def with_palette(picture: Image.Image) -> Image.Image:
    """The picture in its 256 main colours."""
    reduced = picture.quantize(method=Image.Quantize.FASTOCTREE)
    colours = np.reshape(reduced.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) >= 250] = 255  # Averaging with its neighbours dims the paper.
    reduced.putpalette(colours.ravel().tolist())
    return reduced
