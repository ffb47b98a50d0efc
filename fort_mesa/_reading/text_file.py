"""Decodes text files as people save them."""

import codecs
import locale
import re
import unicodedata
import warnings

from fort_mesa._reading.archive import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = "[\udc80-\udcff]"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)""", re.I)


def read_text(file: File) -> str:
    return tidied(decoded(file))


def decoded(file: File) -> str:
    """The text as it stands, without the marks at its two ends."""
    if file.is_workbook:
        raise ValueError("is a workbook, not text")
    try:
        return _decode(file).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"cannot be decoded ({error}). Save it as UTF-8.") from None


def tidied(text: str) -> str:
    """With "\\n" for every kind of line end, and one spelling for each accented letter."""
    if "\0" in text:
        raise ValueError("contains a NUL character, so it is damaged or not text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _decode(file: File) -> str:
    data = file.data
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if data.count(0) > len(data) / 8:
        is_little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if is_little else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if declared := _DECLARED.match(data):
            return data.decode(declared[1].decode())
        # Nothing in a file tells code pages apart, but they agree on every name and number.
        own = locale.getencoding()
        code_page = own if re.fullmatch(r"cp\d{3,4}", own) else "cp1252"
        warnings.warn(
            f"{file.name} is not Unicode, and was read as Windows-{code_page[2:]}. "
            "If its labels look wrong, save it as UTF-8.",
            stacklevel=2,
        )
        mixed = data.decode("utf-8", errors="surrogateescape")
        strays = len(re.findall(_STRAY, mixed))
        if code_page == "cp1252" and 4 * strays < sum(not each.isascii() for each in mixed):
            return re.sub(_STRAY, lambda found: _as_legacy(found[0]), mixed)  # pasted into UTF-8
        return data.decode(code_page, errors="backslashreplace")


def _as_legacy(stray: str) -> str:
    return stray.encode(errors="surrogateescape").decode("cp1252", errors="backslashreplace")
