import json

import pytest

from d2dsim import InputError, RunError
from d2dsim.results.folder import check_folder
from d2dsim.validation import folder
from d2dsim.validation.validation import IDS, validate


@pytest.fixture(scope="module")
def found(runner):
    return validate(runner, ["range-tradeoff", "real-data"])


def contents(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}


def test_a_claim_s_runs_depend_on_the_seed_and_on_no_other_claim(new_runner):
    def last(ids, seed):
        return validate(new_runner(seed=seed), ids).document["claims"][-1]

    alone = last(["range-tradeoff"], 1)
    assert alone == last(["half-optimum", "range-tradeoff"], 1)
    assert alone["measured"] != last(["range-tradeoff"], 2)["measured"]


def test_harsh_channels_cost_time_and_messages(runner):
    beyond = validate(runner, ["jitter", "loss", "contention"]).document["beyond"]
    value = {row["name"]: row["value"] for entry in beyond for row in entry["measurements"]}
    for quantity in ("Termination time (ms)", "Messages per user"):
        for harsh in ("jitter up to 4 ms", "30% loss", "slotted, 1 subchannel", "Wi-Fi CSMA"):
            assert (
                value[f"{harsh}, 200 users: {quantity}"] > value[f"no loss, 200 users: {quantity}"]
            )
    assert value["jitter up to 4 ms, 200 users: Welfare over Algorithm 1's"] == 1


def test_every_measured_claim_has_a_figure_and_strict_json(runner):
    everything = validate(runner)
    assert [name for name in IDS if not everything.charts[name]] == ["real-data"]
    assert json.loads(json.dumps(everything.document, allow_nan=False)) == everything.document


def test_the_folder_names_its_figures(found, tmp_path):
    folder.write_folder(out := tmp_path / "a" / "b", found, False)
    measured, not_run = json.loads((out / "validate.json").read_text())["claims"]
    assert (out / measured.pop("figure")).read_bytes().startswith(b"\x89PNG")
    assert [measured, not_run] == found.document["claims"]
    assert [each.name for each in out.parent.iterdir()] == ["b"]


def test_replacing_results_removes_stale_ones_and_nothing_else(found, tmp_path):
    for name in ("validate.json", "loss.png", "report.html", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match="--force"):
        folder.write_folder(tmp_path, found, False)
    assert set(contents(tmp_path).values()) == {b"earlier"}
    folder.write_folder(tmp_path, found, True)
    expected = {"validate.json", "range-tradeoff.png", "range-tradeoff.pdf", "notes.txt"}
    assert set(contents(tmp_path)) == expected | {"versions.json"}


@pytest.mark.parametrize("name", [".", "new"])
def test_a_failed_write_leaves_everything_as_it_was(found, tmp_path, monkeypatch, name):
    def disk_full(figure, stem):
        stem.with_suffix(".png").write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(folder, "save", disk_full)
    (tmp_path / "validate.json").write_text("earlier")
    with pytest.raises(RunError, match="No space left"):
        folder.write_folder(tmp_path / name, found, True)
    assert contents(tmp_path) == {"validate.json": b"earlier"}


@pytest.mark.parametrize("name", ["summary.json", "store.sqlite", "timing.json"])
def test_another_command_s_folder_is_refused_even_by_force(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"holds a (run|study|timing study); choose another"):
        check_folder(tmp_path, True, folder.LAYOUT)
