"""The folder of `d2dsim validate --out`: validate.json, and the figures that it names.

    {"format_version": 1, "version": "0.1.0", "seed": 1, "mode": "default" or "full",
     "claims": [{"id", "claim", "measured", "verdict", "reason", "rule",
                 "measurements": [{"name", "value", "ci_low", "ci_high"}, ...],
                 "warnings": [...], "figure": "ID.png"}, ...],
     "beyond": [{"id", "question", "measured", "measurements", "warnings", "figure"}, ...]}

`measured` is a sentence or two, and `measurements` holds the numbers behind it. Their interval is
null where a number is exact. An entry that was not run has no `figure`.
"""

import json
from pathlib import Path

from d2dsim.plot.claims import draw
from d2dsim.plot.style import save
from d2dsim.results.folder import Layout, staged
from d2dsim.results.versions import current_versions, write_versions
from d2dsim.validation.validation import IDS, Validation

LAYOUT = Layout("validate.json", tuple(f"{name}.{kind}" for name in IDS for kind in ("png", "pdf")))


def write_folder(folder: Path, found: Validation, overwrite: bool) -> None:
    """Save the document, and a figure for each entry that was measured."""
    document = dict(found.document)
    with staged(folder, overwrite, LAYOUT) as fresh:
        for part in ("claims", "beyond"):
            document[part] = [dict(entry) for entry in document[part]]
            for entry in document[part]:
                if panels := found.charts[entry["id"]]:
                    save(draw(panels), fresh / entry["id"])
                    entry["figure"] = f"{entry['id']}.png"
        write_versions(fresh, current_versions())
        text = json.dumps(document, indent=2, allow_nan=False)
        (fresh / LAYOUT.marker).write_text(text + "\n", "utf-8", newline="\n")
