"""Latent correlations beside psych's polychoric, live, and latentcor's, recorded."""

import numpy as np
import pytest

from parity.recorded import FOLDER
from thavc.data.preparation import prepare


def latent(X):
    return prepare(X, transform="latent").source.unrepaired()


def normals(n):
    S = (-0.7) ** np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    return np.random.RandomState(0).standard_normal((n, 8)) @ np.linalg.cholesky(S).T


def mixed():
    """Columns of latentcor's types con, bin, ter, tru, bin, ter, tru, con."""
    Z = normals(2000).T
    ternary = [np.digitize(z, [-0.5, 0.6]) for z in Z]
    first = np.exp(Z[0]), Z[1] > 0.3, ternary[2], Z[3].clip(0)
    return np.column_stack([*first, Z[4] > -0.5, ternary[5], (Z[6] + 0.5).clip(0) ** 2, Z[7]])


@pytest.mark.parametrize(
    ("cuts", "tolerance"), [([0.3], 1e-3), ([-0.3, 0.4, 1, 1.6], 0.02), ([-1, 0, 1], 0.02)]
)
def test_ordinal_columns_agree_with_polychoric(R, figure, cuts, tolerance):
    X = np.digitize(normals(2000), cuts) + 1.0
    theirs = R("psych::polychoric(x, correct = 0, smooth = FALSE, global = FALSE)$rho", x=X)
    difference = float(np.abs(latent(X) - theirs).max())
    figure(f"polychoric, {len(cuts) + 1} levels: largest difference", difference)
    assert difference < tolerance


def test_mixed_columns_agree_with_latentcor(figure):
    """latentcor inverts Kendall's τ, so the two differ by a share of their standard error, 0.03."""
    theirs = np.loadtxt(FOLDER / "latentcor.txt")
    difference = float(np.abs(latent(mixed()) - theirs).max())
    figure("latentcor: largest difference", difference)
    assert difference < 0.03
