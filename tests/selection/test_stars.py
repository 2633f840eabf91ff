import itertools

import numpy as np
import pytest

import thavc
from thavc.data.preparation import prepare
from thavc.selection.resampling import Workers, draw_subsamples
from thavc.selection.stars import stars, subsample_size
from thavc.solvers.path import Estimate

X = thavc.simulate.sample(thavc.simulate.make_precision(30, seed=0), 200, seed=1)
GRID = np.geomspace(0.7, 0.02, 30)


def thresholding(data, grid, n_jobs, asked=None):
    """A solver whose graphs a test can work out itself."""
    for r in grid:
        if asked is not None:
            asked.append(r)
        yield r, Estimate.from_matrix(data.correlation * (abs(data.correlation) > r))


def disagreement(graphs):
    """The chance that two graphs, drawn with replacement, disagree on a random pair."""
    upper = np.triu_indices(len(graphs[0]), 1)
    return np.mean([(a != b)[upper].mean() for a, b in itertools.product(graphs, repeat=2)])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("bound", [0.01, 0.05, 0.1])
def test_stars_selects_the_last_point_within_the_bound(seed, bound):
    subsamples = draw_subsamples(200, 100, 6, seed)
    matrices = [abs(np.corrcoef(X[rows].T)) for rows in subsamples]
    expected = np.array([disagreement([r < S for S in matrices]) for r in GRID])
    first = np.flatnonzero(expected > bound)[0]
    choice = stars(thresholding, prepare(X), GRID, subsamples, bound, Workers())
    np.testing.assert_allclose(choice.trace.score, expected[: first + 1], atol=1e-12)
    assert (choice.r, choice.stop) == (GRID[max(first - 1, 0)], "violation")
    np.testing.assert_array_equal(choice.estimate.toarray() != 0, abs(np.corrcoef(X.T)) > choice.r)


def test_stars_is_exact_when_the_first_two_subsamples_foretell_wrongly():
    subsamples = draw_subsamples(200, 141, 10, 0)
    disjoint = [np.arange(15), np.arange(15, 30), *subsamples]
    early = stars(thresholding, prepare(X), GRID, disjoint, 0.15, Workers())
    late = stars(thresholding, prepare(X), GRID, disjoint[::-1], 0.15, Workers())
    np.testing.assert_array_equal(early.trace.score, late.trace.score)


def test_stars_solves_next_to_nothing_past_the_violation():
    asked = []
    choice = stars(
        lambda *arguments: thresholding(*arguments, asked),
        prepare(X),
        GRID,
        draw_subsamples(200, 141, 20, 0),
        0.05,
        Workers(),
    )
    assert len(choice.trace.r) < len(GRID) - 10
    assert min(asked) >= GRID[len(choice.trace.r)]


def test_stars_reports_a_grid_that_ends_within_the_bound():
    net = thavc.select(X, "stars", grid=[0.6, 0.5])
    assert (net.r, net.stop) == (0.5, "end of grid")


def test_stars_takes_the_first_point_if_even_that_is_unstable():
    net = thavc.select(X, "stars", grid=[0.05, 0.04])
    assert (net.r, net.stop, len(net.trace.r)) == (0.05, "violation", 1)


def test_subsamples_have_the_published_size():
    assert [subsample_size(n) for n in (100, 144, 145, 400)] == [80, 115, 120, 200]
