"""The pages of folders that the real commands made."""

import base64
import json
import shlex
import shutil

import pandas as pd
import pytest

from d2dsim.cli import main
from report.pages import cards, cells, download, everything_in, fits_the_screen

SMALL = "disk --set network.users=80 --set network.radius_m=90 --set channel.handshake=abstract"


def command(line, *more):
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(line), *map(str, more), "--workers", "1"])
    assert stop.value.code == 0


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    varied = "--vary network.range_m=60,5,20 --vary radio.fading=none,rayleigh"
    command(f"sweep {SMALL} {varied} --replications 3 --out", folder)
    return folder


def test_a_sweep_plots_the_chosen_metric_with_its_intervals(show, sweep):
    page, summary = show(sweep), pd.read_csv(sweep / "summary.csv")
    assert page.locator("#curves .series").count() == 2
    page.select_option("#metric", label="Failure rate")
    columns = [f"failure_rate_{part}" for part in ("mean", "ci_low", "ci_high")]
    for row, (_, stored) in zip(cells(page, "#curves-table"), summary.iterrows(), strict=True):
        assert row[:2] == [f"{stored['network.range_m']:g}", stored["radio.fading"]]
        shown = [float(text) for text in (row[2], *row[3].split(" to "))]
        assert shown == pytest.approx(list(stored[columns]), rel=1e-5)

    # Read the markers back off the chart, against its own grid lines.
    centres = "(all) => all.map((e) => e.getBoundingClientRect()).map((b) => b.y + b.height / 2)"
    low_px, next_px = page.locator("#curves .grid").evaluate_all(centres)[:2]
    low, following = map(float, page.locator("#curves .grid + text").all_text_contents()[:2])
    read = [
        low + (y - low_px) * (following - low) / (next_px - low_px)
        for y in page.locator("#curves .point path").evaluate_all(centres)
    ]
    ordered = summary.sort_values(["radio.fading", "network.range_m"])
    assert read == pytest.approx(list(ordered.failure_rate_mean), abs=0.002)


def test_a_sweep_marks_each_curves_best_range_and_turns_its_axes(show, sweep):
    page, summary = show(sweep, width=340), pd.read_csv(sweep / "summary.csv")
    best = summary.loc[summary.groupby("radio.fading").delivered_welfare_per_user_mean.idxmax()]
    assert [row[:2] for row in cells(page, "#best")] == [
        [f"radio.fading = {row['radio.fading']}", f"{row['network.range_m']:g} m"]
        for _, row in best.iterrows()
    ]
    assert page.locator("#curves .mark").count() == best["network.range_m"].nunique()
    assert fits_the_screen(page)
    page.select_option("#across", label="radio.fading")
    assert page.locator("#curves .series").count() == 3
    assert page.locator("#curves .mark").count() == 0


def test_the_downloads_are_the_tables_and_the_command_repeats_the_sweep(
    show, sweep, tmp_path, monkeypatch
):
    page = show(sweep)
    for name in ("summary.csv", "runs.csv"):
        assert download(page, name) == (sweep / name).read_text("utf-8")
    (tmp_path / "scenario.toml").write_text(download(page, "scenario.toml"))
    monkeypatch.chdir(tmp_path)
    command(page.inner_text("#command").splitlines()[0].removeprefix("d2dsim "))
    assert (tmp_path / "again/summary.csv").read_bytes() == (sweep / "summary.csv").read_bytes()


def test_a_sweep_over_files_keeps_them_apart_without_their_folders(show, tmp_path):
    paths = [tmp_path / name / "links.csv" for name in ("private one", "private two")]
    for weight, path in enumerate(paths, 1):
        path.parent.mkdir()
        path.write_text(f"u,v,weight\na,b,{weight}\n")
    vary = f"network.file={paths[0]},{paths[1]}"
    line = "sweep disk --set network.kind=links --replications 1 --vary"
    command(line, vary, "--out", folder := tmp_path / "out")
    assert cells(show(folder), "#curves-table") == [
        ["links.csv", "0.5", "\N{EN DASH}"],
        ["links.csv (2)", "1", "\N{EN DASH}"],
    ]
    assert "private" not in everything_in(folder)


def test_a_search_shows_its_answer(show, tmp_path):
    command(f"best-range {SMALL} --replications 2 --max-range-m 50 --out", tmp_path)
    page, answer = show(tmp_path), json.loads((tmp_path / "best-range.json").read_text())
    assert cards(page)["Best range"] == f"{answer['range_m']:g} m"
    assert page.text_content("#curves .mark text") == f"best range, {answer['range_m']:g} m"
    assert page.locator(".warning:visible").count() == len(answer["warnings"])


def test_each_verdict_stands_beside_its_own_figure(show, tmp_path):
    command("validate --only tree-equation --only real-data --out", folder := tmp_path / "claims")
    page, claims = show(folder), json.loads((folder / "validate.json").read_text())["claims"]
    assert ["figure" in claim for claim in claims] == [True, False]
    for claim in claims:
        section = page.locator(f"#claim-{claim['id']}")
        assert section.locator(".verdict b").inner_text() == claim["verdict"]
        assert claim["reason"] in section.text_content()
        assert section.locator("img").count() == ("figure" in claim)
    image, figure = page.locator("img"), folder / claims[0]["figure"]
    assert base64.b64decode(image.get_attribute("src").partition(",")[2]) == figure.read_bytes()
    assert image.evaluate("(img) => img.naturalWidth") > 0

    # A figure from outside the folder is not sent on with the page.
    figure.symlink_to(shutil.move(figure, tmp_path / "elsewhere.png"))
    page = show(folder, width=340)
    assert page.locator("img").count() == 0
    assert figure.name in page.inner_text(".note")
    assert fits_the_screen(page)
