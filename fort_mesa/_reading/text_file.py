"""Decodes text files as people save them."""

import codecs
import locale
import re
import unicodedata
import warnings
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with "\\n" for every kind of line end."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("is a workbook or an archive, not text. Save it as CSV.")
    try:
        text = _decode(data, path)
    except UnicodeError as error:
        raise ValueError(f"cannot be decoded ({error}). Save it as UTF-8.") from None
    if "\0" in text:
        raise ValueError("contains a NUL character, so it is damaged or not text")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) / 8:
        is_little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if is_little else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Nothing in a file tells code pages apart, but they agree on every name and number.
        own = locale.getencoding()
        code_page = own if re.fullmatch(r"cp\d{3,4}", own) else "cp1252"
        warnings.warn(
            f"{path.name} is not Unicode, and was read as Windows-{code_page[2:]}. "
            "If its labels look wrong, save it as UTF-8.",
            stacklevel=2,
        )
        return data.decode(code_page, errors="backslashreplace")
