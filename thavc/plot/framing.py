"""Fit axes around a graph's nodes, and choose marks that suit the room between them."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from thavc.plot.stress import Points, gaps_of


def check_positions(positions: ArrayLike, d: int) -> Points:
    points = np.asarray(positions, dtype=np.float64)
    if points.shape != (d, 2) or not np.isfinite(points).all():
        raise ValueError(f"positions must be a {d} × 2 array of finite numbers")
    return points


def scale_of(points: Points, room: NDArray[np.float64], margin: Any) -> float:
    """Return the length in points of one unit of the layout, given a `margin` on each side."""
    inner, extent = np.maximum(room - 2 * margin, 0.3 * room), np.ptp(points, axis=0)
    return 1 / (float((extent / inner).max()) or 1 / inner.min())


def centre_of(points: Points) -> NDArray[np.float64]:
    """Return the centre of the circle that fits `points` best."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(terms, (points**2).sum(axis=1), rcond=None)[0][:2]


def is_circle(points: Points) -> bool:
    radii = np.hypot(*(points - centre_of(points)).T)
    return len(points) > 2 and bool(np.ptp(radii) < 1e-3 * radii.max())


def dot_size(points: Points, room: NDArray[np.float64]) -> float:
    """Return a node diameter, in points, that is small beside the distance between nodes."""
    gap = np.median(gaps_of(points)) * scale_of(points, room, 0)
    return float(np.clip(max(0.27 * gap, min(0.42 * gap, 1.6)), 0.6, min(16, room.min() / 16)))


def frame(ax: Axes, points: Points, room: NDArray[np.float64], margin: Any) -> None:
    """Fit the axes around `points` and a `margin`, which is in points."""
    reframer = _Reframer(np.array([points.min(axis=0), points.max(axis=0)]), margin)
    ax.add_artist(reframer)
    reframer.widen(ax, room)
    ax.margins(0.005)
    ax.autoscale_view()
    # matplotlib cannot change the limits of axes that share both with others.
    groups = ax.get_shared_x_axes(), ax.get_shared_y_axes()
    shared = all(len(group.get_siblings(ax)) > 1 for group in groups)
    ax.set_aspect("equal", adjustable="box" if shared else "datalim")
    ax.set_axis_off()


class _Reframer(Artist):
    """Fits the view again once the axes have their final size, unless the user has set it.

    To keep the aspect, matplotlib widens the view at each step of laying out a figure.
    """

    def __init__(self, corners: Points, margin: Any) -> None:
        super().__init__()
        self.corners, self.margin = corners, margin
        self.set(zorder=-1, in_layout=False)

    def widen(self, ax: Axes, room: NDArray[np.float64]) -> None:
        margin = self.margin / scale_of(self.corners, room, self.margin)
        ax.update_datalim([self.corners[0] - margin, self.corners[1] + margin])

    def draw(self, renderer: Any) -> None:
        if isinstance(self.axes, Axes) and self.axes.get_autoscale_on():
            self.widen(self.axes, self.axes.bbox.size / renderer.points_to_pixels(1.0))
            self.axes.autoscale_view()
            self.axes.apply_aspect()
