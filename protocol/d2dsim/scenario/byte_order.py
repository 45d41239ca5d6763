"""The encoding that a text file declares by its first bytes."""

import codecs

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(data: bytes) -> str | None:
    """The codec that a byte-order mark names. It drops the mark when it decodes.

    >>> marked_encoding("x".encode("utf-16")), marked_encoding(b"x")
    ('utf-16', None)
    """
    return next((encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)), None)
