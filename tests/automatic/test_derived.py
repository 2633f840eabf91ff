"""Totals, copies, dummies, nearly constant columns and repeated rows."""

import numpy as np
import pandas as pd
import pytest

import thavc
from tests.automatic.cases import case

OURS = ("derived", "near-constant", "repeated")


def ratings(n=300, d=15, seed=0):
    """Six-point items on scales of five."""
    rng = np.random.default_rng(seed)
    Z = np.repeat(rng.normal(size=(n, -(-d // 5))), 5, axis=1)[:, :d] + rng.normal(size=(n, d))
    return pd.DataFrame(1.0 + np.digitize(Z, [-2, -1, 0, 0.7, 1.7])).add_prefix("q")


def kept(table, transform):
    with pytest.warns(UserWarning, match="dropped the") as caught:
        net = thavc.thav(table, transform=transform, missing="pairwise")
    assert caught
    return list(net.names)


def ours(net):
    return {x.check: x for x in net.findings if x.check in OURS}


def five(x, k=0):
    return x.iloc[:, 5 * k : 5 * k + 5]


DERIVED = {
    "sum": lambda x: {"t": x.sum(axis=1, skipna=False)},
    "rounded mean": lambda x: {"t": five(x).mean(axis=1).round()},
    "mean to one decimal": lambda x: {"t": x.iloc[:, :7].mean(axis=1).round(1)},
    "reversed item": lambda x: {"t": x.q0 + x.q1 + x.q2 + x.q3 + 7 - x.q9},
    "cut-off": lambda x: {"t": 1.0 * (five(x).sum(axis=1) > 17)},
    "copy in other units": lambda x: {"t": 32 - 1.8 * x.q3},
    "scales and their sum": lambda x: (
        {f"s{k}": five(x, k).sum(axis=1) for k in range(3)} | {"t": x.sum(axis=1)}
    ),
    "means and their mean": lambda x: (
        {f"s{k}": five(x, k).mean(axis=1) for k in range(3)} | {"t": x.mean(axis=1)}
    ),
}


@pytest.mark.parametrize("gaps", [0, 0.03])
@pytest.mark.parametrize("kind", DERIVED)
def test_derived_columns_are_found_wherever_they_stand(kind, gaps):
    items, rng = ratings(), np.random.default_rng(1)
    items = items.mask(rng.random(items.shape) < gaps)
    table = items.assign(**DERIVED[kind](items))
    if "copy" not in kind:
        table = table[rng.permutation(table.columns)]
    assert sorted(kept(table, "drop-derived")) == sorted(items)


@pytest.mark.parametrize(("n", "d", "k"), [(200, 20, 4), (80, 120, 3), (40, 1500, 1500)])
def test_a_total_is_found_if_it_and_its_parts_were_rounded_apart(n, d, k):
    parts = pd.DataFrame(np.random.default_rng(0).normal(size=(n, d))).add_prefix("x")
    table = parts.assign(total=parts.iloc[:, :k].sum(axis=1)).round(3)
    assert kept(table, "drop-derived") == list(parts)


@pytest.mark.parametrize("drop_first", [False, True])
def test_auto_sets_aside_what_is_derived_and_its_call_repeats_that(drop_first):
    items, rng = ratings(d=10), np.random.default_rng(1)
    X = items.join(pd.get_dummies(rng.integers(4, size=300), "school", drop_first=drop_first) * 1)
    X = X.assign(total=items.sum(axis=1), once=np.arange(300) == 7)
    net = thavc.auto(X := pd.concat([X, X], ignore_index=True).astype(float))
    found = ours(net)
    assert set(found["derived"].columns) == set(X) - set(items) - {"once"}
    assert found["near-constant"].columns == ("once",) and len(found["repeated"].rows) == 300
    assert "covariate" in found["derived"].effect
    assert not [x for x in net.findings if x.check == "table"]
    alone = thavc.auto(items)
    assert net.names == alone.names
    assert np.abs(net.precision - alone.precision).max() < 0.1 * alone.precision.max()
    with pytest.warns(UserWarning, match="dropped the"):
        pd.testing.assert_frame_equal(eval(net.call).edges(), net.edges())


def test_your_own_transform_keeps_a_total():
    table = ratings(d=10).assign(total=lambda x: x.sum(axis=1))
    net = thavc.auto(table, transform="npn", posterior=False)
    assert "total" in net.names and "your own" in ours(net)["derived"].done


def markers(rng, n, d, rate):
    return sum(np.cumsum(rng.random((n, d)) < [0.5] + [rate] * (d - 1), axis=1) % 2 for _ in "ab")


def smooth(rng, n, d):
    distance = np.subtract.outer(np.arange(d), np.arange(d))
    return (rng.normal(size=(n, d)) @ np.exp(-((distance / 2) ** 2))).round(1)


INNOCENT = {
    "close markers": lambda rng: markers(rng, 300, 40, 0.004),
    "markers": lambda rng: markers(rng, 300, 20, 0.05),
    "smooth field": lambda rng: smooth(rng, 300, 30),
    "composition": lambda rng: rng.dirichlet(np.ones(6), 200),
    "rare symptoms": lambda rng: rng.random((600, 25)) < 0.04,
    "symptoms of the ill": lambda rng: rng.random((400, 18)) < rng.beta(0.2, 0.4, (400, 1)),
    "few ratings": lambda rng: ratings(1000, 5, rng.integers(99)),
    "wide and binary": lambda rng: rng.random((40, 300)) < 0.4,
}


@pytest.mark.filterwarnings("ignore:duplicated columns", "ignore::thavc.DataWarning")
@pytest.mark.parametrize("kind", INNOCENT)
def test_nothing_is_set_aside_by_chance(kind):
    X = np.asarray(INNOCENT[kind](np.random.default_rng(0)), dtype=float)
    net = thavc.select(X, "fixed", r=0.9, transform="drop-derived,drop-repeated")
    assert (net.n_samples, len(net.names)) == X.shape


def test_a_table_of_categories_keeps_its_dummies():
    table = pd.get_dummies(pd.DataFrame(np.random.default_rng(0).choice([*"abc"], (300, 3)))) * 1
    net = thavc.auto(table, posterior=False)
    assert len(net.names) == 9 and not ours(net)["derived"].option


@pytest.mark.parametrize("again", [100, 30])
def test_repeated_noise_has_no_edges(again):
    X, _ = case("independent", 100, 20)
    net = thavc.auto(np.vstack([X, X[:again]]))
    assert net.n_edges <= 1 and net.n_samples == 100 and len(ours(net)["repeated"].rows) == again


def test_rows_that_coincide_stay_when_all_were_entered_twice():
    X = 1.0 * (np.random.default_rng(0).random((300, 10)) < 0.1)
    assert thavc.thav(np.repeat(X, 2, axis=0), transform="drop-repeated,latent").n_samples == 300


def test_rows_of_joined_tables_repeat_only_if_they_do_in_all():
    X, _ = case("band", 100, 10)
    tables = {"people": np.vstack([X[:50, :5]] * 2), "visits": X[:, 5:]}
    assert thavc.thav(tables, transform="drop-repeated").n_samples == 100


def test_a_matrix_is_refused():
    with pytest.raises(ValueError, match="needs the samples"):
        thavc.thav(np.eye(4), n_samples=50, transform="drop-repeated")
