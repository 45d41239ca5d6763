"""Text in any encoding, and with any line ends, becomes UTF-8 with line feeds."""

import re

import numpy as np
import pyarrow as pa

from d2dsim.readers.notes import Notes, quote
from d2dsim.scenario.byte_order import BYTE_ORDER_MARKS


def marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, name in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > max(len(high) / 2, 4 * low.count(0)):
            return name
    return None


def decode(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """The text in UTF-8, without a byte-order mark."""
    name = marked(data) or encoding or "utf-8"
    if name not in ("utf-8", "utf-8-sig") or not _is_utf8(data):
        name, data = _recode(data, name, encoding, notes)
    notes.facts["encoding"] = name
    if marks := re.match(b"(?:\xef\xbb\xbf)++", data):
        data = data[marks.end() :]
    if b"\r" in data:  # Python's csv module writes CR CR LF on Windows unless it is told otherwise
        data = data.replace(b"\r\n", b"\n")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")  # DOS ends a file with 1A


def _is_utf8(data: bytes) -> bool:
    """Without decoding it, which would take up to four times the memory."""
    bounds = pa.py_buffer(np.array([0, len(data)], dtype=np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, bounds, pa.py_buffer(data)]).validate(
            full=True
        )
    except pa.ArrowInvalid:
        return False
    return True


def _recode(data: bytes, name: str, encoding: str | None, notes: Notes) -> tuple[str, bytes]:
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        if encoding or name != "utf-8":
            before = data[: error.start].decode(name, "replace")
            raise notes.error(
                f"the text is not valid {name}. Correct network.encoding, or save it as UTF-8.",
                f"row {before.count(chr(10)) + 1}",
            ) from error
        name, text = _guess(data, error.start, notes)
    except (LookupError, ValueError) as error:
        raise notes.error(
            f'network.encoding is {quote(name)}, which is no text encoding. Try "cp1252".'
        ) from error
    return name, text.encode(errors="backslashreplace")


def _guess(data: bytes, first: int, notes: Notes) -> tuple[str, str]:
    """Decode a legacy code page. Nothing marks which it is, so the choice comes with a warning."""
    start = data.rfind(b"\n", 0, first) + 1
    sample = data[start : start + 200_000].rsplit(b"\n", 1)[0]
    row = data.count(b"\n", 0, first) + 1
    text = (data[max(start - 200_000, 0) : start] + sample).decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        raise notes.error(
            "the file is UTF-8, but for a byte here. Retype the row, or set network.encoding.",
            f"row {row}",
        )
    runs = re.findall(rb"[\x80-\xff]+", sample)
    names = ["cp1252", "latin-1"]
    # Western text has lone accents, on which detectors do badly; other scripts come in long runs.
    if sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample).best():
            names.insert(0, best.encoding)
    for name in names:
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            continue
        break
    example = data[max(start, first - 20) : first + 20].decode(name, "replace").splitlines()[0]
    notes.warn(
        f"the text is not UTF-8 and was read as {name}: row {row} has {quote(example)}. "
        "If that is wrong, set network.encoding."
    )
    return name, text
