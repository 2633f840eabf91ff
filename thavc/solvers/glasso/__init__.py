"""The graphical lasso at one penalty."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from thavc.errors import check_count
from thavc.solvers.arguments import (
    MAX_ITER,
    TOL,
    Limits,
    Matrix,
    check_covariance,
    check_limits,
    check_penalty,
)
from thavc.solvers.glasso.continuation import Continuation, Point
from thavc.solvers.glasso.layout import Layout
from thavc.solvers.glasso.start import linear_part
from thavc.solvers.path import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class GlassoFit:
    """A solution of the graphical lasso.

    Attributes
    ----------
    precision : ndarray
        Θ: exactly symmetric, positive definite, with exact zeros.
    covariance : ndarray
        W, the inverse of Θ to within the tolerance.
    converged : bool
        Whether the KKT residual is certified to be within the tolerance.
    n_iter : int
        Sweeps over the columns at this penalty.
    duality_gap : float
        The objective at Θ less the dual objective at W: a bound on how far Θ is from optimal.
    """

    precision: Matrix
    covariance: Matrix
    converged: bool
    n_iter: int
    duality_gap: float

    def __repr__(self) -> str:
        d = len(self.precision)
        return (
            f"GlassoFit(d={d}, edges={(np.count_nonzero(self.precision) - d) // 2}, "
            f"converged={self.converged}, n_iter={self.n_iter}, duality_gap={self.duality_gap:.2g})"
        )


def glasso(
    S: Any,
    r: Any,
    *,
    penalize_diagonal: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    warm_start: Any = None,
    n_jobs: int | None = None,
) -> GlassoFit:
    """Minimise tr(SΘ) − log det Θ + Σ r|Θij| over positive definite Θ.

    Parameters
    ----------
    S : array_like, d × d
        A covariance or correlation matrix. It may be singular or indefinite.
    r : float or array_like, d × d
        The penalty. In a matrix, 0 leaves an entry free and infinity forces it to zero.
    penalize_diagonal : bool
        Whether the sum includes i = j.
    tol : float
        The largest KKT residual to accept, with entry (i, j) in units of √(Wii Wjj).
    max_iter : int
        The most sweeps to make. Reaching it gives a ``ConvergenceWarning``.
    warm_start : GlassoFit, optional
        A fit of the same size to start from, or any object with `precision` and `covariance`.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use. The result does not depend on it.

    Returns
    -------
    GlassoFit
        The `precision` matrix and its inverse `covariance`, with `converged`, the number of sweeps
        `n_iter` and the `duality_gap`.

    Raises
    ------
    ValueError
        If an argument is invalid, or no solution exists.

    Examples
    --------
    >>> fit = glasso([[1.0, 0.5], [0.5, 1.0]], 0.2)
    >>> fit.covariance.round(4)
    array([[1. , 0.3],
           [0.3, 1. ]])
    """
    S = check_covariance(S)
    penalty = check_penalty(r, len(S))
    limits = check_limits(tol, check_count("max_iter", max_iter))
    start = None if warm_start is None else _unit_start(warm_start, len(S))
    return dense_fit(*solve(S, penalty, limits, n_jobs, penalize_diagonal, start))


def estimate_at(S: Matrix, penalty: Matrix, limits: Limits, n_jobs: int | None) -> Estimate:
    """Return Θ alone, for arguments that are already checked and an unpenalised diagonal."""
    layout, _, unit = solve(S, penalty, limits, n_jobs)
    return layout.in_callers_units(unit)


def solve(
    S: Matrix,
    penalty: Matrix,
    limits: Limits,
    n_jobs: int | None = None,
    penalize_diagonal: bool = False,
    start: tuple[Matrix, Matrix] | None = None,
) -> tuple[Layout, Point, Estimate]:
    """Solve for arguments that are already checked. The estimate is in the layout's units."""
    on_diagonal = penalty.diagonal() if penalty.ndim else penalty
    variances = S.diagonal() + (on_diagonal if penalize_diagonal else 0.0)
    if penalty.ndim == 0 and 0 < penalty < math.inf:
        layout = Layout(S, variances, None, n_jobs)
        level = float(penalty) * layout.factor
    else:
        layout, level = Layout(S, variances, np.broadcast_to(penalty, S.shape), n_jobs), 1.0
    path = Continuation(layout, level, limits)
    point = path.advance(level) if start is None else path.start_from(level, *start)
    shown = None if penalty.ndim else float(penalty)
    return layout, point, path.estimate(point, math.inf, limits.tol, shown)


def _unit_start(fit: Any, d: int) -> tuple[Matrix, Matrix]:
    try:
        W, precision = (np.asarray(M, dtype=np.float64) for M in (fit.covariance, fit.precision))
    except (AttributeError, TypeError, ValueError):
        raise ValueError("warm_start must be the result of an earlier call of glasso()") from None
    if W.shape != (d, d) or precision.shape != (d, d):
        raise ValueError(f"warm_start has the shape {W.shape}, but S has the shape {(d, d)}")
    if not all(np.isfinite(M).all() and (M.diagonal() > 0).all() for M in (W, precision)):
        raise ValueError("warm_start's matrices must be finite and have a positive diagonal")
    products = np.outer(np.sqrt(W.diagonal()), np.sqrt(W.diagonal()))
    W = (W + W.T) / (2 * products)
    np.fill_diagonal(W, 1.0)
    return W, precision * products


def dense_fit(layout: Layout, point: Point, unit: Estimate) -> GlassoFit:
    precision, covariance, gap = unit.toarray(), np.eye(layout.d), 0.0
    for start, end in point.iterate.components():
        square = np.ix_(layout.order[start:end], layout.order[start:end])
        S, penalty = layout.block(start, end, point.r)
        W = point.iterate.W[start:end, start:end]
        covariance[square] = W = np.clip((W + W.T) / 2, S - penalty, S + penalty)
        gap += _duality_gap(S, penalty, precision[square], W)
    if layout.scale is not None:
        products = np.outer(layout.scale, layout.scale)
        precision, covariance = precision / products, covariance * products
    return GlassoFit(precision, covariance, unit.converged, point.sweeps, gap)


def _duality_gap(S: Matrix, penalty: Matrix, precision: Matrix, W: Matrix) -> float:
    """Return the duality gap. W must be feasible. The dual objective there is log det W + d."""
    try:
        roots = [np.linalg.cholesky(M).diagonal() for M in (precision, W)]
    except np.linalg.LinAlgError:
        return math.inf
    return max(float(linear_part(precision, S, penalty) - len(S) - 2 * np.log(roots).sum()), 0.0)
