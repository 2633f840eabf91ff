import numpy as np
import pandas as pd
import pytest
from scipy import stats

from thavc import simulate
from thavc.data.preparation import prepare
from thavc.solvers.path import Estimate
from thavc.study import run
from thavc.study.experiment import Trial
from thavc.study.experiments.methods import DEFAULT_AND_OTHERS, Fits
from thavc.study.experiments.real_evidence import (
    compare_halves,
    draw_halves,
    held_out_gain,
    inside_groups,
)


def graph(d, *edges):
    rows, cols, values = map(np.array, zip(*edges, strict=True))
    return Estimate(np.ones(d), rows.astype(np.int32), cols.astype(np.int32), values)


def test_held_out_gain_is_a_difference_of_gaussian_log_densities():
    X = simulate.sample(simulate.make_precision(4, "band", seed=0), 100, seed=1) * [1, 5, 9, 2] + 3
    train, test = X[:60], X[60:]
    mean, S = train.mean(axis=0), np.cov(train.T)
    full, apart = (stats.multivariate_normal(mean, M).logpdf(test) for M in (S, S * np.eye(4)))
    gain = held_out_gain(Estimate.from_matrix(np.ones((4, 4))), prepare(train), test)
    assert gain == pytest.approx(np.mean(full - apart), abs=1e-5)


def test_a_half_without_a_model_is_counted_and_not_averaged_away():
    X = np.random.default_rng(0).normal(size=(10, 6))
    trial = Trial(X, extra={"halves": [np.arange(5), np.arange(5, 10)]})
    halves = Fits((Estimate.from_matrix(np.ones((6, 6))), graph(6, (0, 1, 0.3))))
    expected = {"edges": 8, "held_out": None, "refits": 1, "agreement": 2 / 16}
    assert compare_halves(trial, halves) == expected


def test_shares_inside_groups_rank_by_strength_and_skip_unknown_groups():
    edges = graph(5, (0, 2, 0.1), (0, 4, 0.9), (0, 1, -0.5), (1, 3, 0.2))
    groups = ["a", "a", "b", "b", None]
    row = inside_groups(Trial(None, groups=groups, setting={"top": 2}), edges)
    assert row == pytest.approx({"edges": 4, "inside": 1 / 3, "top_inside": 1 / 2, "chance": 1 / 3})
    assert (
        inside_groups(Trial(None, groups=groups, setting={"top": 4}), edges)["top_inside"] is None
    )


def test_halves_split_the_rows_and_groups_follow_the_names():
    stocks = pd.DataFrame(np.random.default_rng(0).normal(size=(21, 3)), columns=["A", "B", "C"])
    sectors = pd.DataFrame({"sector": ["oil", "bank"]}, index=["C", "A"])
    files = {"stock_npn": stocks, "stock_sectors": sectors}
    trial = draw_halves({"data": "stocks"}, np.random.default_rng(1), files)
    assert trial.groups == ["bank", None, "oil"]
    assert sorted(np.concatenate(trial.extra["halves"])) == list(range(21))


def test_every_method_finds_a_strong_chain():
    truth = simulate.make_precision(10, "band", seed=0)
    trial = Trial(simulate.sample(truth, 400, seed=1), truth)
    for label, fit in DEFAULT_AND_OTHERS.items():
        score = simulate.score(truth, fit(trial))
        assert score.recall > 0.7 and score.estimated_edges < 45, label


def test_the_experiment_includes_independent_columns(tmp_path):
    results = run("beyond", tmp_path, n=40, d=12, methods="refined", repetitions=1, n_jobs=1)
    assert results.failures.empty
    assert results.scores.query("graph == 'independent'")["recall"].tolist() == [0]
