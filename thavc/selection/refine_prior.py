"""The prior on graphs that the refinement uses: a law of degrees, fitted to the graph itself.

Degrees are independent draws from a law π, and all ways of wiring them are equally likely. A graph
with m edges then has probability Π π(k) k! / (2m − 1)!!, and an edge between variables of degrees k
and l has odds w(k) w(l) / (2m + 1), where w(k) = (k + 1) π(k + 1) / π(k).

π(0) is free. Above 0, π is negative binomial, so w(k) = b (k + a): with a large `a` all variables
attract edges alike, as in a random graph, and with a small one the rich get richer.
"""

import numpy as np
from numpy.typing import NDArray

# The prior never expects fewer than this many ends of edges a variable. Otherwise a nearly empty
# graph would raise the penalty of its own edges until none was left.
LEAST_MEAN_DEGREE = 0.2

# The laws to choose from: a row for each `a`, and a column for each (a + 1) b / (1 − b), which is
# close to the mean degree.
_A = np.array([0.01, 0.25, 0.5, 1, 2, 3, 5, 8, 16, 32, 1000])[:, None]
_ODDS = np.geomspace(LEAST_MEAN_DEGREE, 200, 140) / (_A + 1)
_LOG_B = np.log(_ODDS / (1 + _ODDS))
_LOG_TOTAL = np.log(np.expm1(_A * np.log1p(_ODDS)) / _A)


def fitted_log_weights(degrees: NDArray[np.int32], limit: int) -> NDArray[np.float64]:
    """Return log w(0), …, log w(limit − 1) of the law under which `degrees` are most likely.

    One isolated variable and one of each degree from 1 to 3 are counted in addition, which keeps
    the fit finite whatever the graph.
    """
    counts = np.bincount(degrees, minlength=4)
    counts[:4] += 1
    at_least = np.cumsum(counts[::-1])[::-1]
    rising = np.log(_A + np.arange(1, len(counts) - 1)) @ at_least[2:]
    likelihood = rising[:, None] + at_least[1:].sum() * _LOG_B - at_least[1] * _LOG_TOTAL
    row, column = np.unravel_index(np.argmax(likelihood), likelihood.shape)

    log_weights: NDArray[np.float64] = _LOG_B[row, column] + np.log(_A[row] + np.arange(limit))
    odds_of_company = max(at_least[1] / counts[0], LEAST_MEAN_DEGREE)
    log_weights[0] = _LOG_B[row, column] - _LOG_TOTAL[row, column] + np.log(odds_of_company)
    return log_weights
