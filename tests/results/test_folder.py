"""A result folder is wholly old or wholly new, at whatever step writing it fails or is killed."""

import errno
import itertools
import os
import shutil
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

from d2dsim import InputError, RunError
from d2dsim.results import folder as writer
from d2dsim.results.folder import Layout, check_folder, recover, staged

OLD = {
    "summary.json": "old",
    "users.csv": "old",
    "trace.csv": "old",
    "scenario.toml": 'file = "input/old.csv"',
    "input/old.csv": "old",
    "report.html": "old",
}
NEW = {
    "summary.json": "new",
    "users.csv": "new",
    "rounds.csv": "new",
    "scenario.toml": 'file = "input/new.csv"',
    "input/new.csv": "new",
}
USERS_OWN = {"notes.txt": "mine", "input/mine.csv": "mine"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def visible(folder):
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {name: path.read_text() for name, path in files.items() if not name.startswith(".")}


def save(folder, files=NEW):
    with staged(folder, True) as fresh:
        fill(fresh, files)


@contextmanager
def before_each_change(act):
    """Call `act(step, paths)` before everything that changes the disk."""
    steps, acting = itertools.count(), []

    def watched(function):
        def call(*arguments, **named):
            if not acting:
                acting.append(True)
                try:
                    act(next(steps), arguments)
                finally:
                    acting.clear()
            return function(*arguments, **named)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "mkdir", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        patch.setattr(Path, "write_text", watched(Path.write_text))
        yield


def kills(folder, work):
    """Copies of the folder as a kill would leave it, before each step of `work`."""
    copies = []

    def copy(step, _):
        copies.append(shutil.copytree(folder, folder.with_name(f"{folder.name}-{step}")))

    with before_each_change(copy):
        work(folder)
    return copies


@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize("before", [OLD | USERS_OWN, {}], ids=["replacing", "new"])
def test_an_error_at_any_step_leaves_the_old_result_or_the_new(tmp_path, before, lasting):
    after, refusals = NEW | (USERS_OWN if before else {}), 0
    for failing in itertools.count():
        folder, failed = fill(tmp_path / str(failing) / "out", before), []

        def fail(step, _, failing=failing, failed=failed):
            if step == failing or (lasting and step > failing):
                failed.append(step)
                raise OSError(errno.ENOSPC, "No space left on device")

        try:
            with before_each_change(fail):
                save(folder)
            assert visible(folder) == after
        except RunError as error:
            refusals += 1
            assert "No space left" in str(error)
            if lasting:  # nothing could be undone either
                recover(folder)
            assert visible(folder) in ([before, after] if lasting else [before])
        save(folder)
        assert visible(folder) == after and not list(folder.glob(".*"))
        if not failed:
            break
    assert refusals > len(NEW)


def test_a_kill_at_any_step_of_writing_or_of_recovering_is_put_right(tmp_path):
    old, new, outcomes = OLD | USERS_OWN, NEW | USERS_OWN, []
    for killed in kills(fill(tmp_path / "out", old), save):
        left = visible(killed)
        assert left.items() <= old.items() or left.items() <= new.items()
        assert "summary.json" not in left or left in (old, new)
        for killed_again in kills(killed, recover):
            recover(killed_again)
            assert visible(killed_again) == visible(killed)
        outcomes.append([old, new].index(visible(killed)))
    assert outcomes == sorted(outcomes) and set(outcomes) == {0, 1}


@pytest.mark.parametrize("name", ["users.csv", "summary.json", "report.html"])
def test_a_locked_file_is_named_and_nothing_changes(tmp_path, name):
    opened = []

    def refuse(_, paths):
        if any(path in paths for path in opened):
            raise PermissionError(errno.EACCES, "Access is denied", str(tmp_path / name))

    fill(tmp_path, OLD)
    with before_each_change(refuse):
        complaint = f"{name} is open in another program"
        with pytest.raises(RunError, match=complaint), staged(tmp_path, True) as fresh:
            fill(fresh, NEW)
            opened.append(tmp_path / name)
        with pytest.raises(RunError, match=complaint):
            check_folder(tmp_path, True)
    assert visible(tmp_path) == OLD and not list(tmp_path.glob(".*"))


def test_a_reader_leaves_a_living_writer_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_WAIT_S", 0)
    refused = []

    def read(*_):
        try:
            recover(tmp_path)
        except InputError as error:
            refused.append(str(error))

    fill(tmp_path, OLD)
    with before_each_change(read):
        save(tmp_path)
    assert visible(tmp_path) == NEW and "another process is writing" in refused[0]


def test_a_report_stays_only_while_it_shows_the_same_result(tmp_path):
    save(fill(tmp_path, NEW | {"report.html": "page"}))
    assert (tmp_path / "report.html").exists()
    save(tmp_path, NEW | {"users.csv": "newer"})
    assert not (tmp_path / "report.html").exists()


def test_a_users_file_is_never_replaced(tmp_path):
    before = OLD | {"input/new.csv": "mine"}
    with pytest.raises(InputError, match="is in the way"):
        save(fill(tmp_path, before))
    assert visible(tmp_path) == before


@pytest.mark.parametrize(
    ("there", "complaint"),
    [
        ("store.sqlite", "holds a study"),
        ("summary.json", "holds a run"),
        ("timing.png", "already holds timing.png"),
        ("timing.json", "--force"),
    ],
)
def test_a_folder_that_is_taken_is_refused(tmp_path, there, complaint):
    with pytest.raises(InputError, match=complaint):
        check_folder(fill(tmp_path, {there: ""}), False, Layout("timing.json", ("timing.png",)))


def test_a_new_folder_and_its_workspace_have_ordinary_permissions(tmp_path):
    (plain := tmp_path / "plain").mkdir()
    with staged(tmp_path / "out", False) as fresh:
        modes = [fresh.parent.stat().st_mode]
    modes.append((tmp_path / "out").stat().st_mode)
    assert set(map(stat.S_IMODE, modes)) == {stat.S_IMODE(plain.stat().st_mode)}
