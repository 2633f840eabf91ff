import numpy as np
import pandas as pd
import pytest

from thavc.data.preparation import prepare


def with_gaps(n, d, share, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, d)) + rng.normal(size=(n, 1)) + 1e6)
    return table.mask(rng.random((n, d)) < share)


def test_missing_values_are_counted_and_the_options_named():
    table = with_gaps(50, 4, 0.1)
    cells, rows = table.isna().sum().sum(), table.isna().any(axis=1).sum()
    expected = f"{cells} missing values .* in {rows} of its 50 rows.*drop.*pairwise"
    with pytest.raises(ValueError, match=expected):
        prepare(table)


def test_drop_uses_the_complete_rows():
    table = with_gaps(50, 4, 0.1)
    data = prepare(table, missing="drop")
    assert data.n == len(table.dropna())
    np.testing.assert_allclose(data.correlation, table.dropna().corr(), atol=1e-9)


def test_pairwise_equals_pandas_where_no_repair_is_needed():
    table = with_gaps(80, 5, 0.2)
    data = prepare(table, missing="pairwise")
    np.testing.assert_allclose(data.correlation, table.corr(), atol=1e-9)
    np.testing.assert_allclose(data.location, table.mean())
    np.testing.assert_allclose(data.scale, table.std())


def test_indefinite_pairwise_correlations_are_repaired():
    table = with_gaps(40, 30, 0.15)
    repaired = prepare(table, missing="pairwise").correlation
    assert np.linalg.eigvalsh(table.corr())[0] < -0.05
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12
    np.testing.assert_array_equal(repaired, repaired.T)
    np.testing.assert_array_equal(np.diagonal(repaired), 1)
    np.testing.assert_allclose(repaired, table.corr(), atol=0.1)


@pytest.mark.parametrize("transform", [None, "spearman", "kendall"])
@pytest.mark.parametrize("share", [0, 0.3])
def test_effective_n_gives_the_variance_of_correlations_of_noise(transform, share):
    rng = np.random.default_rng(0)
    noise = np.where(rng.random((400, 90)) < share, np.nan, rng.normal(size=(400, 90)))
    data = prepare(noise, transform=transform, missing="pairwise")
    variance = np.mean(data.correlation[np.triu_indices(90, 1)] ** 2)
    assert variance * data.effective_n == pytest.approx(1, abs=0.06)


def test_too_few_rows_in_common_are_refused_or_reported():
    table = with_gaps(60, 4, 0)
    table.iloc[:29, 0] = table.iloc[31:, 1] = np.nan
    with pytest.raises(ValueError, match='"0" and "1" have values in only 2 common rows'):
        prepare(table, missing="pairwise")
    with pytest.raises(ValueError, match=r"leaves 2 rows.*pairwise"):
        prepare(table, missing="drop")
    table.iloc[:5, 0] = np.arange(5.0) ** 2
    with pytest.warns(UserWarning, match="only 7 common rows"):
        prepare(table, missing="pairwise")
