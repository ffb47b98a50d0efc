"""Opens a file as people save it: compressed or not, and in any encoding."""

import bz2
import codecs
import gzip
import io
import locale
import lzma
import re
import tarfile
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from fort_mesa._basics import checks

_PACKERS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.decompress,
    rb"\xfd7zXZ\x00": lzma.decompress,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_COMPANION = re.compile(r"(?i)readme|licen[cs]e|meta\.|ent\.|\.")
_PLAINLY_DATA = re.compile(r"(?i)out\..*|.*\.(csv|tsv|edges|gml|gexf|graphml|mtx|net|xlsx|dta)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = "[\udc80-\udcff]"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)""", re.I)


class File(NamedTuple):
    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in self.data


def open_file(path: Path) -> File:
    """It goes by the content, since browsers unpack downloads and keep their names."""
    try:
        file = File(path.name, path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    try:
        return _out_of_archive(_decompressed(file))
    except (*_DAMAGE, RuntimeError) as error:  # the last is zipfile's for a password
        raise ValueError(f"cannot be unpacked: {error}") from None


def _decompressed(file: File) -> File:
    name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.name)
    for mark, decompress in _PACKERS.items():
        if re.match(mark, file.data):
            try:
                return File(name, decompress(file.data))
            except ValueError as error:  # bz2's word for a file that is cut off
                raise EOFError(error) from None
    return File(name, file.data)


def _out_of_archive(file: File) -> File:
    stream = io.BytesIO(file.data)
    if file.data.startswith(b"\xd0\xcf\x11\xe0") or file.suffix in (".ods", ".xlsb", ".numbers"):
        raise ValueError("is a kind of workbook that cannot be read. Save it as CSV or .xlsx.")
    if file.data.startswith(b"PK\x03\x04") and not file.is_workbook:
        if not zipfile.is_zipfile(stream):
            raise ValueError("is a damaged workbook or archive. Save it as CSV, or again.")
        with zipfile.ZipFile(stream) as archive:
            name = _the_data([each for each in archive.namelist() if not each.endswith("/")])
            return File(name, archive.read(name))
    if file.data[257:262] == b"ustar":
        with tarfile.open(fileobj=stream) as tape:
            name = _the_data([each.name for each in tape if each.isfile()])
            return File(name, (tape.extractfile(name) or io.BytesIO()).read())
    return file


def _the_data(members: list[str]) -> str:
    """The one member that is not a description of it."""
    others = [each for each in members if not _COMPANION.match(PurePosixPath(each).name)]
    found = [each for each in others if _PLAINLY_DATA.fullmatch(PurePosixPath(each).name)] or others
    if len(found) != 1:
        raise ValueError(f"is an archive of {checks.shown(members)}. Unpack it, and name one file.")
    return found[0]


def read_text(file: File) -> str:
    return tidied(decoded(file))


def decoded(file: File) -> str:
    """The text as it stands, without the marks at its two ends."""
    if file.suffix in (".rda", ".rdata", ".rds"):
        read = "readRDS(file)" if file.suffix == ".rds" else "get(load(file))"
        raise ValueError(
            f'is in R\'s own format. Export it as CSV in R: write.csv({read}, "data.csv")'
        )
    is_matlab = file.suffix == ".mat" and b"\0" in file.data  # Pajek's .mat is text
    if is_matlab or file.suffix in (".dta", ".sav"):
        raise ValueError("is in another program's own format. Export it as CSV.")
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
