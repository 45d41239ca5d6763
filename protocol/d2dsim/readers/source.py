"""A file's bytes: the limits on them, gzip, and what a format needs to know its own."""

import gzip
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import numpy as np

from d2dsim.readers import encoding
from d2dsim.readers.column import strings
from d2dsim.readers.notes import Notes
from d2dsim.readers.tables import Table
from d2dsim.scenario import limits
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.usage import unrecorded

MAX_USERS, MAX_LINKS = limits.MAX_USERS, limits.MAX_LINKS
MAX_BYTES = 2_000_000_000
MAX_XML_BYTES = 500_000_000  # and other text that takes many times its size in memory
MAX_OBJECT_BYTES = 100_000_000  # of formats that become a Python object for every value
MAX_LINE_BYTES = 4_000_000
HEAD_ROWS = 1000  # the header must be among these
HEAD_BYTES = 65_536
LINE_END = re.compile(r"\r{0,2}\n|\r")


def check_count(count: int, what: str, notes: Notes) -> None:
    """Refuse more "users", or more links, rows or the like, than a run can hold."""
    limit = MAX_USERS if what == "users" else MAX_LINKS
    if count > limit:
        raise notes.error(f"{count:,} {what} are over the limit of {limit:,}. Use a part of them.")


def check_size(size: int, limit: int, notes: Notes) -> None:
    """Refuse a file that is, or unpacks to, more than `limit` bytes."""
    if size > limit:
        raise notes.error(
            f"the file is over the limit of {limit / 1e6:,.0f} MB, unpacked. Use a part of it."
        )


def repeated(cells: list[str], rows: Any, notes: Notes) -> Any:
    """The cell of each row, once it is known that one long text does not stand for millions."""
    rows = np.asarray(rows, dtype=np.int64)
    check_size(int(np.array(list(map(len, cells)), dtype=np.int64)[rows].sum()), MAX_BYTES, notes)
    return strings(cells).take(rows)


def row_holds(settings: NetworkSettings) -> str:
    """What the rows of a plain table count towards: "users" or "rows"."""
    is_user = settings.kind == "positions" and "time" not in (settings.columns or {})
    return "users" if is_user else "rows"


def has_separating_commas(lines: list[str]) -> bool:
    """Whether commas separate the words of these lines. If not, they are decimal marks."""
    apart = [bool(re.search(r'[^,\s"][\s;|]+[^,\s]', line)) for line in lines]
    return 2 * sum(apart) < len(apart)


@dataclass(frozen=True)
class Head:
    """The start of a file, by which its format is known."""

    start: bytes
    settings: NetworkSettings

    @property
    def is_whole(self) -> bool:
        """Whether the file ends here."""
        return len(self.start) < HEAD_BYTES

    @cached_property
    def text(self) -> str:
        """In small letters, from the first word below `network.skip_rows`."""
        text = self.start.decode(encoding.marked(self.start) or "latin-1", "replace")
        lines = LINE_END.split(text)[unrecorded(self.settings).skip_rows :]
        return "\n".join(lines).lstrip().lower()

    @cached_property
    def lines(self) -> list[str]:
        """Those that are neither blank nor comments. One that is cut short counts only if alone."""
        lines = [line for line in self.text.split("\n") if re.match(r'[\s,;|"]*+[^#%]', line)]
        return lines if self.is_whole else lines[:-1] or lines

    @cached_property
    def words(self) -> list[list[str]]:
        """The words of each of `lines`, whatever separates them."""
        word = re.compile(r'[^\s,;|"]+' if has_separating_commas(self.lines) else r'[^\s;|"]+')
        return [word.findall(line) for line in self.lines]

    @cached_property
    def root(self) -> str | None:
        """The name of the outermost element, if this is XML. It is "" if that is further on."""
        if not re.match(
            r"<(\?xml|!--|!doctype|html|(\w+:)?(graphml|gexf|gpx|kml|fcd-))", self.text
        ):
            return None
        bare = re.sub(r"(?s)<!--.*?(-->|\Z)", "", self.text)
        return found[1] if (found := re.search(r"<(?:\w+:)?([a-z][\w.-]*)", bare)) else ""


@dataclass
class Source:
    """An unpacked file, as a format is given it."""

    data: bytes
    settings: NetworkSettings
    notes: Notes
    progress: Callable[[float], None]  # takes the share that has been parsed

    def utf8(self, declared: str | None = None) -> bytes:
        """The whole text. The bytes are given up for it, as they are the largest thing held."""
        data, self.data = self.data, b""
        known = self.settings.encoding or declared
        binary = b"\0" in data[:HEAD_BYTES] and not known and not encoding.marked(data)
        if binary or b"\0" in (text := encoding.decode(data, known, self.notes)):
            raise self.not_read("this is not text")
        return text

    def lines(self) -> tuple[bytes, int]:
        """The text below `network.skip_rows`, and the number of its first line."""
        text, skipped = self.utf8(), self.settings.skip_rows or 0
        if not skipped:
            return text, 1
        if len(parts := text.split(b"\n", skipped)) <= skipped or not parts[-1].strip():
            raise self.notes.error(f"network.skip_rows is {skipped:,}, which leaves no rows.")
        return parts[-1], skipped + 1

    def has_no_columns(self) -> None:
        """For a format that says itself what each value is."""
        if self.settings.columns:
            form = self.notes.facts["format"]
            self.notes.warn(f"network.columns has no effect, as this is {form}. Remove it.")

    def not_read(self, what: str, place: str | None = None) -> Exception:
        """The error for a file in a format that is not read."""
        return self.notes.error(f"{what}. {self.notes.formats}", place)


@dataclass(frozen=True)
class Format:
    """A way of writing a table. `formats/__init__.py` lists them."""

    name: str
    recognises: Callable[[Head], bool]
    read: Callable[[Source], Table]
    kind: str | None = None  # the one `network.kind` that it can be read as
    max_bytes: int | None = None
    # What a line counts towards, so that a long file is refused unparsed. None if it has no lines.
    line_holds: Callable[[NetworkSettings], str] | None = lambda _: "rows"


def load(
    settings: NetworkSettings, choose: Callable[[Head], Format], notes: Notes
) -> tuple[Format, bytes]:
    """The format and the unpacked bytes of `network.file`."""
    path = Path(settings.file or "")
    try:
        if not path.is_file():
            problem = "this is not a regular file" if path.exists() else "there is no such file"
            raise notes.error(f"{problem}. Check network.file: it is relative to the scenario.")
        check_size(path.stat().st_size, MAX_BYTES, notes)
        with path.open("rb") as raw:
            packed = raw.read(2) == b"\x1f\x8b"
            raw.seek(0)
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            form = choose(Head(stream.read(HEAD_BYTES), settings))
            stream.seek(0)
            size = _measure(stream, form, settings, notes)
            stream.seek(0)
            notes.facts["format"] = form.name
            if packed:
                notes.facts["compression"] = "gzip"
            return form, stream.read(size)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise notes.error("the gzip data is damaged or cut short. Copy the file again.") from error
    except OSError as error:
        raise notes.error(f"the file cannot be read: {error.strerror}.") from error


def _measure(stream: BufferedIOBase, form: Format, settings: NetworkSettings, notes: Notes) -> int:
    """Apply the limits in a pass that keeps nothing, as a gzip file can lie about its size."""
    holds = form.line_holds and form.line_holds(settings)
    limit = MAX_USERS if holds == "users" else MAX_LINKS
    size = feeds = returns = 0
    while block := stream.read(MAX_LINE_BYTES):
        size += len(block)
        check_size(size, form.max_bytes or MAX_BYTES, notes)
        if not holds:
            continue
        if len(block) == MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block:
            raise notes.error(f"a line is over {MAX_LINE_BYTES:,} bytes long. {notes.formats}")
        feeds += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        returns += 0 if feeds else block.count(b"\r")
        if (feeds or returns) > limit + HEAD_ROWS:
            raise notes.error(f"the file is over the limit of {limit:,} {holds}. Use a part.")
    return size
