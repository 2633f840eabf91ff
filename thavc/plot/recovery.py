"""Draw an estimated graph against the true one."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from thavc.plot import canvas
from thavc.plot.colors import color_nodes
from thavc.plot.framing import check_positions, dot_size, frame
from thavc.plot.marks import draw_nodes
from thavc.plot.network import SIZE, matrix_edges
from thavc.plot.placement import layout


def draw_recovery(
    truth: Any,
    estimate: Any,
    *,
    ax: Axes | None = None,
    positions: ArrayLike | None = None,
    legend: bool = True,
) -> Axes:
    """Draw the true positive, false negative and false positive edges of an estimate.

    Parameters
    ----------
    truth, estimate : dense or sparse matrix of shape (d, d)
        Symmetric matrices whose non-zero entries off the diagonal are the edges.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in. By default a new figure is made.
    positions : array of shape (d, 2), optional
        The positions of the nodes. By default they are the `layout` of the truth.
    legend : bool
        Draw a legend with the number of edges of each kind.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the picture.

    Examples
    --------
    >>> ax = draw_recovery([[1, 1, 0], [1, 1, 1], [0, 1, 1]], np.ones((3, 3)))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['found (2)', 'missed (0)', 'false (1)']
    """
    (true, d), (selected, size) = _pairs(truth), _pairs(estimate)
    if size != d:
        raise ValueError(f"the true graph has {d} nodes and the estimate has {size}")
    points = layout(truth) if positions is None else check_positions(positions, d)
    ax = canvas.axes_or_new(ax, SIZE)
    room = canvas.room_in(ax, n_notes=2 * legend)
    diameter = dot_size(points, room)
    frame(ax, points, room, diameter / 2 + 2)
    entries: list[tuple[Artist | None, str]] = []
    for label, pairs, color, dashes in (
        ("found", true & selected, canvas.POSITIVE, "solid"),
        ("missed", true - selected, canvas.GREY, (0, (1, 1.2))),
        ("false", selected - true, canvas.NEGATIVE, canvas.DASHES),
    ):
        ends = [points[list(pair)] for pair in sorted(pairs)]
        style: dict[str, Any] = {"color": color, "linestyle": dashes}
        lines = LineCollection(ends, linewidth=0.18 * diameter, zorder=1, label=label, **style)
        ax.add_collection(lines, autolim=False)
        entries.append((Line2D([], [], **style), f"{label} ({len(pairs):,})"))
    draw_nodes(ax, points, np.arange(d), color_nodes(None, d), diameter)
    if legend:
        canvas.add_legend(ax, entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)
    return ax


def _pairs(graph: Any) -> tuple[set[tuple[int, int]], int]:
    edges, d = matrix_edges(graph)
    return set(zip(edges.rows.tolist(), edges.cols.tolist(), strict=True)), d
