"""Programs written against a release keep working, and what it stored still opens."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import thavc
from tests.release import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
GRAPHS = [
    pytest.param(folder, call, outcome, id=f"{folder.name} {call}")
    for folder in RELEASES
    for call, outcome in json.loads((folder / "graphs.json").read_text()).items()
    if outcome is not None
]
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
# scikit-learn warns of any estimator that another version of it has pickled.
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def samples(folder):
    return pd.read_csv(folder / "samples.csv")


def unpickled(folder, name):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def takes_the_same_calls(old, new):
    """Old parameters keep their place, kind and default, and new ones are optional."""
    by_place = [p for p in old if p[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
    added = [p for p in new if p not in old]
    kept = new[: len(by_place)] == by_place and all(p in new for p in old)
    return kept and all(p[2] != "required" or p[1].startswith("VAR") for p in added)


@each_release
def test_every_public_name_takes_the_calls_that_it_took(folder):
    old, new = json.loads((folder / "surface.json").read_text()), record.surface()
    assert sorted(old.keys() - new.keys()) == []
    assert [k for k in old if old[k] and not takes_the_same_calls(old[k], new[k] or [])] == []


@each_release
def test_every_flag_is_still_there(folder):
    old, new = json.loads((folder / "flags.json").read_text()), record.flags()
    assert {flag: new.get(flag) for flag in old} == old


@pytest.mark.parametrize(("folder", "call", "old"), GRAPHS)
def test_each_method_and_rule_gives_its_graph(folder, call, old):
    truth = np.loadtxt(folder / "truth.csv", delimiter=",")
    new = record.run(json.loads(call), samples(folder), truth)
    assert (new["r"], new["threshold"]) == pytest.approx((old["r"], old["threshold"]), rel=1e-9)
    assert new["stop"] == old["stop"]
    assert {key: new["settings"][key] for key in old["settings"]} == old["settings"]
    # Vector code differs between processors, within the solvers' tolerance.
    pd.testing.assert_frame_equal(pd.DataFrame(new["edges"]), pd.DataFrame(old["edges"]), atol=2e-4)


@each_release
def test_a_pickled_network_is_whole(folder, tmp_path):
    net, fresh = unpickled(folder, "network"), thavc.thav(samples(folder), stability=6)
    net.save(tmp_path / "again.thavc")
    for same in net, thavc.load(tmp_path / "again.thavc"), thavc.load(folder / "network.thavc"):
        pd.testing.assert_frame_equal(same.edges(), fresh.edges(), atol=2e-4)
        np.testing.assert_array_equal(same.stability, net.stability)
        np.testing.assert_allclose(same.refit().precision, fresh.refit().precision, atol=1e-4)
        assert repr(same) == repr(fresh)
        assert same.to_networkx().number_of_edges() == fresh.n_edges
    with pytest.warns(UserWarning, match="stability was counted"):
        assert net.with_lambda(0.1).n_edges > net.n_edges
    thavc.plot.write_report(net, tmp_path / "report.html")
    assert f"{net.n_edges} edges (" in (tmp_path / "report.html").read_text(encoding="utf-8")


@each_release
def test_a_pickled_estimator_scores_clones_and_fits_again(folder):
    model, table = unpickled(folder, "estimator"), samples(folder)
    fresh = thavc.ThAVGraphicalLasso(refine=True).fit(table)
    assert model.get_params() == fresh.get_params()
    assert model.score(table) == pytest.approx(fresh.score(table))
    pd.testing.assert_frame_equal(model.network_.edges(), fresh.network_.edges())
    for again in clone(model), model:
        np.testing.assert_allclose(again.fit(table).precision_, fresh.precision_)


@each_release
def test_pickled_fits_and_functions_load(folder):
    S = samples(folder).corr()
    fit, selected = unpickled(folder, "glasso"), unpickled(folder, "av")
    np.testing.assert_allclose(fit.precision, thavc.glasso(S, 0.2).precision, atol=2e-4)
    again = thavc.adaptive_validation(thavc.glasso_path(S, [0.4, 0.3, 0.2]), 0.5)
    assert (type(again), again.r, again.stop) == (type(selected), selected.r, selected.stop)
    assert type(again.estimate) is type(selected.estimate)
    np.testing.assert_allclose(again.estimate.toarray(), selected.estimate.toarray(), atol=2e-4)
    assert all(f is getattr(thavc, f.__name__) for f in unpickled(folder, "functions"))


@pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda folder: folder.name)
def test_pickled_results_of_auto_and_compare_are_whole(folder, tmp_path):
    net, result = unpickled(folder, "auto"), unpickled(folder, "comparison")
    again = eval(net.call, {"thavc": thavc, "X": samples(folder)})
    pd.testing.assert_frame_equal(net.edges(), again.edges(), atol=2e-4)
    assert list(net.edges()) == list(thavc.auto(samples(folder)).edges())[: net.edges().shape[1]]
    for stored in net, result:
        stored.save(tmp_path / "again.thavc")
        same = thavc.load(tmp_path / "again.thavc")
        pd.testing.assert_frame_equal(same.nodes(), stored.nodes())
        assert same._repr_html_() == stored._repr_html_()
        thavc.plot.write_report(stored, tmp_path / "report.html")
