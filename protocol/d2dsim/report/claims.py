"""The report of `d2dsim validate`: each verdict beside its figure."""

from pathlib import Path
from typing import Any

from d2dsim.report.page import as_base64, render
from d2dsim.report.privacy import without_folders
from d2dsim.report.stored import read_json

# Each verdict has a sign as well as a colour.
SIGNS = {"holds": "✓", "conditional": "◐", "fails": "✕", "not-run": "○"}
_PNG = b"\x89PNG\r\n\x1a\n"


def claims_page(folder: Path) -> tuple[str, list[str]]:
    """The page, and what it had to leave out."""
    document, notes = without_folders(read_json(folder / "validate.json")), []
    claims, beyond = document["claims"], document["beyond"]
    for entry in (*claims, *beyond):
        entry["image"] = image(folder, entry["figure"]) if "figure" in entry else None
        if "figure" in entry and not entry["image"]:
            notes.append(f"The figure {entry['figure']} is missing from the folder, or is no PNG.")
        entry["measurements"] = [_in_words(number) for number in entry["measurements"]]
    verdicts = [claim["verdict"] for claim in claims]
    page = render(
        "claims",
        {},
        name=folder.resolve().name,
        about=[
            f"{document['mode']} sample sizes",
            f"seed {document['seed']}",
            f"run by d2dsim {document['version']}",
        ],
        warnings=[],
        notes=notes,
        leading=[(f"{sign} {name}", verdicts.count(name), "") for name, sign in SIGNS.items()],
        signs=SIGNS,
        claims=claims,
        beyond=beyond,
    )
    return page, notes


def image(folder: Path, name: str) -> str | None:
    """Only a PNG in the folder itself goes into a page that will be sent on."""
    path = folder / name
    if path.resolve().parent != folder.resolve() or not path.is_file():
        return None
    content = path.read_bytes()
    return as_base64(content) if content.startswith(_PNG) else None


def _in_words(number: dict[str, Any]) -> tuple[str, str, str]:
    value, low, high = number["value"], number["ci_low"], number["ci_high"]
    interval = "" if None in (low, high) else f"{low:,.6g} to {high:,.6g}"
    return number["name"], "unknown" if value is None else f"{value:,.6g}", interval
