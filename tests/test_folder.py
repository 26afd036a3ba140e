import errno
import os

import pytest

from episwarm import InputError, folder
from episwarm.folder import LEDGER, check_writable, write_files


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.name != LEDGER}


def test_own_files_are_replaced_and_stale_ones_removed(tmp_path):
    write_files(tmp_path, "fit", {"a.csv": b"1", "b.csv": b"1"})
    write_files(tmp_path, "control", {"c.csv": b"1"})
    write_files(tmp_path, "fit", {"a.csv": b"2"})
    assert contents(tmp_path) == {"a.csv": b"2", "c.csv": b"1"}


def test_a_users_file_is_never_destroyed(tmp_path):
    (tmp_path / "report.html").write_bytes(b"mine")
    write_files(tmp_path, "run", {"report.html": b"1", "a.csv": b"1", "b.csv": b"1"})
    (tmp_path / "a.csv").write_bytes(b"edited")
    (tmp_path / "b.csv").write_bytes(b"edited")
    write_files(tmp_path, "run", {"report.html": b"2", "a.csv": b"2"})
    assert contents(tmp_path) == {
        "report.html": b"mine",
        "report-2.html": b"2",
        "a.csv": b"edited",
        "a-2.csv": b"2",
        "b.csv": b"edited",
    }


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), InputError)],
)
def test_a_failed_save_leaves_earlier_results_whole(tmp_path, monkeypatch, fault, raised):
    write_files(tmp_path, "fit", {"a.csv": b"1", "b.csv": b"1"})
    write = folder._write

    def failing(path, data):
        if path.name == "b.csv":
            raise fault
        write(path, data)

    monkeypatch.setattr(folder, "_write", failing)
    with pytest.raises(raised):
        write_files(tmp_path, "fit", {"a.csv": b"2", "b.csv": b"2"})
    assert contents(tmp_path) == {"a.csv": b"1", "b.csv": b"1"}


def test_a_folder_is_tried_without_a_trace(tmp_path):
    check_writable(tmp_path / "new" / "results")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "file").touch()
    for path in tmp_path / "file", tmp_path / "file" / "below":
        with pytest.raises(InputError, match="cannot be saved there"):
            check_writable(path)
