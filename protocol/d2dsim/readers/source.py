"""A file's bytes: the limits on them, gzip, and which format and encoding they are in."""

import codecs
import gzip
import re
import zlib
from io import BufferedIOBase
from pathlib import Path

from d2dsim.readers.notes import Notes, quote
from d2dsim.scenario.limits import MAX_LINKS, MAX_USERS

MAX_BYTES = 2_000_000_000
MAX_XML_BYTES = 500_000_000  # parsed XML takes many times its size in memory
MAX_LINE_BYTES = 4_000_000
HEAD_ROWS = 1000  # the header must be among these

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
}
FORMATS = "CSV, TSV or space-separated text, xlsx, Parquet, GraphML or Matrix Market"


def check_count(count: int, what: str, notes: Notes) -> None:
    """Refuse more "users", "links" or "rows" than a run can hold."""
    limit = MAX_USERS if what == "users" else MAX_LINKS
    if count > limit:
        raise notes.error(f"{count:,} {what} are over the limit of {limit:,}. Use a part of them.")


def check_size(size: int, limit: int, notes: Notes) -> None:
    """Refuse a file that is, or unpacks to, more than `limit` bytes."""
    if size > limit:
        raise notes.error(
            f"the file is over the limit of {limit / 1e6:,.0f} MB, unpacked. Use a part of it."
        )


def load(path: Path, line_holds: str, notes: Notes) -> tuple[str, bytes]:
    """The format and the unpacked bytes of a file. A line of text holds "users" or "rows"."""
    try:
        if not path.is_file():
            problem = "this is not a regular file" if path.exists() else "there is no such file"
            raise notes.error(f"{problem}. Check network.file: it is relative to the scenario.")
        check_size(path.stat().st_size, MAX_BYTES, notes)
        with path.open("rb") as raw:
            packed = raw.read(2) == b"\x1f\x8b"
            raw.seek(0)
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            form = _format_of(stream.read(4096), notes)
            stream.seek(0)
            _measure(stream, form, line_holds, notes)
            stream.seek(0)
            notes.facts["format"] = form
            if packed:
                notes.facts["compression"] = "gzip"
            return form, stream.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise notes.error("the gzip data is damaged or cut short. Copy the file again.") from error
    except OSError as error:
        raise notes.error(f"the file cannot be read: {error.strerror}.") from error


def _format_of(start: bytes, notes: Notes) -> str:
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    if start.startswith(b"PAR1\x15"):
        return "Parquet"
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise notes.error(f"this is {what}. Save it as {FORMATS}.")
    text = start.decode(_marked_encoding(start) or "latin-1", "replace").lstrip().lower()
    if text.startswith("%%matrixmarket"):
        return "Matrix Market"
    if re.match(r"<(\?xml|!--|!doctype|html|(\w+:)?graphml)", text):
        return "GraphML"
    if re.match(r'\{\s*"|\[\s*[\[{]', text):
        raise notes.error(f"this is JSON. Save it as {FORMATS}.")
    return "text"


def _measure(stream: BufferedIOBase, form: str, line_holds: str, notes: Notes) -> None:
    """Apply the limits in a pass that keeps nothing, as a gzip file can lie about its size."""
    size = feeds = returns = 0
    while block := stream.read(MAX_LINE_BYTES):
        size += len(block)
        check_size(size, MAX_XML_BYTES if form == "GraphML" else MAX_BYTES, notes)
        if form not in ("text", "Matrix Market"):
            continue
        if len(block) == MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block:
            raise notes.error(f"a line is over {MAX_LINE_BYTES:,} bytes long. Use {FORMATS}.")
        feeds += block.count(b"\n")
        returns += block.count(b"\r")
        limit = MAX_USERS if line_holds == "users" else MAX_LINKS
        if (feeds or returns) > limit + HEAD_ROWS:
            raise notes.error(f"the file is over the limit of {limit:,} {line_holds}. Use a part.")


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > max(len(high) / 2, 4 * low.count(0)):
            return name
    return None


def decode(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """The text in UTF-8, without a byte-order mark."""
    name = _marked_encoding(data) or encoding or "utf-8"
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
    if "\0" in text:
        raise notes.error(f"this is not text. Save it as {FORMATS}.")
    notes.facts["encoding"] = name
    return text.lstrip("\ufeff").rstrip("\x1a").encode()  # DOS ends a file with 1A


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
