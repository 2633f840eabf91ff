"""A table read in chunks gives what it gives when it is held dense."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.signal import lfilter

import thavc
from thavc.correlation.chunked import Chunked
from thavc.data import limits
from thavc.data.preparation import prepare
from thavc.errors import TooLargeError
from thavc.fit import routes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 3000
RNG = np.random.default_rng(5)
BATCH = pd.Series(RNG.choice(list("abcde"), N), name="batch")
AGE = pd.Series(1e6 + RNG.normal(size=N), name="age")
PERSON = RNG.integers(40, size=N)


def assert_same(data, dense):
    assert isinstance(data.source, Chunked)
    assert (data.names, data.n, data.effective_n) == (dense.names, dense.n, dense.effective_n)
    assert list(map(str, data.findings)) == list(map(str, dense.findings))
    np.testing.assert_allclose(data.correlation, dense.correlation, atol=1e-10)
    np.testing.assert_allclose(data.scale, dense.scale, rtol=1e-9)
    np.testing.assert_allclose(data.location, dense.location, rtol=1e-9, atol=1e-10)


def pairs(net):
    return {frozenset(pair) for pair in net.edges()[["source", "target"]].to_numpy().tolist()}


def mapped(values, folder):
    np.save(folder / "x.npy", values)
    return np.load(folder / "x.npy", mmap_mode="r")


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_each_sparse_form_has_the_dense_correlations(counts, in_chunks, monkeypatch, form, dtype):
    dense = prepare(counts)
    in_chunks()
    monkeypatch.setattr(limits, "SIDE", 5000)
    assert_same(prepare(sparse.csr_matrix(counts.astype(dtype)).asformat(form)), dense)


def test_repeated_entries_add_up_and_the_input_is_not_changed(counts, in_chunks):
    X = sparse.csr_array(counts)
    twice = sparse.csr_array((np.repeat(X.data, 2), np.repeat(X.indices, 2), 2 * X.indptr))
    dense = prepare(2 * counts, transform="log1p")
    in_chunks()
    assert_same(prepare(twice, transform="log1p"), dense)
    assert np.array_equal(twice.data, np.repeat(X.data, 2))


@pytest.mark.parametrize(
    "options",
    [
        {"transform": "log1p,top:9"},
        {"transform": "prevalence:0.3,depth:12,clr"},
        {"transform": "clr:0.5"},
        {"transform": "npn"},
        {"transform": "top:12,log1p,npn:truncation"},
        {"covariates": [BATCH, AGE, 2 * AGE.rename("again")]},
        {"covariates": "3", "transform": "log1p"},
        {"subjects": PERSON, "covariates": AGE},
        {"subjects": np.arange(N) // 3},
        {"covariates": AGE.mask(PERSON == 0), "missing": "drop"},
        {"subjects": PERSON, "covariates": [BATCH, AGE]},
        {"transform": "spearman"},
        {"transform": "top:20,latent:0.6", "covariates": AGE},
        {"transform": "to-counts,drop-near-constant"},
    ],
    ids=lambda options: " ".join(x if isinstance(x, str) else k for k, x in options.items()),
)
def test_options_in_chunks_are_exact(counts, in_chunks, tmp_path, options):
    dense = prepare(counts, **options)
    in_chunks()
    for X in (sparse.csr_array(counts), mapped(np.asfortranarray(counts), tmp_path)):
        assert_same(prepare(X, **options), dense)


@pytest.mark.parametrize("missing", ["mean", "pairwise", "em"])
@pytest.mark.parametrize(
    "options",
    [
        {"transform": "depth:9,log1p,top:20"},
        {"transform": "npn", "covariates": [BATCH, AGE], "subjects": PERSON},
        {"transform": "latent:0.5"},
        {"time": "var"},
    ],
    ids=["filters", "adjusted", "latent", "var"],
)
def test_missing_values_are_treated_in_chunks_too(counts, in_chunks, missing, options):
    X = np.where(np.random.default_rng(0).random(counts.shape) < 0.03, np.nan, counts)
    dense = prepare(X, missing=missing, **options)
    in_chunks()
    assert_same(prepare(sparse.csr_array(X), missing=missing, **options), dense)


@pytest.mark.parametrize("subjects", [None, np.arange(N) // 100])
@pytest.mark.parametrize("time", ["effective-n", "whiten", "var"])
def test_rows_in_time_are_treated_in_chunks_too(normal, in_chunks, tmp_path, time, subjects):
    X = normal.copy()
    for t in range(1, N):
        X[t] += 0.5 * X[t - 1] + 0.3 * np.roll(X[t - 1], 5)
    dense = prepare(X, time=time, subjects=subjects)
    in_chunks(sample=24 * 512)
    data = prepare(mapped(X, tmp_path), time=time, subjects=subjects)
    assert_same(data, dense)
    assert data.inflation == pytest.approx(dense.inflation)


@pytest.mark.parametrize(
    "options", [{"missing": "em"}, {"missing": "pairwise"}, {"time": "effective-n"}]
)
def test_tests_in_chunks_allow_for_missing_values_and_time(normal, in_chunks, tmp_path, options):
    X = np.where(np.random.default_rng(0).random(normal.shape) < 0.25, np.nan, normal)
    X = lfilter([1], [1, -0.8], normal, axis=0) if "time" in options else X
    dense = thavc.thav(X, inference=True, **options)
    in_chunks(sample=24 * 1024)
    net = thavc.thav(mapped(X, tmp_path), inference=True, **options)
    assert dense.effective_n < 0.7 * N
    assert 0.8 < net.effective_n / dense.effective_n < 1.1


def test_a_large_mean_does_not_spoil_the_correlations(normal, in_chunks, tmp_path):
    shifted = normal + 1e9
    in_chunks()
    for X in (mapped(shifted, tmp_path), sparse.csr_array(shifted)):
        exact = np.corrcoef(shifted - 1e9, rowvar=False)
        np.testing.assert_allclose(prepare(X).correlation, exact, atol=1e-9)


def test_gaps_and_constant_columns_are_dropped_as_in_a_dense_table(normal, in_chunks, tmp_path):
    X = np.exp(normal)
    X[100:400, 2], X[5:, 7], X[:, 9] = np.nan, np.nan, 0.1
    X[:, 11] = 1.0 + (BATCH == "a")
    options = {"transform": "log,observed:0.5,drop-constant", "missing": "drop"}
    dense = prepare(X, covariates=BATCH, **options)
    in_chunks()
    assert dense.d == 21
    assert_same(prepare(mapped(X, tmp_path), covariates=BATCH, **options), dense)


@pytest.mark.parametrize(
    ("where", "value", "options"),
    [
        (np.s_[2500, 3], np.nan, {}),
        (np.s_[2500:, 3], np.inf, {}),
        (np.s_[:, 3], np.nan, {"missing": "drop"}),
        (np.s_[:, 3], 0, {}),
        (np.s_[:, 3], 7, {"transform": "clr"}),
        (np.s_[:, 3], BATCH == "a", {"covariates": BATCH}),
        (np.s_[:, 3], PERSON / 7, {"subjects": PERSON}),
        (np.s_[0, 3], 1e200, {}),
        (np.s_[0, 0], 0, {"transform": "depth:100000"}),
        (np.s_[0, 0], 0, {"transform": "lgo"}),
        (np.s_[0, 0], 0, {"covariates": "age"}),
        (np.s_[0, 0], 0, {"covariates": AGE[1:]}),
    ],
)
def test_bad_input_gets_the_error_of_a_dense_table(counts, in_chunks, where, value, options):
    X = counts.copy()
    X[where] = value
    with pytest.raises(ValueError) as dense:
        prepare(X, **options)
    in_chunks()
    with pytest.raises(ValueError) as chunked:
        prepare(sparse.csr_array(X), **options)
    assert str(chunked.value) == str(dense.value)


@pytest.mark.parametrize("transform", ["log", "log1p", "clr"])
def test_logarithms_name_the_column_that_they_cannot_take(counts, in_chunks, transform):
    X = counts + 1
    X[2999, 4] = -3
    in_chunks()
    with pytest.raises(ValueError, match='column "4"'):
        prepare(sparse.csr_array(X), transform=transform)


@pytest.mark.parametrize(
    "options", [{}, {"refine": True}, {"factors": 1}, {"method": "mb"}, {"rule": "ebic"}]
)
def test_the_graph_is_the_dense_one_however_few_rows_are_kept(counts, in_chunks, options):
    dense = thavc.select(counts, transform="log1p", **options)
    in_chunks(sample=24 * 256)
    net = thavc.select(sparse.csr_array(counts), transform="log1p", **options)
    assert net.n_edges > 5
    assert pairs(net) == pairs(dense)


def test_the_tests_are_the_dense_ones_if_all_rows_are_kept(counts, in_chunks):
    options = {"transform": "log1p", "refine": "adaptive", "inference": True}
    dense = thavc.thav(counts, **options)
    in_chunks()
    net = thavc.thav(sparse.csr_array(counts), **options)
    pd.testing.assert_frame_equal(net.pairs(), dense.pairs(), rtol=1e-5)
    assert "noise" not in [finding.check for finding in net.findings]


def test_noise_from_some_rows_is_near_that_of_all_and_is_reported(normal, in_chunks, tmp_path):
    X = normal * np.random.default_rng(0).choice([0.5, 1.5], (N, 1))
    dense = thavc.thav(X, inference=True)
    in_chunks(sample=24 * 640)
    net = thavc.thav(mapped(X, tmp_path), inference=True)
    assert dense.effective_n < 0.7 * N
    assert net.effective_n == pytest.approx(dense.effective_n, rel=0.1)
    assert "all 3,000 rows, but their noise was measured on 640" in str(net.findings)


def test_rare_columns_that_meet_outside_the_kept_rows_get_no_edge(in_chunks):
    X = sparse.csr_array(np.random.default_rng(0).random((20_000, 60)) < 0.001)
    in_chunks(sample=60 * 1024)
    net = thavc.thav(X, fdr=0.05)
    assert np.triu((X.T @ X).toarray(), 1).sum() > 20
    assert net.n_edges == 0
    assert len(finding(net, "noise").columns) == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": "counts"}, "transform counts needs all rows.*log1p"),
        ({"transform": "kendall"}, "transform kendall needs all rows.*npn"),
        ({"transform": "clr,npn"}, "transform npn needs all rows.*too many distinct"),
        ({"stability": 5}, "stability needs all rows.*inference"),
        ({"rule": "stars"}, '"stars" needs all rows.*"ebic"'),
        ({"method": "rsme-nonnegative"}, '"rsme-nonnegative" needs all rows'),
        ({"time": "whiten", "subjects": PERSON}, "not adjacent, needs all rows.*sort"),
        ({"transform": "spearman", "covariates": AGE}, "spearman needs all rows.*npn"),
        ({"outliers": "drop"}, 'outliers="drop" needs all rows.*remove'),
        ({"subjects": np.arange(N) // 2}, "so many subjects"),
    ],
)
def test_what_needs_all_rows_is_refused_by_name(counts, in_chunks, monkeypatch, options, message):
    in_chunks()
    monkeypatch.setattr(limits, "SIDE", 10_000)
    with pytest.raises(TooLargeError, match=message):
        thavc.select(sparse.csr_array(counts), **options)


@pytest.mark.parametrize("missing", ["pairwise", "em", "mean"])
def test_auto_keeps_rows_with_missing_values_if_asked(normal, in_chunks, tmp_path, missing):
    X = np.where(np.random.default_rng(0).random(normal.shape) < 0.05, np.nan, normal)
    dense = thavc.auto(X, missing=missing, posterior=False)
    in_chunks()
    net = thavc.auto(mapped(X, tmp_path), missing=missing, posterior=False)
    assert (net.n_samples, pairs(net)) == (N, pairs(dense))


@pytest.mark.parametrize("option", ["latent", "effective-n"])
def test_auto_treats_ratings_and_time_in_chunks(normal, in_chunks, tmp_path, option):
    X = lfilter([1], [1, -0.6], normal, axis=0) if option == "effective-n" else normal.round()
    in_chunks(sample=24 * 2048)
    net = thavc.auto(X := mapped(X, tmp_path))
    assert option in net.call and net.settings["route"] == "in chunks"
    assert pairs(eval(net.call, {"thavc": thavc, "X": X})) == pairs(net)


def test_a_wide_table_is_held_and_a_matrix_is_not_taken_for_samples(normal, in_chunks, tmp_path):
    in_chunks(room=True)
    assert prepare(mapped(normal[:20], tmp_path)).samples.shape == (20, 24)
    with pytest.raises(ValueError, match="n_samples="):
        thavc.thav(sparse.csr_array(np.cov(normal.T)))


@pytest.mark.parametrize("limit", [{"room": True}, {"dense": 10 * N}])
def test_every_option_works_given_room_or_after_a_filter(counts, in_chunks, limit):
    options = {"transform": "depth:9,top:10,spearman", "stability": 3, "covariates": BATCH}
    dense = thavc.thav(counts, **options)
    in_chunks(**limit)
    net = thavc.thav(sparse.csr_array(counts), **options)
    pd.testing.assert_frame_equal(net.edges(), dense.edges())
    assert (net.settings, str(net.findings)) == (dense.settings, str(dense.findings))


@pytest.mark.parametrize("fault", ["skew", "time", 'row "1778"'])
def test_plain_thav_still_warns(normal, in_chunks, tmp_path, fault):
    X = np.exp(3 * normal) if fault == "skew" else normal.copy()
    X[1:] += X[:-1] * (fault == "time")
    X[1777] *= 15 if fault.startswith("row") else 1
    in_chunks(sample=24 * 256)
    with pytest.warns(thavc.DataWarning, match=fault):
        thavc.thav(mapped(X, tmp_path))


@pytest.mark.filterwarnings("error")
def test_a_sound_table_draws_no_warning(normal, in_chunks, tmp_path):
    in_chunks(sample=24 * 256)
    assert thavc.thav(mapped(normal, tmp_path)).n_samples == N


@pytest.mark.parametrize("fit", [thavc.thav, thavc.auto])
def test_memory_does_not_follow_the_size_of_the_table(in_chunks, monkeypatch, fit):
    X = sparse.csr_array(np.random.default_rng(0).poisson(0.3, (16_000, 100)))
    in_chunks(sample=2**15)
    monkeypatch.setattr(limits, "CHUNK", 2**14)
    fit(X[:500])
    peaks = []
    for part in (X[:4000], X):
        tracemalloc.start()
        fit(part)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.1 * 8 * 12_000 * 100


def finding(net, check):
    [found] = [x for x in net.findings if x.check == check]
    return found


def test_auto_finds_the_dense_graph_and_its_factor(normal, in_chunks, tmp_path):
    X = normal + np.random.default_rng(1).normal(size=(N, 1))
    X[:, 5] = 2
    dense = thavc.auto(X, covariates=BATCH)
    in_chunks()
    net = thavc.auto(mapped(X, tmp_path), covariates=BATCH)
    assert (pairs(net), net.call) == (pairs(dense), dense.call)
    assert "factor_1" in net.nodes()
    assert "subset" in finding(net, "chunks").seen


@pytest.mark.parametrize("dense", [0, 23 * N])
@pytest.mark.parametrize("options", [{}, {"transform": "log1p,top:15"}])
def test_the_call_of_auto_gives_its_graph(counts, in_chunks, options, dense):
    X = counts.copy()
    X[:, 0], X[100:, 1], X[7, 9], X[:2000, 12] = 0, 0, np.nan, np.nan
    X = sparse.csr_array(X)
    in_chunks(dense, sample=24 * 1024)
    net = thavc.auto(X, **options)
    assert net.n_samples == N - 1
    assert pairs(eval(net.call, {"thavc": thavc, "X": X})) == pairs(net)
    assert ("in place of" in finding(net, "counts").done) == (not dense and not options)


@pytest.mark.parametrize("check", ["skew", "outliers"])
def test_auto_says_what_it_could_not_treat(normal, in_chunks, monkeypatch, tmp_path, check):
    X = np.exp(normal) if check == "skew" else normal.copy()
    X[1777] *= 15 if check == "outliers" else 1
    in_chunks(sample=24 * 2048)
    monkeypatch.setattr(limits, "SIDE", 10_000)
    net = thavc.auto(mapped(X, tmp_path))
    assert "left untreated" in finding(net, check).done
    assert finding(net, check).option not in net.call


def test_auto_treats_it_if_there_is_room(counts, in_chunks):
    dense = thavc.auto(counts[:600])
    in_chunks(room=True)
    net = thavc.auto(sparse.csr_array(counts[:600]))
    assert "counts" in net.call
    others = [str(x) for x in net.findings if x.check != "memory"]
    assert (pairs(net), others) == (pairs(dense), list(map(str, dense.findings)))
    assert [x.done for x in net.findings if x.check == "memory"] == ["held the table in memory"]


def test_the_manual_has_the_routes_that_the_options_declare():
    page = (Path(__file__).parents[2] / "docs/large.md").read_text("utf-8")
    assert routes.table() in page


@pytest.mark.parametrize(("option", "value", "need"), [x for x in routes.declared() if x[1]])
def test_an_option_works_in_chunks_exactly_if_it_says_so(counts, option, value, need):
    arguments = {"top": ":9", "prevalence": ":0.1", "depth": ":5", "observed": ":0.5"}
    options = {option: value + arguments.get(value, ""), "memory": 0.0002}
    options |= {
        "oracle": {"truth": np.eye(24)},
        "fixed": {"r": 0.1},
        "bregman": {"method": "scio"},
    }.get(value, {})
    X = counts + 1
    X[0, 0] = np.nan if option == "missing" else 1
    if need.copies:
        with pytest.raises(TooLargeError, match="needs all rows at once"):
            thavc.select(sparse.csr_array(X), **options)
    else:
        assert thavc.select(sparse.csr_array(X), **options).settings["route"] == "in chunks"
