"""Text files as editors and shells on any system save them."""

import codecs
import re
from pathlib import Path

from dvclib._files import errors_naming

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = re.compile("[\0-\x08]")  # control characters that no text holds


def read_text(path: str | Path) -> str:
    """The text of a Unicode or Windows-1252 file, without its byte-order mark and with Unix line ends.

    Raises:
        ValueError: The file cannot be read, or is not text. The message names it.
    """
    return decode_text(read_bytes(path), path)


def read_bytes(path: str | Path) -> bytes:
    """The bytes of a file. If it cannot be read, a `ValueError` names it."""
    with errors_naming(path):
        return Path(path).expanduser().read_bytes()


def decode_text(data: bytes, path: str | Path) -> str:
    """What `read_text` makes of a file's bytes."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # what Excel and older editors write in western Windows
    if _BINARY.search(text):
        raise ValueError(f"{path}: not a text file in UTF-8, UTF-16 or Windows-1252")
    text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte of its first ASCII character.
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"
