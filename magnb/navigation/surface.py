"""An anomaly map as a smooth surface, whose value and slope can be read anywhere."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from magnb._types import Array
from magnb.continuation import continue_grid, fill_holes
from magnb.io.grids import Grid
from magnb.navigation import kernel
from magnb.navigation.geodesy import metres_per_degree

BORDER = 8
"""Cells by which a map is extended before its spline is fitted, so that its edges stay true."""
REACH = 30_000.0
"""Metres around a track, beyond which a large map is cut off."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A cubic spline through `values[latitude, longitude]`, which are evenly spaced.

    Straight lines between cells would give a slope that jumps at every cell's edge.
    """

    corner: Array
    """The latitude and longitude of values[0, 0]."""
    step: Array
    values: Array
    spline: Array
    """One coefficient for each cell, and one more beyond each edge. NaN in the holes."""

    @classmethod
    def of(cls, grid: Grid, climb: float = 0.0) -> "Surface":
        """The surface through a grid, continued to `climb` metres above it."""
        corner, step, values = _evenly_spaced(grid)
        if climb:
            middle = corner[0] + step[0] * len(values) / 2
            north_step, east_step = step * metres_per_degree(middle)
            values = continue_grid(values, north_step, east_step, climb)
        extended = np.pad(fill_holes(values), BORDER, mode="reflect", reflect_type="odd")
        kept = slice(BORDER - 1, 1 - BORDER)
        spline = np.ascontiguousarray(ndimage.spline_filter(extended)[kept, kept])
        spline[np.pad(~np.isfinite(values), 1)] = np.nan
        return cls(corner, step, values, spline)

    def cells(self, lat: Array, lon: Array) -> Array:
        """Positions (n, 2) in rows and columns of `spline`. Longitudes may be in any turn."""
        half = self.step[1] * self.values.shape[1] / 2
        east = (lon - self.corner[1] - half + 180) % 360 - 180 + half
        return np.asarray(np.column_stack([lat - self.corner[0], east]) / self.step + 1)

    def read(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """The anomaly (n,) in nT, and its slope (n, 2) north and east in nT/m. NaN off the map."""
        lat, lon = np.atleast_1d(lat, lon)
        found = kernel.look_up_all(self.spline, self.cells(lat, lon))
        return found[:, 0], found[:, 1:] / (self.step * metres_per_degree(lat))

    def coarseness(self, lat: Array, lon: Array) -> float:
        """How unsure the map is between its cells, in nT RMS along a track that meets it.

        It is the spline's difference from straight lines, which shrinks as the cells do.
        """
        cells = self.cells(lat, lon)
        curved = kernel.look_up_all(self.spline, cells)[:, 0]
        on_map = np.isfinite(curved)
        straight = ndimage.map_coordinates(self.values, cells[on_map].T - 1, order=1)
        return float(np.sqrt(np.sum((curved[on_map] - straight) ** 2) / max(on_map.sum(), 1)))


def near(grid: Grid, lat: Array, lon: Array) -> Grid:
    """The part of a grid that is within `REACH`, or a few cells, of a track that meets it."""
    west = grid.longitude.min()
    north_reach, east_reach = REACH / metres_per_degree(np.nanmean(lat))

    def within(axis: Array, along: Array, reach: float) -> Array:
        reach = max(reach, BORDER * np.abs(np.diff(axis)).max())
        return np.asarray((axis >= np.nanmin(along) - reach) & (axis <= np.nanmax(along) + reach))

    rows = within(grid.latitude, lat, north_reach)
    columns = within(grid.longitude, (lon - west) % 360 + west, east_reach)
    values = grid.values[np.ix_(columns, rows)]
    return Grid(grid.longitude[columns], grid.latitude[rows], values, grid.altitude)


def _evenly_spaced(grid: Grid) -> tuple[Array, Array, Array]:
    """The south-west corner, the steps and values[latitude, longitude], resampled if need be."""
    axes = (grid.latitude, grid.longitude)
    even = [np.linspace(axis.min(), axis.max(), len(axis)) for axis in axes]
    corner = np.array([axis[0] for axis in even])
    step = np.array([np.ptp(axis) / (len(axis) - 1) for axis in even])
    if all(np.abs(np.sort(a) - e).max() < s / 50 for a, e, s in zip(axes, even, step, strict=True)):
        return corner, step, grid.values.T[np.ix_(*map(np.argsort, axes))].astype(float)
    lat, lon = np.meshgrid(*even, indexing="ij")
    return corner, step, grid.at(lat.ravel(), lon.ravel()).reshape(lat.shape)
