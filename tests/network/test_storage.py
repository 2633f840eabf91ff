import json
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import thavc
from tests.network.examples import AWKWARD_NAMES, chain, small, with_stability

# Written by the first release. Never regenerate it: a new format gets a new file beside it.
VERSION_1 = Path(__file__).with_name("version1.thavc")


def test_a_version_1_file_stays_readable():
    net = thavc.load(VERSION_1)
    assert net.edges().to_numpy().tolist() == [
        ["a", "b", 0.5, 1.0],
        ["b", "c", -0.25, 0.75],
        ["c", "d", 0.125, 0.25],
    ]
    assert (net.names, net.n_samples, net.r, net.stop) == (tuple("abcde"), 50, 0.2, "violation")
    assert (net.settings["C"], net.settings["transform"]) == (0.5, ("clr", "npn"))
    assert (net.precision[0, 3], net.location[4], net.correlations[3]) == (-0.0125, 4, 0.6)
    np.testing.assert_array_equal(net.trace.score, [np.nan, -0.3, -0.05, 0.02])


@pytest.mark.parametrize("name", ["net.thavc", "net.json.gz", "net"])
@pytest.mark.parametrize(
    "net",
    [
        with_stability(),
        chain((*AWKWARD_NAMES, "\udc80")),
        small(trace=replace(small().trace, score=np.array([np.inf, -np.inf, 1, 2]), limit=None)),
    ],
    ids=["stability", "names", "infinite scores"],
)
def test_loading_gives_back_every_field_exactly(tmp_path, net, name):
    net.save(tmp_path / name)
    np.testing.assert_equal(asdict(thavc.load(tmp_path / name)), asdict(net))


def test_the_file_is_strict_json_with_its_version_and_settings(tmp_path):
    small(settings={"scaling": "r", "seed": np.int64(3)}).save(tmp_path / "net")
    document = json.loads((tmp_path / "net").read_text(), parse_constant=pytest.fail)
    assert (document["version"], document["settings"]) == (3, {"scaling": "r", "seed": 3})
    assert document.keys() >= json.loads(VERSION_1.read_text()).keys()


def changed(folder, **changes):
    (folder / "net").write_text(json.dumps(json.loads(VERSION_1.read_text()) | changes))
    return folder / "net"


def test_keys_from_a_later_release_are_ignored(tmp_path):
    assert thavc.load(changed(tmp_path, novelty=[1])).n_edges == 3


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ValueError, match=r"format version 4.*upgrade"):
        thavc.load(changed(tmp_path, version=4))


@pytest.mark.parametrize(
    "changes",
    [
        {"version": None},
        {"names": ["a"] * 5},
        {"names": "abcde"},
        {"rows": [2, 0, 1, 7]},
        {"rows": [0, 0, 1, 0]},
        {"values": [1, 2, 3]},
        {"values": [1, 2, 3, None]},
        {"diagonal": [1, 1, 1, 1, 0]},
        {"scale": [1, 1, 1, 1, -1]},
        {"threshold": "nan"},
        {"settings": {}},
        {"stability": [1]},
        {"trace": None},
    ],
    ids=str,
)
def test_an_inconsistent_file_is_called_damaged(tmp_path, changes):
    with pytest.raises(ValueError, match="is damaged"):
        thavc.load(changed(tmp_path, **changes))


@pytest.mark.parametrize("name", ["net.thavc", "net.thavc.gz"])
def test_a_file_cut_short_says_so(tmp_path, name):
    small().save(tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-20])
    with pytest.raises(ValueError, match="cut short"):
        thavc.load(tmp_path / name)


@pytest.mark.parametrize("content", [b"", b"source,target\n", b"[1]", b"{}", pickle.dumps({})])
def test_other_files_are_not_networks(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ValueError, match="not a saved thavc network"):
        thavc.load(tmp_path / "file")


def test_saving_under_the_ending_of_another_format_points_to_export(tmp_path):
    with pytest.raises(ValueError, match="use export"):
        small().save(tmp_path / "edges.csv")
