"""The maximum-likelihood Gaussian model on a given graph (Dempster's covariance selection)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thavc.errors import NoSolutionError, warn_not_converged
from thavc.resources import require_memory
from thavc.solvers.arguments import Limits, Matrix, check_covariance
from thavc.solvers.glasso import GlassoFit, dense_fit, estimate_at, solve
from thavc.wording import listed, quoted

_LIMITS = Limits(tol=1e-6, quiet=True)
_ROUGHLY = Limits(tol=1e-3, max_iter=100, quiet=True)
# The input, the penalty, the solver's own copies and the two results.
_BYTES_PER_ENTRY = 8 * 8
# Of variables with variance 1, a combination with less variance than this is constant.
_SINGULAR = 1e-11

_NO_MODEL = "no maximum-likelihood model exists on this graph"
_REMEDY = "remove the columns that others determine, or choose a sparser graph (a larger lam)"


def refit(
    d: int, rows: ArrayLike, cols: ArrayLike, correlations: ArrayLike, names: Sequence[str]
) -> GlassoFit:
    """Maximise log det Θ − tr(SΘ) over the Θ that are zero except on the diagonal and the edges.

    S has a unit diagonal, and `correlations` on the edges (`rows`, `cols`); its other entries do
    not matter. The maximum is the one Θ with those zeros whose inverse equals S wherever S is
    given. It exists exactly when some positive definite matrix has those entries.
    """
    require_memory(_BYTES_PER_ENTRY * d * d, d)
    i, j = np.asarray(rows, dtype=np.intp), np.asarray(cols, dtype=np.intp)
    S, linked = np.eye(d), np.zeros((d, d), dtype=bool)
    S[i, j] = S[j, i] = correlations
    linked[i, j] = linked[j, i] = True
    _check_pairs(S, i, j, names)
    _check_cliques(S, linked, names)
    try:
        fit = dense_fit(*solve(check_covariance(S), np.where(linked, 0.0, np.inf), _LIMITS))
    except NoSolutionError:
        degrees = linked.sum(axis=1)
        raise NoSolutionError(
            f"{_NO_MODEL}: its {len(i):,} edges are enough to fit the samples exactly, so the "
            f"likelihood has no maximum ({quoted(names[degrees.argmax()])} has the most "
            f"neighbours, {degrees.max()}); {_REMEDY}"
        ) from None
    if not fit.converged:
        warn_not_converged(
            f"the refit did not converge, as happens when the edges almost fit the samples "
            f"exactly; {_REMEDY}"
        )
    return fit


def unexplained(d: int, rows: ArrayLike, cols: ArrayLike, correlations: ArrayLike) -> Matrix:
    """Return each variable's variance given the others, in a rough fit of the same model."""
    i, j = np.asarray(rows, dtype=np.intp), np.asarray(cols, dtype=np.intp)
    linked, places = np.unique([i, j], return_inverse=True)
    left, (i, j) = np.ones(d), places.reshape(2, -1)
    if len(linked):
        require_memory(_BYTES_PER_ENTRY * len(linked) ** 2, len(linked))
        S, penalty = np.eye(len(linked)), np.full((len(linked),) * 2, np.inf)
        S[i, j] = S[j, i] = correlations
        # The small penalty gives a solution also where the edges fit the samples exactly.
        penalty[i, j] = penalty[j, i] = 1e-4
        left[linked] = 1 / estimate_at(S, penalty, _ROUGHLY, None).diagonal
    return left


def _check_pairs(
    S: Matrix, rows: NDArray[np.intp], cols: NDArray[np.intp], names: Sequence[str]
) -> None:
    perfect = np.flatnonzero(1 - np.abs(S[rows, cols]) < _SINGULAR)
    if len(perfect):
        first, second = names[rows[perfect[0]]], names[cols[perfect[0]]]
        raise NoSolutionError(
            f"{_NO_MODEL}: {quoted(first)} and {quoted(second)} are linked and perfectly "
            "correlated; remove one of them"
        )


def _check_cliques(S: Matrix, linked: NDArray[np.bool_], names: Sequence[str]) -> None:
    """Name the usual obstacle, which the solver is slow to prove and cannot locate.

    The model must reproduce all correlations within a clique, so these must not be singular. One
    clique around each variable is tried; the solver decides the rest.
    """
    for node in np.flatnonzero(linked.sum(axis=1) > 1):
        clique = _greedy_clique(linked, int(node))
        if len(clique) > 2 and np.linalg.eigvalsh(S[np.ix_(clique, clique)])[0] < _SINGULAR:
            raise NoSolutionError(
                f"{_NO_MODEL}: the {len(clique)} variables "
                f"{listed((quoted(names[k]) for k in clique), 5)} are all linked to each other, "
                "and in these samples one is a linear combination of the rest, as always when "
                f"there are no more samples than such variables; {_REMEDY}"
            )


def _greedy_clique(linked: NDArray[np.bool_], node: int) -> list[int]:
    """Grow a clique from `node`, trying first the neighbours that have most links among them."""
    near = np.flatnonzero(linked[node])
    among = linked[np.ix_(near, near)]
    clique, links = [node], among.sum(axis=1)
    while links.max() >= 0:
        best = links.argmax()
        clique.append(int(near[best]))
        links[~among[best]] = -1
    return sorted(clique)
