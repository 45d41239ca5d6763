"""XML, for the formats that are written in it. Whatever could make it grow is refused."""

import codecs
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from d2dsim.readers.source import Source, check_count

_BLOCK_BYTES = 65_536


def checked(source: Source) -> bytes:
    """The text in UTF-8, whatever it was in, once it is known to declare no entities."""
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""", source.data[:200])
    name = declared[1].decode().lower() if declared else ""
    # A declaration of UTF-16 that could be read as ASCII is stale.
    utf8 = source.utf8(None if name.startswith(("utf-16", "utf16")) else name or None).lstrip()

    check_count(utf8.count(b"<") - utf8.count(b"</"), "XML elements", source.notes)

    def refuse(*_: Any) -> None:
        raise source.notes.error("XML entities are not read. Export the file without them.")

    # Declarations stand before the first element. A default attribute grows as an entity does.
    started: list[str] = []
    prolog = expat.ParserCreate("utf-8")
    prolog.EntityDeclHandler = prolog.AttlistDeclHandler = refuse
    prolog.StartElementHandler = lambda tag, _: started.append(tag)
    try:
        for block in _blocks(utf8):
            if not started:
                prolog.Parse(block, False)
        if not started:
            prolog.Parse(b"", True)
    except expat.ExpatError as error:
        raise _damaged(error, source) from error
    return utf8


def elements(utf8: bytes, source: Source) -> Iterator[Any]:
    """Each element of `checked` text as it ends, so the root comes last."""
    parser: Any = ElementTree.XMLPullParser(("end",))
    done = 0
    try:
        # As text, so that the encoding that the declaration may still name is ignored.
        for text in codecs.iterdecode(map(bytes, _blocks(utf8)), "utf-8", "replace"):
            parser.feed(text)
            done += len(text)
            source.progress(done / len(utf8))
            yield from (element for _, element in parser.read_events())
        parser.close()
        yield from (element for _, element in parser.read_events())
    except ElementTree.ParseError as error:
        raise _damaged(error, source) from error


def tag_of(element: Any) -> str:
    """An element's name, without its namespace."""
    return element.tag.rpartition("}")[2]


def _blocks(utf8: bytes) -> Iterator[memoryview]:
    """Ever longer, as the parser starts a long comment or attribute again with each."""
    start = 0
    while start < len(utf8):
        stop = start + _BLOCK_BYTES + start // 100
        yield memoryview(utf8)[start:stop]
        start = stop


def _damaged(error: Exception, source: Source) -> Exception:
    return source.notes.error(f"the XML is damaged ({error}). Export the file again.")
