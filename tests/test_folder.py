import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from episwarm import InputError, folder
from episwarm.folder import LEDGER, check_writable, discard, replace_results, write_files


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.is_file() and file.name[0] != "."}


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


def test_what_does_not_belong_or_would_not_stay_whole_is_moved_aside(tmp_path):
    write_files(tmp_path, "run", {"report.html": b"1", "fit.json": b"1"})
    write_files(tmp_path, "control", {"plan.csv": b"1", "notes.csv": b"1"})
    write_files(tmp_path, "analyze", {"r0.csv": b"1"})
    (tmp_path / "notes.csv").write_bytes(b"edited")
    written = replace_results(tmp_path, "fit", {"fit.json": b"2"}, lambda command, paths: command != "control")
    assert contents(tmp_path) == {"fit.json": b"2", "r0.csv": b"1", "notes.csv": b"edited"}
    assert {place.name: contents(place) for place in written.set_aside} == {
        "run": {"report.html": b"1", "fit.json": b"1"},
        "control": {"plan.csv": b"1"},
    }


def test_writers_at_once_leave_the_files_of_just_one(tmp_path):
    def write(number):
        check_writable(tmp_path / "new")
        names = [f"{i}.csv" for i in range(5)] + [f"only-{number}.csv"]
        write_files(tmp_path / "new", "run", dict.fromkeys(names, b"%d" % number))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, range(12)))
    found = contents(tmp_path / "new")
    assert (len(found), len(set(found.values()))) == (6, 1)
    assert json.loads((tmp_path / "new" / LEDGER).read_text())["run"].keys() == found.keys()


@pytest.mark.parametrize("failing", range(2, 6))
def test_a_file_that_cannot_be_moved_undoes_the_save(tmp_path, monkeypatch, failing):
    write_files(tmp_path, "fit", {"a.csv": b"1", "b.csv": b"1"})
    move, calls = os.replace, []

    def refusing(source, target):
        calls.append(source)
        if len(calls) == failing:
            raise PermissionError(errno.EACCES, "in use")
        move(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(InputError, match="csv cannot be replaced: in use"):
        write_files(tmp_path, "fit", {"a.csv": b"2", "c.csv": b"2"})
    assert contents(tmp_path) == {"a.csv": b"1", "b.csv": b"1"}
    write_files(tmp_path, "fit", {"a.csv": b"3"})
    assert contents(tmp_path) == {"a.csv": b"3"}


def test_a_subfolder_is_discarded_only_as_far_as_it_is_ours(tmp_path):
    for name in "ab":
        write_files(tmp_path / name, "batch", {"fit.json": b"1"})
    (tmp_path / "b" / "mine.txt").write_bytes(b"mine")
    for name in "abc":
        discard(tmp_path / name, "batch")
    assert {path.name: contents(path) for path in tmp_path.iterdir()} == {"b": {"mine.txt": b"mine"}}
