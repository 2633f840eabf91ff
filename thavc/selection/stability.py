"""How often each edge is selected when the whole fit is repeated on half of the samples."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from thavc.data.dataset import Dataset
from thavc.selection.pairs import Keys, pair_keys
from thavc.selection.recipe import Recipe
from thavc.selection.resampling import Rows, Workers, draw_subsamples, warn_of_parts
from thavc.solvers.path import Estimate


def half_size(n: int) -> int:
    return n // 2


def selection_frequencies(
    recipe: Recipe, data: Dataset, estimate: Estimate, count: int, workers: Workers
) -> NDArray[np.float64]:
    """Return, for each entry of `estimate`, the share of `count` half-samples with that edge."""
    halves = draw_subsamples(data.n, half_size(data.n), count, recipe.seed, data.block)
    entries = pair_keys(estimate.rows, estimate.cols, data.d)
    task = partial(_selected, recipe, data, entries)
    selected, converged = zip(*workers.map(task, halves, "stability"), strict=True)
    if not all(converged):
        warn_of_parts("stability")
    return np.mean(selected, axis=0)


def _selected(
    recipe: Recipe, data: Dataset, entries: Keys, rows: Rows
) -> tuple[NDArray[np.bool_], bool]:
    try:
        part, choice = recipe.apply(data.subset(rows), Workers())
    except ValueError as error:
        error.args = (f"stability repeats the fit on {len(rows)} samples, and there: {error}",)
        raise
    return np.isin(entries, pair_keys(*recipe.edges(part, choice), data.d)), choice.converged
