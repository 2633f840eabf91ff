"""thAV as a scikit-learn covariance estimator."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import linalg
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils import validation

from thavc.data.arrays import as_named_array
from thavc.data.checks import FEWEST_SAMPLES, check_not_infinite, first_cell
from thavc.fit import thav

_OPTIONS = ("C", "lam", "scaling", "grid", "refine", "tol", "n_jobs")


class ThAVGraphicalLasso(EmpiricalCovariance):
    """The graphical lasso, tuned by thresholded adaptive validation instead of cross-validation.

    It stands in for ``sklearn.covariance.GraphicalLassoCV``, except that it standardises the
    columns itself, so that the graph does not depend on their units.

    Parameters
    ----------
    C : float, optional
        How far estimates may differ along the path. The default is 0.5; the paper's 0.7 belongs
        to ``scaling="r"``, and is the default there.
    lam : float, optional
        The threshold in units of C·r, by default 1; larger is sparser.
    scaling : {"partial", "r"}, default "partial"
        "r" is the method as published.
    grid : sequence of float, optional
        The penalties to walk, on the scale of correlations.
    refine : bool, default False
        Improve the graph by a local search. This implies `refit`.
    refit : bool, default False
        Make `precision_` the maximum-likelihood matrix with exactly the graph's zeros.
    tol : float, default 1e-4
        The largest KKT residual of the selected estimate.
    n_jobs : int, optional
        The number of threads; -1 is all cores, and None follows BLAS.

    Attributes
    ----------
    location_ : ndarray of shape (d,)
        The means.
    precision_, covariance_ : ndarray of shape (d, d)
        Positive definite, each the other's inverse, in the data's units. Without `refit` this is
        the fit before thresholding, so it has more non-zero entries than the graph has edges.
    alpha_ : float
        The selected penalty, on standardised data.
    adjacency_, partial_correlations_ : sparse array of shape (d, d)
        The graph, and the weights of its edges.
    network_ : Network
        The whole result, with its edge table, pictures and exports.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
    >>> model = ThAVGraphicalLasso().fit(chain)
    >>> model.adjacency_.toarray().astype(int)
    array([[0, 1, 0],
           [1, 0, 1],
           [0, 1, 0]])
    """

    # The inherited methods read these.
    store_precision = True
    assume_centered = False

    def __init__(
        self,
        *,
        C: float | None = None,
        lam: float | None = None,
        scaling: str = "partial",
        grid: ArrayLike | None = None,
        refine: bool = False,
        refit: bool = False,
        tol: float = 1e-4,
        n_jobs: int | None = None,
    ) -> None:
        self.C = C
        self.lam = lam
        self.scaling = scaling
        self.grid = grid
        self.refine = refine
        self.refit = refit
        self.tol = tol
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> "ThAVGraphicalLasso":
        """Fit to `X` of shape (n_samples, n_features). `y` is ignored."""
        if not isinstance(self.refit, bool | np.bool_):
            raise ValueError(f"refit must be True or False, not {self.refit!r}")
        options = {name: getattr(self, name) for name in _OPTIONS}
        net = thav(self._validated(X), **options)
        self.precision_ = (net.refit() if self.refit or self.refine else net).precision
        self.covariance_ = _inverse(self.precision_, net.scale)
        self.location_ = net.location
        self.alpha_ = net.r
        self.adjacency_ = net.adjacency
        self.partial_correlations_ = net.partial_correlations
        self.network_ = net
        return self

    def get_precision(self) -> NDArray[np.float64]:
        """Return `precision_`."""
        validation.check_is_fitted(self, "precision_")
        return self.precision_

    def score(self, X_test: Any, y: object = None) -> float:
        """Return the mean Gaussian log-likelihood of the samples `X_test`. `y` is ignored."""
        validation.check_is_fitted(self, "precision_")
        return float(super().score(X_test))

    def mahalanobis(self, X: Any) -> NDArray[np.float64]:
        """Return the squared Mahalanobis distance of each sample from `location_`."""
        precision = self.get_precision()
        centred = self._checked(X, reset=False) - self.location_
        return np.einsum("ij,ij->i", centred @ precision, centred)

    def _validated(self, X: Any) -> Any:
        try:
            values = self._checked(X, ensure_min_samples=FEWEST_SAMPLES, ensure_min_features=2)
        except ValueError:
            if isinstance(X, pd.DataFrame):
                _name_bad_column(X)
            raise
        names = (
            X.columns if isinstance(X, pd.DataFrame) else getattr(self, "feature_names_in_", None)
        )
        return values if names is None else pd.DataFrame(values, columns=names, copy=False)

    def _checked(self, X: Any, **requirements: Any) -> NDArray[np.float64]:
        # Before scikit-learn 1.6 this was a method.
        validate = getattr(validation, "validate_data", None) or type(self)._validate_data
        return validate(self, X, dtype=np.float64, **requirements)


def _name_bad_column(frame: pd.DataFrame) -> None:
    """scikit-learn finds text and NaN, but does not say where."""
    values, names = as_named_array(frame)
    check_not_infinite(values, names)
    if np.isnan(values).any():
        raise ValueError(
            f"X contains NaN, the first in {first_cell(np.isnan(values), names)}; impute it in a "
            'Pipeline, or use thavc.thav with missing="drop" or "pairwise"'
        )


def _inverse(precision: NDArray[np.float64], scale: NDArray[np.float64]) -> NDArray[np.float64]:
    """Invert on the standardised scale, where units that differ widely cost no digits."""
    units = np.outer(scale, scale)
    inverse = linalg.cho_solve(linalg.cho_factor(precision * units), np.eye(len(scale)))
    return (inverse + inverse.T) / 2 * units
