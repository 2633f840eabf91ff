"""What applies to the doctests as well as to tests/."""

import sys

import pytest


@pytest.fixture(autouse=True)
def doctest_leaves_nothing_behind(request):
    """Users paste examples, which must not write into their working folder."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    folder = request.getfixturevalue("tmp_path")
    request.getfixturevalue("monkeypatch").chdir(folder)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    assert list(folder.iterdir()) == []
