"""Reading a report's page, and the files that it should agree with."""

import base64
import gzip
import json
import re

import pandas as pd

from d2dsim import Result


def page_data(folder):
    """What report.html holds for its scripts."""
    packed = re.search(
        r'<script id="data"[^>]*>(.*?)<', (folder / "report.html").read_text("utf-8")
    )
    return json.loads(gzip.decompress(base64.b64decode(packed[1])))


def everything_in(folder):
    return (folder / "report.html").read_text("utf-8") + json.dumps(page_data(folder))


def counts(page, part):
    """The legend's numbers for users, ties or messages, without the zeros."""
    found = page.locator(f"[data-{part}]").evaluate_all(
        f"(all) => all.map((b) => [b.dataset.{part}, b.textContent])"
    )
    return {name: int(text.replace(",", "")) for name, text in found if text != "0"}


def cells(page, selector):
    return page.locator(f"{selector} tbody tr").evaluate_all(
        "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    )


def cards(page):
    return dict(
        zip(*(page.locator(f".cards {tag}").all_inner_texts() for tag in ("dt", "b")), strict=True)
    )


def clock_ms(page):
    return float(page.inner_text("#clock").removesuffix(" ms").replace(",", ""))


def find(page, label):
    page.fill("#find", str(label))
    page.press("#find", "Enter")


def picture(page):
    """The map as it is drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def download(page, name):
    with page.expect_download() as event:
        page.click(f"a[download='{name}']")
    return event.value.path().read_text("utf-8")


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def outcomes(pairs: pd.DataFrame):
    return pairs.cause.fillna("delivered").value_counts().to_dict()


def assert_ends_as_stored(page, folder):
    """The legend at the end of a one-round replay is what users.csv and pairs.csv say."""
    result, ties = Result.load(folder), counts(page, "ties")
    assert counts(page, "users") == result.users.state.value_counts().to_dict()
    assert ties.pop("one-sided", 0) >= result.summary["half_open"]
    assert ties == outcomes(result.pairs)
