"""Templates, styles, scripts and data, put together as one file."""

import base64
import gzip
import hashlib
import json
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from d2dsim.version import __version__

_HERE = Path(__file__).parent
_STYLES = ("page", "charts", "replay", "claims")
# They share one scope, in this order. `main` comes last and starts the parts that a page has.
_SCRIPTS = (
    "elements", "chart", "curves", "history", "camera", "symbols", "painters", "region", "map",
    "sequence", "inspector", "phases", "player", "replay", "main",
)  # fmt: skip


def render(template: str, data: dict[str, Any], **context: Any) -> str:
    """A page. `context` is for the template, and `data` for the scripts."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script = _joined("scripts", _SCRIPTS, "js")
    return pages.get_template(f"{template}.html").render(
        style=_joined("styles", _STYLES, "css"),
        script=script,
        script_hash=as_base64(hashlib.sha256(script.encode()).digest()),
        data=_packed(data),
        version=__version__,
        **context,
    )


def as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")


def _joined(folder: str, names: tuple[str, ...], suffix: str) -> str:
    return "\n".join((_HERE / folder / f"{name}.{suffix}").read_text("utf-8") for name in names)


def _packed(data: dict[str, Any]) -> str:
    """Compressed, so that a replay fits in an e-mail. As base64, no label can end its element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=_listed)
    return as_base64(gzip.compress(text.encode(), compresslevel=6, mtime=0))


def _listed(column: Any) -> Any:
    values = np.asarray(column)
    if values.dtype.kind == "f":
        return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
    return values.tolist()
