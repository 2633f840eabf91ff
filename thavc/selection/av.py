"""Adaptive validation of any path, with any loss and any bound."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from thavc.errors import check_option, check_positive
from thavc.selection.any_test import AnyTest, Loss
from thavc.selection.choice import Trace
from thavc.selection.scaling import SCALINGS
from thavc.selection.walk import walk
from thavc.solvers.path import MatrixPath


@dataclass(frozen=True, eq=False)
class AVResult:
    """The selected penalty `r`, and the path's `estimate` there, unscaled.

    `stop` is "violation" or "end of grid". `trace` lists the points that were visited.
    """

    r: float
    estimate: Any = field(repr=False)
    stop: str
    trace: Trace = field(repr=False)


def adaptive_validation(
    path: Iterable[tuple[float, Any]],
    C: float | None = None,
    *,
    loss: Loss | None = None,
    bound: Callable[[float], float] | None = None,
    scaling: str | None = "auto",
) -> AVResult:
    """Select the smallest r down to which all pairs of estimates are close.

    The walk stops at the first r whose estimate is further than ``bound(r) + bound(r′)`` from that
    of an earlier r′, and selects the point before it. It asks the path for nothing beyond that.

    Parameters
    ----------
    path : iterable of (r, estimate)
        Penalties in decreasing order. Estimates are arrays or sparse matrices of one shape, or
        anything that `loss` takes.
    C : float
        The bound is C·r. For the graphical lasso use 0.5; the paper's 0.7 belongs to
        ``scaling="r"``.
    loss : callable, optional
        A metric on two estimates, such as :func:`quantile_loss`. The default is the largest
        absolute difference, leaving out the diagonal of square matrices. Unlike the others, it
        needs no stored path.
    bound : callable, optional
        Any positive, increasing function of r, in place of `C`.
    scaling : {"auto", "partial", "r", None}
        How precision matrices are scaled before they are compared. "auto" is "partial", a unit
        diagonal, for symmetric matrices with a positive diagonal, and None for anything else.

    Returns
    -------
    AVResult
        The selected penalty `r`, the unscaled `estimate` there, the reason `stop` ("violation" or
        "end of grid"), and the `trace` of the points that were visited.

    Examples
    --------
    >>> adaptive_validation([(3, [0.0]), (2, [1.0]), (1, [4.5])], C=1.0)
    AVResult(r=2.0, stop='violation')
    """
    radius_at = _bound(C, bound)
    if scaling is not None:
        check_option("scaling", scaling, ("auto", *SCALINGS))
    if isinstance(path, MatrixPath) and loss is None:
        points = _checked(path.estimates(rough=True), radius_at)
        choice = walk(points, radius_at, "partial" if scaling == "auto" else scaling)
        fit = choice.estimate
        fit = fit.sharpen(math.inf, path.tol) if fit.sharpen else fit
        return AVResult(choice.r, fit.to_sparse(), choice.stop, choice.trace)
    test = AnyTest(loss, scaling)
    choice = walk(test.watch(_checked(path, radius_at)), radius_at, test)
    return AVResult(choice.r, choice.estimate, choice.stop, choice.trace)


def _bound(C: float | None, bound: Callable[[float], float] | None) -> Callable[[float], float]:
    if (C is None) == (bound is None):
        raise ValueError("give either C, for the bound C·r, or a bound of your own, but not both")
    if bound is not None:
        return bound
    slope = check_positive("C", C)
    return lambda r: slope * r


def _checked(
    path: Iterable[tuple[float, Any]], radius_at: Callable[[float], float]
) -> Iterator[tuple[float, Any]]:
    last_r = last_radius = math.inf
    for penalty, estimate in path:
        r = float(penalty)
        if not r < last_r:
            raise ValueError(f"the path's penalties must decrease, but {r:g} follows {last_r:g}")
        radius = float(radius_at(r))
        if not 0 <= radius <= last_radius:
            raise ValueError(
                f"the bound must be positive and increase with r, but at r = {r:g} it is {radius:g}"
            )
        last_r, last_radius = r, radius
        yield r, estimate
