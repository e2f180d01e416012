import contextlib
import os
import stat
from pathlib import Path

import pytest

from trunccomp._base import file_output
from trunccomp._base.file_output import atomic_write, check_writable

posix = pytest.mark.skipif(os.name != "posix", reason="POSIX permissions, links and pipes")


def write(path, text):
    with atomic_write(path) as temporary:
        temporary.write_text(text)


def test_the_file_appears_only_at_the_end(tmp_path):
    path = tmp_path / "table.csv"
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        assert temporary.suffix == ".csv"
        assert not path.exists()
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_keeps_the_old_file_and_leaves_no_other(tmp_path, failure):
    path = tmp_path / "table.csv"
    path.write_text("old")

    def write_half():
        with atomic_write(path) as temporary:
            temporary.write_text("half")
            raise failure

    with pytest.raises(failure):
        write_half()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_the_longest_name_can_be_written(tmp_path):
    path = tmp_path / ("x" * 251 + ".csv")
    write(path, "new")
    assert path.read_text() == "new"


@posix
def test_permissions_are_those_of_a_plain_write(tmp_path):
    plain, new, private = (tmp_path / name for name in ("plain", "new", "private"))
    plain.touch()
    private.touch(mode=0o600)
    write(new, "x")
    write(private, "x")
    assert new.stat().st_mode == plain.stat().st_mode
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


@posix
def test_a_link_is_written_through(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    link.symlink_to(target)
    write(link, "new")
    assert link.is_symlink()
    assert target.read_text() == "new"


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    try:
        write(pipe, "new")
        assert os.read(reader, 10) == b"new"
    finally:
        os.close(reader)
    assert pipe.is_fifo()


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no folder .*absent"):
        check_writable(tmp_path / "absent" / "table.csv")


@pytest.mark.parametrize("ending", ["", "/new/"])
def test_a_folder_is_refused(tmp_path, ending):
    with pytest.raises(IsADirectoryError, match="is a folder"):
        write(f"{tmp_path}{ending}", "new")


def test_a_read_only_file_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    # The superuser may write anything, so a change of mode would not show this.
    monkeypatch.setattr(os, "access", lambda asked, mode: asked != path)
    with pytest.raises(PermissionError, match="file is read-only"):
        write(path, "new")
    assert path.read_text() == "old"


@pytest.fixture
def hold(monkeypatch):
    """Keeps a file open. Where that is no lock, renaming is made to fail as it does on Windows."""
    held = {}
    replace = Path.replace

    def refusing(source, target):
        if target in held and not held[target].closed:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    if os.name != "nt":
        monkeypatch.setattr(file_output, "_LOCKS_OPEN_FILES", True)
        monkeypatch.setattr(Path, "replace", refusing)
    with contextlib.ExitStack() as files:
        yield lambda path: held.setdefault(path, files.enter_context(path.open()))


def test_a_file_that_is_open_on_windows_is_named_and_kept(tmp_path, hold):
    path = tmp_path / "table.csv"
    path.write_text("old")
    message = r"table\.csv': it is open in a program"
    with pytest.raises(PermissionError, match=message), atomic_write(path):
        hold(path)
    with pytest.raises(PermissionError, match=message):
        check_writable(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_short_hold_on_windows_is_waited_out(tmp_path, hold, monkeypatch):
    path = tmp_path / "table.csv"
    path.write_text("old")
    scanner = hold(path)
    monkeypatch.setattr(
        file_output.time, "sleep", lambda seconds: seconds > 0.1 and scanner.close()
    )
    write(path, "new")
    assert path.read_text() == "new"
