import errno
import json
import os
import shutil
import statistics
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

from tests.study.toy import TOY, coin_flips, correlations_above, outputs, with_chance
from thavc import simulate
from thavc.study import Experiment, Table, Trial, read, run

VERSION_1 = Path(__file__).with_name("version-1")


def counting(calls):
    return with_chance(lambda trial: calls.append(trial.seed) or coin_flips(trial))


def test_each_row_can_be_recomputed_from_its_seed(tmp_path):
    run(TOY, tmp_path)
    rows = pd.read_csv(tmp_path / "results.csv").query("method == 'correlation'")
    assert len(rows) == rows["seed"].nunique() == 8
    for row in rows.itertuples():
        rng = np.random.default_rng(row.seed)
        truth = simulate.make_precision(row.d, row.graph, seed=rng)
        graph = np.abs(np.corrcoef(simulate.sample(truth, row.n, seed=rng).T)) > 0.4
        assert row.f1 == pytest.approx(simulate.score(truth, graph).f1)


def test_table_holds_mean_and_sd_with_the_best_in_bold(tmp_path):
    f1 = list(run(TOY, tmp_path).scores.query("method == 'correlation' and graph == 'band'")["f1"])
    cell = f"{statistics.mean(f1):.2f} ({statistics.stdev(f1):.2f})"
    lines = [line.split(" | ") for line in (tmp_path / "table.md").read_text().splitlines()[2:]]
    assert lines[2][lines[0].index("band, F1")] == f"**{cell}**"
    assert "**" not in lines[3][lines[0].index("band, F1")]
    assert rf"\textbf{{{cell}}}" in (tmp_path / "table.tex").read_text()


def test_results_do_not_depend_on_the_workers(tmp_path, undisturbed):
    with joblib.parallel_config("threading"):
        assert outputs(run(TOY, tmp_path, n_jobs=3).folder) == undisturbed


def test_a_repetition_does_not_depend_on_what_else_is_run(tmp_path):
    whole = run(TOY, tmp_path / "whole").scores
    part = run(TOY, tmp_path / "part", graph="band", methods="chance", repetitions=2).scores
    wanted = whole.query("graph == 'band' and method == 'chance' and repetition <= 2")
    pd.testing.assert_frame_equal(part, wanted.reset_index(drop=True))


def test_a_killed_study_carries_on_to_the_same_table(tmp_path, undisturbed):
    script = (
        "import sys; from tests.study import toy; from thavc.study import run;"
        "run(toy.killing_its_process_once(*sys.argv[1:]), sys.argv[1])"
    )
    command = [sys.executable, "-c", script, tmp_path / "study", tmp_path / "killed"]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode != 0
    assert len(read(tmp_path / "study").records) == 2
    calls = []
    assert outputs(run(counting(calls), tmp_path / "study").folder) == undisturbed
    assert len(calls) == 6


@pytest.mark.parametrize("room", [0, 1, 4, 9, 11])
def test_a_study_carries_on_after_a_full_disk(tmp_path, monkeypatch, undisturbed, room):
    writes = iter(range(room))

    def fsync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="space"):
        patch.setattr(os, "fsync", fsync)
        run(TOY, tmp_path)
    calls = []
    assert outputs(run(counting(calls), tmp_path).folder) == undisturbed
    assert len(calls) == 8 - min(8, max(0, room - 1))


@pytest.mark.parametrize(
    ("experiment", "change", "cause"),
    [
        (TOY, {"seed": 1}, "seed: 0, not 1"),
        (TOY, {"n": 61}, '"n": 61'),
        (TOY, {"repetitions": 5}, "repetitions: 4, not 5"),
        (TOY, {"scaling": "partial"}, "scaling"),
        (TOY, {"methods": "chance"}, "2 methods, not 1"),
        (replace(TOY, revision=2), {}, "revision"),
        (with_chance(partial(correlations_above, level=0.1)), {}, "level"),
    ],
)
def test_a_folder_of_other_settings_is_refused(tmp_path, undisturbed, experiment, change, cause):
    run(TOY, tmp_path)
    with pytest.raises(ValueError, match=f"other settings.*{cause}"):
        run(experiment, tmp_path, **change)
    assert outputs(tmp_path) == undisturbed


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match="holds other files"):
        run(TOY, tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        run(TOY, tmp_path / "results.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_record_from_another_study_is_refused(tmp_path):
    run(TOY, tmp_path / "a")
    run(TOY, tmp_path / "b", seed=1)
    shutil.copy(tmp_path / "b/repetitions/001-0001.json", tmp_path / "a/repetitions")
    with pytest.raises(ValueError, match="another study"):
        run(TOY, tmp_path / "a")


def test_a_damaged_record_is_run_again(tmp_path, undisturbed):
    run(TOY, tmp_path)
    (tmp_path / "repetitions/002-0003.json").write_text('{"seed": 1, "meth')
    with pytest.warns(UserWarning, match="002-0003.json is damaged"):
        assert outputs(run(TOY, tmp_path).folder) == undisturbed


def test_a_failure_is_reported_and_tried_again(tmp_path, undisturbed):
    seen = []

    def fails_once(trial):
        seen.append(trial)
        if len(seen) == 1:
            raise ArithmeticError("no luck")
        return coin_flips(trial)

    with pytest.warns(UserWarning, match=r"chance: 1 of 8 fits failed \(ArithmeticError: no luck"):
        results = run(with_chance(fails_once), tmp_path)
    assert results.failures[["graph", "repetition"]].values.tolist() == [["random", 1]]
    for name in ("table.md", "table.tex"):
        assert (tmp_path / name).read_text().count("1 of 4 failed") == 3
    assert outputs(run(with_chance(fails_once), tmp_path).folder) == undisturbed
    assert len(seen) == 9


def test_a_score_of_nan_is_a_failure(tmp_path):
    with pytest.warns(UserWarning, match="the score f1 is nan"):
        results = run(replace(TOY, measure=lambda *_: {"f1": np.nan}), tmp_path)
    assert len(results.failures) == 16
    assert "4 of 4 failed" in (tmp_path / "table.md").read_text()


def test_a_fit_that_did_not_converge_is_counted(tmp_path):
    from thavc.solvers.path import Estimate

    unfinished = with_chance(lambda trial: Estimate.from_matrix(trial.truth, converged=False))
    with pytest.warns(UserWarning, match="chance: 8 of 8 fits did not converge"):
        assert run(unfinished, tmp_path).scores["converged"].sum() == 8


def test_a_slow_method_can_run_on_fewer_repetitions(tmp_path):
    results = run(replace(TOY, at_most={"chance": 1}), tmp_path)
    assert results.scores["method"].value_counts().to_dict() == {"correlation": 8, "chance": 2}
    assert results.missing == 0
    assert "chance ran on the first 1 only" in (tmp_path / "table.md").read_text()


def test_an_experiment_can_have_its_own_data_and_measures(tmp_path):
    mine = Experiment(
        "mine",
        "No graph is drawn or estimated",
        [{"graph": "ring", "degree": 2}, {"graph": "star", "degree": 1}],
        {"careful": lambda trial: 0.05, "rash": lambda trial: 0.5},
        repetitions=2,
        draw=lambda setting, rng, files: Trial(None),
        measure=lambda trial, rate: {"fdr": rate},
        tables=[Table("t", ["method"], [], ["fdr", "seconds"], lower_is_better=["fdr"])],
        graphs=["ring", "star"],
    )
    assert set(run(mine, tmp_path / "a", graph="ring").scores["graph"]) == {"ring"}
    careful, rash = (
        (tmp_path / "a/t.md").read_text().replace("| **0.00", "| 0.00").splitlines()[-2:]
    )
    assert careful.startswith("| careful | **0.05 (0.00)** | 0.")
    assert rash.startswith("| rash | 0.50 (0.00) | 0.")
    with pytest.raises(ValueError, match="ring and star graphs only"):
        run(mine, tmp_path / "b", graph="hub")


def test_labels_stay_text_in_every_file(tmp_path):
    label = r"=1+1|<b>\input{x}_%"
    run(replace(TOY, methods={label: coin_flips}, tables=[Table(caption=label)]), tmp_path)
    assert set(pd.read_csv(tmp_path / "results.csv")["method"]) == {"'" + label}
    assert r"=1+1\|\<b\>\\input{x}\_%" in (tmp_path / "table.md").read_text()
    assert r"\textbackslash{}input\{x\}\_\%" in (tmp_path / "table.tex").read_text()
    assert r"\input" not in (tmp_path / "table.tex").read_text()


def test_a_version_1_folder_is_read():
    results = read(VERSION_1)
    assert (len(results.records), len(results.failures), results.missing) == (3, 1, 10)
    record = json.loads((VERSION_1 / "repetitions/002-0001.json").read_text())
    row = results.scores.query("graph == 'band' and method == 'correlation'").iloc[0]
    assert row["f1"] == record["methods"]["correlation"]["rows"][0]["f1"]
    assert results.graph((2, 1)).nnz == 2 * 9


@pytest.mark.filterwarnings("ignore:this study was begun")
def test_a_version_1_folder_is_carried_on(tmp_path):
    folder, calls = shutil.copytree(VERSION_1, tmp_path / "study"), []
    results = run(replace(counting(calls), keep_graphs=True), folder)
    assert (len(calls), len(results.failures), results.missing) == (6, 0, 0)
    fresh = run(TOY, tmp_path / "fresh").scores
    assert list(results.scores["seed"]) == list(fresh["seed"])


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ('{"format": "thavc-study", "version": 2}', "upgrade thavc"),
        ('{"format": "thavc-study", "version": 1, "plan": {}}', "damaged"),
        ("[", "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_used_says_why(tmp_path, manifest, cause):
    (tmp_path / "study.json").write_text(manifest)
    with pytest.raises(ValueError, match=cause):
        run(TOY, tmp_path)
