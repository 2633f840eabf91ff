import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import thavc
from tests.automatic.cases import case, pairs
from thavc.cli.main import main
from thavc.data.preparation import prepare
from thavc.evidence.pair_tests import PairTests
from thavc.study.experiment import Trial
from thavc.study.experiments.calibration import calibration

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = ["source", "target", "partial_correlation", "p_value", "q_value", "ci_low", "ci_high"]


def test_an_estimate_is_the_partial_correlation_given_the_neighbours_of_both_ends():
    X, _ = case("random", 300, 25)
    net, S = thavc.thav(X, refine=True, inference=True), np.corrcoef(X.T)
    linked, table = net.adjacency.toarray(), net.pairs()
    expected = []
    for i, j in table[["source", "target"]].astype(int).to_numpy():
        given = [i, j, *np.setdiff1d(np.flatnonzero(linked[i] | linked[j]), [i, j])]
        K = np.linalg.inv(S[np.ix_(given, given)])
        expected.append([-K[0, 1] / np.sqrt(K[0, 0] * K[1, 1]), len(given) - 2])
    rho, k = np.transpose(expected)
    np.testing.assert_allclose(table.partial_correlation, rho, atol=1e-4)
    z = np.arctanh(rho) * np.sqrt(300 - k - 3)
    plain = (np.abs(z) < 2.5) & ~linked[np.triu_indices(25, 1)]
    np.testing.assert_allclose(table.p_value[plain], 2 * stats.norm.sf(np.abs(z[plain])), atol=0.01)


@pytest.mark.parametrize(("d", "exact_below"), [(30, 1.1), (200, 0.3)])
def test_q_values_are_benjamini_and_hochbergs_over_all_pairs(d, exact_below):
    table = thavc.thav(case("random", 300, d)[0], inference=True).pairs()
    order = np.argsort(table.p_value.to_numpy())
    ratios = table.p_value.to_numpy()[order] * len(table) / np.arange(1, len(table) + 1)
    expected, found = np.minimum.accumulate(ratios[::-1])[::-1], table.q_value.to_numpy()[order]
    assert np.all(found >= expected * (1 - 1e-9))
    np.testing.assert_allclose(
        found[expected < exact_below], expected[expected < exact_below], rtol=0.02
    )


@pytest.mark.parametrize(
    ("name", "n", "d", "power"),
    [
        ("grid", 400, 49, 0.97),
        ("band", 80, 150, 0.6),
        ("grid + one factor + autocorrelated", 500, 49, 0.95),
        ("band + five-point", 500, 40, 0.95),
        ("band + lognormal + gaps", 400, 40, 0.95),
    ],
)
def test_the_tests_keep_their_promises(name, n, d, power):
    trials = [Trial(*case(name, n, d, seed)) for seed in range(12)]
    means = pd.DataFrame(calibration(x, thavc.auto(x.X)) for x in trials).mean()
    assert means.fdr <= 0.06 and means.power >= power
    assert 0.92 <= means.coverage <= 0.98
    assert 0.035 <= means["p_below_0.05"] <= 0.06


def test_the_tests_honour_covariates_and_subjects():
    X, _ = case("independent", 240, 60)
    rng, person = np.random.default_rng(1), np.arange(240) // 3
    covariates = rng.normal(size=(240, 30))
    X = X + covariates @ rng.normal(size=(30, 60)) + rng.normal(size=(80, 1))[person]
    p = thavc.thav(X, covariates=covariates, subjects=person, inference=True).pairs().p_value
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_inference_adds_columns_and_changes_no_edge():
    X, _ = case("random")
    net = thavc.thav(X, inference=True)
    assert list(net.edges()) == COLUMNS == list(thavc.auto(X).edges())[:-1]
    pd.testing.assert_frame_equal(net.edges().iloc[:, :3], thavc.thav(X).edges())
    assert net.with_lambda(0.2).edges().notna().all(axis=None)
    asked = net.pairs(net.edges()[["target", "source"]])
    pd.testing.assert_frame_equal(asked[COLUMNS[3:]], net.edges()[COLUMNS[3:]])


def test_fdr_gives_exactly_the_pairs_that_pass():
    X, _ = case("random", 200, 80)
    net = thavc.thav(X, fdr=0.1)
    passing = net.pairs().query("q_value <= 0.1")
    assert pairs(net) == set(map(frozenset, passing[["source", "target"]].to_numpy().tolist()))
    assert pairs(thavc.thav(X, fdr=0.001)) < pairs(net)
    assert np.count_nonzero(net.precision) == 80 + 2 * net.n_edges
    assert thavc.auto(X, fdr=0.1, stability=3).edges().stability.max() == 1
    with pytest.raises(ValueError, match="another fdr"):
        net.with_lambda(2)


@pytest.mark.parametrize("options", [{"fdr": 5}, {"fdr": 0}, {"fdr": "0.05"}, {"inference": "yes"}])
def test_a_bad_level_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        thavc.thav(case("band", 50, 5)[0], **options)


def test_a_result_keeps_no_matrix_of_all_pairs_and_a_stored_one_no_samples(tmp_path):
    X, _ = case("band + one factor", 60, 400)
    net = thavc.thav(X, factors=1, inference=True)
    assert len(pickle.dumps(net._tests)) < 8 * 400**2
    assert net.pairs([(0, 399)]).p_value[0] > 0.001
    net.save(tmp_path / "net.thavc")
    for stored in thavc.load(tmp_path / "net.thavc"), pickle.loads(pickle.dumps(net)):
        assert stored.edges().equals(net.edges())
        with pytest.raises(ValueError, match="does not hold the samples"):
            stored.pairs()
    with pytest.raises(ValueError, match="inference=True"):
        thavc.thav(X).pairs()


def test_a_pair_that_the_samples_cannot_judge_gets_no_number():
    X, _ = case("independent", 8, 8)
    rows, cols = np.array([[0, 0, 0, 1, 1, 1], [2, 3, 4, 5, 6, 7]], dtype=np.int32)
    _, columns = PairTests(prepare(X), rows, cols).columns(*np.array([[0], [1]], dtype=np.int32))
    assert [float(x[0]) for x in columns.values()] == [1, 1, -1, 1]


@pytest.mark.parametrize(
    ("name", "n", "options", "words"),
    [
        ("band + autocorrelated", 300, {}, "no option treats"),
        ("band + counts", 300, {"transform": "counts"}, "counts"),
        ("band + one factor + binary", 300, {"transform": "latent", "factors": 1}, "discrete"),
        ("band", 20, {}, "effective sample size"),
    ],
)
def test_a_result_says_where_its_tests_are_not_calibrated(name, n, options, words):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", thavc.DataWarning)
        net = thavc.thav(case(name, n, 20)[0], inference=True, **options)
    assert any(x.check == "tests" and words in x.seen for x in net.findings)


def test_an_edge_of_the_detectable_strength_passes_about_as_often_as_planned():
    truth = np.eye(40)
    truth[range(0, 38, 2), range(1, 39, 2)] = truth[range(1, 39, 2), range(0, 38, 2)] = -0.5
    first = thavc.auto(thavc.simulate.sample(truth, 300, seed=0))
    truth[38, 39] = truth[39, 38] = -first.detectable(0.6)
    nets = (
        thavc.thav(thavc.simulate.sample(truth, 300, seed=k), inference=True) for k in range(150)
    )
    assert 0.48 < np.mean([net.pairs([(38, 39)]).q_value[0] <= 0.05 for net in nets]) < 0.72
    assert first.samples_needed(first.detectable()) in (300, 301)
    assert first.samples_needed(-first.detectable() / 2) == pytest.approx(1200, rel=0.03)
    slow = replace(first, effective_n=100)
    assert slow.samples_needed(0.1) == pytest.approx(3 * first.samples_needed(0.1), abs=3)
    with pytest.raises(ValueError, match="between 0 and 1"):
        first.samples_needed(0)


def test_the_evidence_reaches_every_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(case("band", 200, 8)[0]).add_prefix("v").to_csv("x.csv", index=False)
    pd.DataFrame({"name": [f"v{k}" for k in range(8)], "side": list("aaabbbbb")}).to_csv("a.csv")
    outputs = "-o e.csv -o g.graphml --nodes n.csv --all-pairs p.csv --report r.html --save s.thavc"
    command = f"auto x.csv --fdr 0.01 --stability 10 --annotations a.csv --color-by side {outputs}"
    result = CliRunner().invoke(main, command.split())
    assert "7 of 7 edges pass" in result.output and "rankings" in result.output
    assert list(pd.read_csv("e.csv")) == [*COLUMNS[:3], "stability", *COLUMNS[3:], "probability"]
    assert len(pd.read_csv("p.csv")) == 28
    assert (pd.read_csv("n.csv").bridge_strength > 0).tolist() == [k in (2, 3) for k in range(8)]
    graph, net = nx.read_graphml("g.graphml"), thavc.load("s.thavc")
    assert graph.nodes["v1"]["strength_low"] == net.nodes().strength_low[1]
    assert graph.edges["v0", "v1"]["q_value"] < 0.01
    assert graph.graph["ranking_stability_strength"] == net.ranking_stability["strength"]
    assert 'id="intervals"' in Path("r.html").read_text(encoding="utf-8")


def test_a_file_of_version_2_opens_whole():
    net = thavc.load(Path(__file__).with_name("version2.thavc"))
    assert list(net.edges()) == [*COLUMNS[:3], "stability", *COLUMNS[3:], "required"]
    assert frozenset("07") in pairs(net) and net.settings["required"] == (("0", "7"),)
    assert {"factor_1", "strength_low"} <= set(net.nodes())
    assert net.findings[0].check == "factors" and "fdr=0.05" in net.call
    assert "strength" in net.ranking_stability
