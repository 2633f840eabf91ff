"""Counts under hidden factors, counts that were normalised, and depths that are given."""

import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import sparse

import thavc
from tests.automatic.cases import case, f1, pairs
from thavc.cli.main import main
from thavc.data import limits
from thavc.study import EXPERIMENTS

pytestmark = pytest.mark.filterwarnings("ignore:dropped the")


def shares(counts):
    return counts / counts.sum(axis=1, keepdims=True)


def centred(X):
    return X - X.mean(axis=1, keepdims=True)


def cells(n=400, d=12, seed=0):
    """Independent genes, and the depths of their cells."""
    rng = np.random.default_rng(seed)
    depth = rng.lognormal(0, 0.7, n)
    counts = rng.poisson(depth[:, None] * np.exp(rng.normal(size=(n, d))))
    return pd.DataFrame(counts).add_prefix("g").assign(reads=1000 * depth)


NORMALISED = {
    "centred log-ratios": lambda y: centred(np.log(y + 1)),
    "another pseudocount, rounded": lambda y: centred(np.log2(y + 0.5)).round(4),
    "log-normalised": lambda y: np.log1p(1e4 * shares(y)),
    "log10 per million": lambda y: np.log10(1 + 1e6 * shares(y)).astype(np.float32),
    "some of the proportions": lambda y: y / (y.sum(axis=1) + np.arange(len(y)) + 1)[:, None],
}


@pytest.fixture(scope="module")
def raw():
    counts, _ = case("band + counts", 200, 30)
    return counts, thavc.auto(counts)


@pytest.mark.parametrize("form", NORMALISED)
def test_normalised_counts_give_the_graph_of_the_counts(form, raw):
    X = NORMALISED[form](raw[0])
    net = thavc.auto(X)
    assert net.findings[0].check == "composition" and "to-counts" in net.call
    assert len(pairs(net) ^ pairs(raw[1])) <= 2
    assert pairs(eval(net.call)) == pairs(net)


@pytest.mark.parametrize("d", [12, 40])
def test_centred_rows_do_not_link_all_columns(d):
    X, truth = case("band", 400, d)
    net = thavc.auto(centred(X))
    assert net.findings[0].option == 'transform="centred"' and f1(truth, net) > 0.85


@pytest.mark.parametrize(
    "form", [np.exp, lambda x: np.expm1(np.maximum(x, 0)).round(1), lambda x: (x / 50).round(2)]
)
def test_other_values_are_no_compositions(form):
    net = thavc.auto(form(case("band", 200, 20)[0]), posterior=False)
    assert not {"composition", "counts"} & {x.check for x in net.findings}


@pytest.mark.parametrize("seed", range(2))
def test_cell_types_under_shallow_counts_leave_no_edges(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(4, 60))[rng.integers(4, size=1000)] + 0.5 * rng.normal(size=(1000, 60))
    net = thavc.auto(
        rng.poisson(np.exp(x + rng.normal(-1, 0.7, 60) + rng.normal(0, 0.5, (1000, 1))))
    )
    assert net.n_edges <= 3 and "counts:3" in net.call and "counts:3" in net.findings[0].done


def test_cell_types_are_found_although_a_graph_absorbs_them():
    draw = EXPERIMENTS["auto-harms"].draw
    setting = {"case": "independent, cell types", "n": 1000, "d": 60}
    assert thavc.auto(draw(setting, np.random.default_rng(126749397546871), {}).X).n_edges <= 3


def test_thousands_of_shallow_cells_do_not_link_the_neighbours_of_a_gene():
    X, truth = case("band", 4000, 50)
    rng = np.random.default_rng(0)
    rates = np.exp(X / X.std(axis=0) + rng.normal(-1, 0.7, 50) + rng.normal(0, 0.5, (4000, 1)))
    net = thavc.auto(rng.poisson(rates))
    passed = net.pairs().query("q_value <= 0.05")
    assert f1(truth, net) > 0.85
    assert np.mean(truth[passed.source.astype(int), passed.target.astype(int)] == 0) <= 0.1


def test_counts_that_stay_under_ten_are_no_ratings():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.3 * rng.lognormal(0, 0.4, (1500, 1)), (1500, 30))
    assert counts.max() < 10 and "counts" in thavc.auto(counts, posterior=False).call


def test_the_model_with_factors_keeps_gaps():
    X, _ = case("band + one factor + counts + gaps", 150, 12)
    assert thavc.thav(X, transform="counts:1", missing="em").n_samples == 150


def test_a_given_depth_links_no_genes():
    table = cells()
    net = thavc.auto(X := table, depth="reads")
    assert net.n_edges == 0 and "reads" not in net.names and net.n_samples == len(X)
    assert 'depth="reads"' in net.call and eval(net.call).n_edges == 0


def test_a_given_depth_shows_what_all_genes_share():
    rng = np.random.default_rng(0)
    depth = rng.lognormal(2, 0.7, 500)
    x = rng.normal(size=(500, 1)) + 0.5 * rng.normal(size=(500, 4))
    net = thavc.thav(rng.poisson(depth[:, None] * np.exp(x)), transform="counts", depth=depth)
    assert net.n_edges == 6 and (net.edges().partial_correlation > 0.15).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"depth": "reads"}, 'transform="counts"'),
        ({"depth": np.linspace(-1, 1, 400), "transform": "counts"}, r"exp\(offset\)"),
        ({"depth": ["g0", "g1"], "transform": "counts"}, "one column of numbers"),
        ({"depth": np.ones(3), "transform": "counts"}, "a row for each sample"),
        ({"transform": "counts:9"}, "4 factors at most"),
        ({"transform": "to-counts:log"}, "never so large"),
    ],
)
def test_what_cannot_be_used_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        thavc.thav(cells(), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"transform": "counts", "depth": np.ones(400)},
        *({"transform": x} for x in ("centred", "counts:1", "drop-derived", "drop-repeated")),
    ],
)
def test_what_needs_all_rows_is_refused_in_chunks(options, monkeypatch):
    monkeypatch.setattr(limits, "DENSE", 0)
    monkeypatch.setattr(limits, "fits_dense", lambda n, d, copies=0: False)
    X = sparse.csr_array(cells().iloc[:, :-1])
    with pytest.raises((ValueError, MemoryError), match="needs all rows at once"):
        thavc.thav(X, **options)


def test_in_chunks_normalised_counts_and_totals_are_named_but_left(raw, monkeypatch):
    monkeypatch.setattr(limits, "DENSE", 0)
    monkeypatch.setattr(limits, "fits_dense", lambda n, d, copies=0: False)
    logs = NORMALISED["log-normalised"](raw[0])
    X = case("band", 300, 8)[0]
    for check, table in ("composition", logs), ("derived", np.c_[X, X.sum(axis=1)]):
        found = {x.check: x for x in thavc.auto(sparse.csr_array(table), posterior=False).findings}
        assert "left untreated" in found[check].done


def test_the_printed_command_repeats_the_depth_and_what_was_set_aside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = cells().assign(g0=lambda x: x.g0 + 2 * x.g1 + x.g2 % 2)
    table.assign(total=lambda x: x.filter(like="g").sum(axis=1)).to_csv("cells.csv", index=False)
    first = CliRunner().invoke(main, ["auto", "cells.csv", "--depth", "reads", "-o", "a.csv"])
    assert first.exit_code == 0, first.output
    command = first.output[first.output.index("thavc fit") :].splitlines()[0]
    assert "--depth reads" in command and "drop-derived" in command
    assert CliRunner().invoke(main, [*shlex.split(command)[1:], "-o", "b.csv"]).exit_code == 0
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_counts_are_said_to_be_taken_for_reads_unless_a_depth_says_so():
    counts = thavc.simulate.example("microbiome").table
    assert 'events, such as cases of a disease, pass transform="npn"' in str(thavc.diagnose(counts))
    assert "events" not in str(thavc.diagnose(counts, depth=counts.sum(axis=1)))
