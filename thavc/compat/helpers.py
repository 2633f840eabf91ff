"""The small helpers of R's thav.glasso."""

from typing import Any

import numpy as np

from thavc.compat.values import Matrix, as_numbers, as_square, as_square_pair, named_like


def infloss(A: Matrix, B: Matrix) -> float:
    """Compute the distance of two matrices in the maximum norm, off the diagonal.

    Parameters
    ----------
    A, B : matrix, d × d
        The matrices to compare.

    Returns
    -------
    float
        The largest absolute difference between off-diagonal entries.

    Examples
    --------
    >>> infloss([[9, 1], [1, 9]], [[0, -2], [-2, 0]])
    3.0
    """
    first, second = as_square_pair(A=A, B=B)
    difference = np.abs(first - second)
    np.fill_diagonal(difference, 0.0)
    return float(difference.max())


def tr(matrix: Matrix) -> float:
    """Compute the trace of a matrix.

    Parameters
    ----------
    matrix : matrix, d × d
        A square matrix.

    Returns
    -------
    float
        The sum of its diagonal.

    Examples
    --------
    >>> tr([[1, 2], [3, 4]])
    5.0
    """
    return float(np.trace(as_square("matrix", matrix)))


def std(x: Any) -> float:
    """Compute the standard deviation of all entries.

    Parameters
    ----------
    x : array-like
        At least two numbers.

    Returns
    -------
    float
        The standard deviation, with the divisor n − 1.

    Examples
    --------
    >>> std([1, 2, 3])
    1.0
    """
    values = as_numbers("x", x)
    if values.size < 2:
        raise ValueError("a standard deviation needs at least 2 values")
    return float(values.std(ddof=1))


def conc_matrix(mean: Matrix, std: Matrix) -> Matrix:
    """Format means and standard deviations for a table.

    Parameters
    ----------
    mean, std : matrix
        The means and the standard deviations, of the same shape.

    Returns
    -------
    matrix of str
        The strings "mean (std)", with 2 decimals each.

    Examples
    --------
    >>> conc_matrix([[0.904, 1]], [[0.031, 0]]).tolist()
    [['0.90 (0.03)', '1.00 (0.00)']]
    """
    means, spreads = as_numbers("mean", mean, allow="nan"), as_numbers("std", std, allow="nan")
    if means.shape != spreads.shape:
        raise ValueError(f"mean has shape {means.shape}, but std has shape {spreads.shape}")
    pairs = zip(means.flat, spreads.flat, strict=True)
    cells = [f"{m:.2f} ({s:.2f})".replace("-0.00", "0.00") for m, s in pairs]
    return named_like(np.array(cells).reshape(means.shape), mean)


def load_libraries() -> None:
    """Do nothing: in R this attaches the dependencies, which Python imports by itself.

    Examples
    --------
    >>> load_libraries()
    """
