import pickle
import shlex
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import thavc
from tests.automatic.cases import case
from thavc.cli.main import main
from thavc.fit.comparing import differences_of
from thavc.study.experiments import groups as study

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def compare(*arguments, **options):
    return thavc.compare(*arguments, **{"permutations": 99, **options})


@pytest.fixture(scope="module")
def table():
    """The chain of the well lacks its link from v3 to v4."""
    cut = np.eye(10) - 0.3 * (np.eye(10, k=1) + np.eye(10, k=-1))
    truth = cut.copy()
    cut[[3, 4], [4, 3]], truth[[3, 4], [4, 3]] = 0, -0.55
    X = np.vstack([thavc.simulate.sample(x, n, seed=n) for x, n in ((truth, 300), (cut, 200))])
    return pd.DataFrame(X).add_prefix("v").assign(state=["ill"] * 300 + ["well"] * 200)


def differing(result):
    return result.edges().query("q_value <= 0.05")[["source", "target"]].to_numpy().tolist()


def test_the_one_pair_that_differs_is_found(table):
    result = compare(table, "state")
    assert result.p_value <= 0.05 and differing(result) == [["v3", "v4"]]
    assert list(result.edges()) == ["source", "target", "ill", "well", "p_value", "q_value"]
    assert len(result.edges(all_pairs=True)) == 45
    assert [net.adjacency[3, 4] for net in result.networks.values()] == [True, False]
    assert set(result.nodes().nsmallest(2, "p_value").name) == {"v3", "v4"}
    assert result.strengths["ill"] > result.strengths["well"]


def test_every_way_to_give_the_groups_gives_the_same(table):
    expected, X = compare(table, "state").edges(), table.drop(columns="state")
    parts = {"ill": X[:300], "well": X[300:].iloc[:, ::-1]}
    for arguments in (X, list(table.state)), (parts,), (list(parts.values()), list(parts)):
        pd.testing.assert_frame_equal(compare(*arguments).edges(), expected)


@pytest.mark.parametrize("form", [np.asarray, np.exp], ids=["normal", "skewed"])
def test_means_and_units_are_no_difference(table, form):
    X = form(table.drop(columns="state").to_numpy())
    moved = np.vstack([X[:300], 50 + X[300:] * np.geomspace(0.01, 100, 10)])
    first, second = (compare(x, table.state) for x in (X, moved))
    assert first.p_value == second.p_value
    pd.testing.assert_frame_equal(first.edges(), second.edges(), atol=1e-6)


def test_the_result_is_the_same_on_any_workers(table):
    alone = compare(table, "state", n_jobs=1)
    with joblib.parallel_config("loky", n_jobs=2):
        apart = compare(table, "state")
    for other in compare(table, "state", n_jobs=2), apart:
        assert (other.p_value, other.strength_p_value) == (alone.p_value, alone.strength_p_value)
        pd.testing.assert_frame_equal(other.nodes(), alone.nodes())
    assert not compare(table, "state", seed=1).nodes().equals(alone.nodes())


def test_the_result_is_the_same_on_dask(table):
    distributed = pytest.importorskip("distributed")
    cluster = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with distributed.Client(**cluster), joblib.parallel_config("dask"):
        spread = compare(table, "state")
    pd.testing.assert_frame_equal(spread.nodes(), compare(table, "state").nodes())


def drawn(design, sizes, d, seed, removed=0):
    setting = {"design": design, "sizes": sizes, "d": d, "removed": removed}
    return study.DESIGNS.draw(setting, np.random.default_rng(seed), {})


@pytest.mark.parametrize(
    ("design", "sizes"),
    [
        ("independent", "150,30,60"),
        ("independent + gaps in one group", "120,120"),
        ("independent + five-point", "300,60"),
        ("independent + autocorrelated + lognormal", "240,80"),
        ("paired + factor sought + five-point", "100,100"),
        ("paired", "80,60,40"),
        ("subjects", "10,4"),
    ],
)
def test_no_difference_is_seldom_called_one(design, sizes):
    rows = []
    for seed in range(30):
        trial = drawn(design, sizes, 8, seed)
        result = differences_of(trial.X, **trial.extra, permutations=39)
        rows.append(study.DESIGNS.measure(trial, result))
    # At a true rate of 0.05, 6 of 30 has a chance of 0.003.
    assert pd.DataFrame(rows).sum().max() <= 5


def test_the_tests_do_not_need_the_networks(table):
    whole, alone = compare(table, "state"), differences_of(table, "state", permutations=99)
    assert whole.p_value == alone.p_value
    assert np.array_equal(np.sort(whole.edges(all_pairs=True).q_value), np.sort(alone.pair_q))


@pytest.mark.parametrize("form", ["gaps", "ratings", "both"])
def test_a_difference_is_found_however_a_group_is_recorded(table, form):
    rng, X = np.random.default_rng(0), table.drop(columns="state").to_numpy(copy=True)
    if form != "gaps":
        X[300:] += rng.normal(0, 0.5, 10)
        X = np.digitize(X, [-1.2, -0.4, 0.4, 1.2]).astype(float)
    if form != "ratings":
        X[300:][rng.random((200, 10)) < 0.2] = np.nan
    result = differences_of(X, table.state, permutations=99)
    found = np.transpose(np.triu_indices(10, 1))[result.pair_q <= 0.05]
    assert result.p_value <= 0.05 and found.tolist() == [[3, 4]]


def test_gaps_do_not_make_a_group_look_stronger():
    trial = drawn("independent + gaps in one group", "2000,2000", 8, 0)
    first, second = differences_of(trial.X, **trial.extra, permutations=19).strengths.sum(axis=1)
    assert second == pytest.approx(first, rel=0.1)


def test_subjects_of_any_length_may_have_gaps_and_ranks():
    trial = drawn("subjects + gaps in one group", "6,5", 8, 0)
    kept = np.random.default_rng(0).random(len(trial.X)) < 0.8
    labels = {name: x[kept] for name, x in trial.extra.items()}
    result = differences_of(trial.X[kept], **labels, permutations=99, transform="npn")
    assert result.p_value > 0.05 and result.pair_q.min() > 0.05


def test_a_panel_may_have_dropouts_and_newcomers(table):
    result = compare(table, "state", np.r_[0:300, 150:350])
    assert differing(result) == [["v3", "v4"]] and result.p_value <= 0.05
    assert [net.n_samples for net in result.networks.values()] == [300, 200]
    assert "200 subjects are not in every group" in str(result.findings)


def test_who_drops_out_is_not_taken_for_a_change():
    rng = np.random.default_rng(0)
    X, wave = rng.normal(size=(500, 6)), np.repeat([1, 2], [300, 200])
    X[200:300, 1] = X[200:300, 0] + 0.1 * X[200:300, 1]
    assert differences_of(X, wave, permutations=99).pair_q.min() < 0.05
    assert differences_of(X, wave, np.r_[0:300, 0:200], permutations=99).pair_q.min() > 0.05


def test_people_who_differ_among_themselves_are_the_units():
    rng = np.random.default_rng(0)
    people = [case("band", 300, 6, seed)[0] for seed in rng.integers(1000, size=12)]
    as_people = compare(people, ["a", "b"] * 6)
    as_rows = compare({"a": np.vstack(people[::2]), "b": np.vstack(people[1::2])}, time=None)
    assert as_people.settings["design"] == "the subjects"
    assert not differing(as_people) and differing(as_rows)


def test_covariates_and_factors_are_taken_out_of_every_group(table):
    rng, X = np.random.default_rng(0), table.drop(columns="state")
    age = rng.normal(size=500) * np.where(table.state == "ill", 2, 0.5)
    aged = X + np.outer(age, rng.normal(size=10))
    assert differing(compare(aged.assign(age=age), table.state, covariates="age")) == [["v3", "v4"]]
    result = compare(case("band + one factor", 400, 30)[0], np.arange(400) % 2)
    assert [x.check for x in result.findings] == ["factors"] and not differing(result)
    assert all("factor_1" in net.nodes() for net in result.networks.values())


def test_gaps_counts_and_columns_that_one_group_lacks_are_handled():
    X = pd.DataFrame(case("band + counts", 300, 20)[0]).assign(
        rare=np.arange(300) % 2 * np.arange(300) % 7
    )
    result = compare(X.mask(np.random.default_rng(0).random(X.shape) < 0.02), np.arange(300) % 2)
    assert "rare" not in result.names and '"rare"' in repr(result.findings)
    assert result.p_value > 0.01


def test_a_comparison_says_where_it_may_reject_too_often():
    def warns(trial, **options):
        return "tests" in [x.check for x in compare(trial.X, **trial.extra, **options).findings]

    ratings = drawn("independent + five-point", "500,100", 20, 0)
    assert warns(ratings, covariates=np.random.default_rng(0).normal(size=600))
    assert not warns(ratings)
    assert warns(drawn("independent + gaps in one group", "99,99", 8, 0), missing="mean")


def test_the_joint_fit_borrows_only_what_is_shared():
    gains = {}
    for shared in 0.9, 0.0:
        setting = {"shared": shared, "n": 70, "d": 40}
        trials = [study.JOINT.draw(setting, np.random.default_rng(seed), {}) for seed in range(3)]
        joint, apart = (
            [study.JOINT.measure(x, fit(x))["f1"] for x in trials]
            for fit in study.JOINT.methods.values()
        )
        gains[shared] = np.mean(joint) - np.mean(apart)
    assert gains[0.9] > 0.05 and gains[0.0] > -0.02


def test_a_mixture_of_unrelated_networks_is_no_hidden_factor():
    trial = study.JOINT.draw({"shared": 0.0, "n": 70, "d": 40}, np.random.default_rng(0), {})
    assert "factor_1" not in compare(trial.X, permutations=0).common.nodes()


def test_a_list_of_arrays_gives_a_network_for_each_and_for_the_cohort():
    truth = thavc.simulate.make_precision(15, "band", seed=0)
    result = thavc.compare(
        [thavc.simulate.sample(truth, 40, seed=k) for k in range(8)], permutations=0
    )
    assert list(result.networks) == list("12345678")
    assert (
        min(
            thavc.simulate.score(truth, net).f1
            for net in (result.common, *result.networks.values())
        )
        > 0.9
    )
    with pytest.raises(ValueError, match="not tested"):
        result.edges()


def test_bad_groups_are_named(table):
    X, rows = table.drop(columns="state"), np.arange(500)
    for arguments, message in (
        ((X,), "give groups"),
        ((X, np.zeros(500)), "two or more"),
        ((X, rows < 4), 'group "True" has 4 rows, too few'),
        ((X, table.state.mask(rows == 6)), 'group is missing in row "7"'),
        ((X, rows // 200, np.where(rows < 400, rows % 200, rows)), 'link the groups "0" and "2"'),
        ((X, rows < 200, rows // 100), "has 2 subjects, too few"),
        ((X, rows % 2, rows // 100), "5 subjects in every group are too few"),
        (([X, X.iloc[:, 1:]],), 'differ in column "v0"'),
        (([X, X], ["a"]), "1 label for 2 tables"),
        ((table, "stat"), 'groups names "stat"'),
    ):
        with pytest.raises(ValueError, match=message):
            compare(*arguments)
    with pytest.raises(ValueError, match="at least 19"):
        compare(table, "state", permutations=5)


def test_a_saved_comparison_is_whole(table, tmp_path):
    result = compare(table, "state")
    result.save(tmp_path / "c.thavc")
    first_version = thavc.load(Path(__file__).with_name("comparison1.thavc"))
    assert differing(first_version) == [["v3", "v4"]] and first_version.p_value <= 0.05
    for same in thavc.load(tmp_path / "c.thavc"), pickle.loads(pickle.dumps(result)):
        assert same.edges(all_pairs=True).equals(result.edges(all_pairs=True))
        assert same.networks["well"].edges().equals(result.networks["well"].edges())
        assert (repr(same), same.settings) == (repr(result), result.settings)


def run(command):
    return CliRunner().invoke(main, shlex.split(command))


def test_the_command_takes_one_table_or_one_for_each_group(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.replace("ill", "=<b>ill").to_csv("all.csv", index=False)
    for name, part in table.groupby("state"):
        part.drop(columns="state").to_csv(f"{name}.csv", index=False)
    outputs = "-o d.csv --report r.html --save c.thavc --nodes n.csv --plot p.png"
    assert "the networks differ" in run(f"compare all.csv --by state {outputs}").output
    assert run("compare ill.csv well.csv -o two.csv").exit_code == 0
    drawing = "--plot p.svg --color-by community --sign-colors #123456,red"
    assert run(f"compare c.thavc -o again.csv {drawing}").exit_code == 0
    assert "#123456" in Path("p.svg").read_text(encoding="utf-8")
    first, two, again = (pd.read_csv(f"{name}.csv") for name in ("d", "two", "again"))
    assert first.equals(again) and first.q_value.equals(two.q_value)
    assert first.columns[2] == "'=<b>ill"
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<b>" not in page and 'id="differences"' in page and 'id="networks"' in page
    for command, message in (
        ("compare all.csv", "--by COLUMN"),
        ("compare all.csv --by state -o all.csv", "it is an input"),
        ("compare c.thavc --seed 2", "saved result"),
        ("compare c.thavc --layout circle", "only pictures"),
        ("compare c.thavc --plot p.png --label-by genus", 'no column "genus"'),
        ("fit c.thavc", "thavc compare"),
    ):
        result = run(command)
        assert result.exit_code == 2 and message in result.output


def test_before_and_after_in_two_files_are_paired_by_subject(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X = table.drop(columns="state").assign(who=[f"p{k % 200}" for k in range(500)])
    X[:200].to_csv("before.csv", index=False)
    X[300:].to_csv("after.csv", index=False)
    result = run("compare before.csv after.csv --subject who --permutations 99 -o d.csv")
    assert "labels within each subject" in result.output
    assert pd.read_csv("d.csv").iloc[0, :2].tolist() == ["v3", "v4"]


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_very_unequal_missingness_is_told(share):
    rng = np.random.default_rng(0)
    X, group = rng.normal(size=(200, 5)), np.arange(200) % 2
    X[(rng.random(X.shape) < share) & (group == 1)[:, None]] = np.nan
    result = thavc.compare(X, group, permutations=19)
    assert ("lacks many more values" in str(result.findings)) == (share > 0.1)
