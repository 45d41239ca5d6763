"""Each script of the gallery runs small, from an empty folder, and draws its figure."""

import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.mark.parametrize("script", sorted(DOCS.glob("gallery/*.py")), ids=lambda path: path.stem)
def test_a_script_is_short_listed_and_draws_its_figure(script, tmp_path):
    assert len(script.read_text("utf-8").splitlines()) < 50
    page = (DOCS / "gallery.md").read_text("utf-8")
    assert f"(gallery/{script.name})" in page and f"(gallery/{script.stem}.png)" in page
    done = subprocess.run(
        [sys.executable, script, "40"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{script.stem}.png",
        f"{script.stem}.pdf",
    }
