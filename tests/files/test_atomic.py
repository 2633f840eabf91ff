import errno
import os
import stat

import pytest

from thavc.files.atomic import atomic_write

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links, pipes and permissions")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    return tmp_path / "out.csv"


def test_the_old_file_stands_until_the_new_one_is_whole(old):
    with atomic_write(old) as handle:
        handle.write("β\n")
        handle.flush()
        assert old.read_text() == "old"
    assert old.read_bytes() == "β\n".encode()
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ValueError])
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure):
    with pytest.raises(failure), atomic_write(old) as handle:
        handle.write("half")
        raise failure
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_full_disk_is_reported_under_the_name_that_was_asked_for(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*out\.csv"), atomic_write(old) as handle:
        handle.write("new")
    assert old.read_text() == "old"


@posix
def test_permissions_are_those_of_the_old_file_or_of_any_new_one(old):
    usual = old.stat().st_mode
    old.chmod(0o640)
    for path in old, old.with_name("new.csv"):
        with atomic_write(path) as handle:
            handle.write("new")
    assert stat.S_IMODE(old.stat().st_mode) == 0o640
    assert old.with_name("new.csv").stat().st_mode == usual


@posix
def test_a_link_is_followed_and_kept(old):
    link = old.with_name("link.csv")
    link.symlink_to(old)
    with atomic_write(link) as handle:
        handle.write("new")
    assert link.is_symlink()
    assert old.read_text() == "new"


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with atomic_write(pipe) as handle:
            handle.write("new")
        assert reader.read() == "new"
    assert pipe.is_fifo()
