import random
import shutil
from pathlib import Path

import pytest

from building import run
from d2dsim.report.folder import write_report

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
ODD_LABELS = ["</script><b id='injected'>x</b>", "=1+1", "007", "NA", "{{ 7 * 7 }}", "__proto__"]


@pytest.fixture(scope="package")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not on PATH, so the report's page cannot be driven")
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    with playwright.sync_playwright() as driver:
        yield (chromium := driver.chromium.launch(executable_path=path, args=QUIET))
        chromium.close()


@pytest.fixture(scope="package")
def tab(browser):
    return browser.new_page(offline=True)


@pytest.fixture
def show(tab):
    """Open a folder's report. The test fails on any console message, error or request."""
    trouble, opened = [], set()
    listeners = {
        "console": lambda message: trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error.stack),
        "request": lambda request: (
            request.url in opened or request.url.startswith("data:") or trouble.append(request.url)
        ),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_report(folder, width=1280, number=None):
        address = write_report(folder, number)[0].as_uri()
        opened.add(address)
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(address)
        tab.wait_for_selector("body:not([aria-busy])")
        return tab

    yield open_report
    tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


@pytest.fixture
def saved(tmp_path):
    """Simulate, traced unless told otherwise, and save. Gives the folder."""

    def save(keys=None, network=None, trace=True):
        folder = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        run(keys, network, trace=trace).save(folder)
        return folder

    return save


@pytest.fixture(scope="package")
def campus(tmp_path_factory) -> Path:
    """A traced run on a weak radio, in two buildings of two floors, with awkward labels."""
    folder, draw = tmp_path_factory.mktemp("campus"), random.Random(1).uniform
    rows = ["id,x,y,floor,building"]
    for k, label in enumerate([*ODD_LABELS, *(f"p{k}" for k in range(114))]):
        x, y = draw(0, 50) + 70 * (k % 2), draw(0, 35)
        rows.append(f"{label},{x:.2f},{y:.2f},{(2, 10)[k // 2 % 2]},{('<i>A', 'B')[k % 2]}")
    (folder / "people.csv").write_text("\n".join(rows))
    keys = {"network.kind": "positions", "network.file": str(folder / "people.csv")}
    keys |= {"network.range_m": 12, "radio.tx_power_dbm": -18, "protocol.max_retries": 1}
    run(keys | {"radio.subchannels": 3}, trace=True).save(folder / "run")
    return folder / "run"
