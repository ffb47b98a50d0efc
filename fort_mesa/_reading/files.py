"""Opens a file as people save it: compressed or not, in an archive or not, and in any encoding."""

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

# Each key is a pattern for the bytes with which such a file starts.
_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.decompress,
    rb"\xfd7zXZ\x00": lzma.decompress,
}
_COMPRESSION_SUFFIX = re.compile(r"(?i)\.(gz|bz2|xz)$")  # the end of edges.csv.gz
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"  # at both ends
_TAR_SIGNATURE = b"ustar"
_TAR_SIGNATURE_OFFSET = 257
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,  # zipfile's, when it needs a password
)
# Members of an archive that are not the data: README.md, .DS_Store, KONECT's meta.x and ent.x
_COMPANION_NAME = re.compile(r"(?i)readme|licen[cs]e|meta\.|ent\.|\.")
# Members that plainly are: edges.csv, KONECT's out.x
_DATA_NAME = re.compile(r"(?i)out\..*|.*\.(csv|tsv|edges|gml|gexf|graphml|mtx|net|xlsx|dta)")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")  # as errors="surrogateescape" leaves one in text
_WINDOWS_CODE_PAGE = re.compile(r"cp\d{3,4}")  # cp1251
_XML_ENCODING = re.compile(  # <?xml version="1.0" encoding="ISO-8859-1"
    rb"""\s*<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)""", re.IGNORECASE
)


class File(NamedTuple):
    """A file's name and its whole content, in memory."""

    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def is_workbook(self) -> bool:
        """Return whether the content is that of an .xlsx workbook, whatever the name."""
        return self.data.startswith(_ZIP_SIGNATURE) and b"xl/workbook.xml" in self.data


def open_file(path: Path) -> File:
    """Return the file at `path`, decompressed, and taken out of its archive if it is in one.

    The content tells how it is packed, since browsers unpack downloads and keep their names.
    """
    try:
        file = File(path.name, path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    try:
        return _take_from_archive(_decompress(file))
    except _UNPACKING_ERRORS as error:
        raise ValueError(f"cannot be unpacked: {error}") from None


def _decompress(file: File) -> File:
    """Return the file without any gzip, bzip2 or xz compression, and without their suffix."""
    name = _COMPRESSION_SUFFIX.sub("", file.name)
    for signature, decompress in _DECOMPRESSORS.items():
        if re.match(signature, file.data):
            try:
                return File(name, decompress(file.data))
            except ValueError as error:  # bz2 raises this for a file that is cut off
                raise EOFError(error) from None
    return File(name, file.data)


def _take_from_archive(file: File) -> File:
    """Return the data file in a zip or tar archive, or the file itself if it is no archive.

    Workbooks other than .xlsx are refused here, since most of them are zip archives too.
    """
    stream = io.BytesIO(file.data)
    if file.data.startswith(_XLS_SIGNATURE) or file.suffix in (".ods", ".xlsb", ".numbers"):
        raise ValueError("is a kind of workbook that cannot be read. Save it as CSV or .xlsx.")
    if file.data.startswith(_ZIP_SIGNATURE) and not file.is_workbook:
        if not zipfile.is_zipfile(stream):
            raise ValueError("is a damaged workbook or archive. Save it as CSV, or again.")
        with zipfile.ZipFile(stream) as archive:
            name = _data_member([path for path in archive.namelist() if not path.endswith("/")])
            return File(name, archive.read(name))
    if file.data.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_OFFSET):
        with tarfile.open(fileobj=stream) as tar:
            name = _data_member([member.name for member in tar if member.isfile()])
            content = tar.extractfile(name) or io.BytesIO()
            return File(name, content.read())
    return file


def _data_member(members: list[str]) -> str:
    """Return the one member of an archive that holds the data, rather than describing it."""
    possible = [path for path in members if not _COMPANION_NAME.match(PurePosixPath(path).name)]
    likely = [path for path in possible if _DATA_NAME.fullmatch(PurePosixPath(path).name)]
    candidates = likely or possible
    if len(candidates) != 1:
        listed = checks.short_repr(members)
        raise ValueError(f"is an archive of {listed}. Unpack it, and name one file.")
    return candidates[0]


def read_text(file: File) -> str:
    """Return the file's text, with its line ends and accented letters normalised."""
    return normalise_text(read_verbatim_text(file))


def read_verbatim_text(file: File) -> str:
    """Return the file's text as it stands, but for a byte-order mark and an end-of-file mark."""
    _refuse_binary_format(file)
    try:
        return _decode(file).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f"cannot be decoded ({error}). Save it as UTF-8.") from None


def normalise_text(text: str) -> str:
    """Return the text with a line feed for every line end, and one spelling for each accent."""
    if "\0" in text:
        raise ValueError("contains a NUL character, so it is damaged or not text. Save it as CSV.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _refuse_binary_format(file: File) -> None:
    """Raise ValueError for a workbook, or for a data file of R, pandas, MATLAB, Stata or SPSS."""
    if file.suffix in (".rda", ".rdata", ".rds"):
        r_code = "readRDS(file)" if file.suffix == ".rds" else "get(load(file))"
        raise ValueError(
            f'is in R\'s own format. Export it as CSV in R: write.csv({r_code}, "data.csv")'
        )
    if file.data.startswith(_PARQUET_SIGNATURE) and file.data.endswith(_PARQUET_SIGNATURE):
        raise ValueError(
            "is a Parquet file. Pass the DataFrame that pandas.read_parquet(file) returns, "
            "or export it as CSV."
        )
    is_matlab = file.suffix == ".mat" and b"\0" in file.data  # Pajek's .mat is text
    if is_matlab or file.suffix in (".dta", ".sav", ".feather", ".pkl", ".pickle"):
        raise ValueError("is in another program's own format. Export it as CSV.")
    if file.is_workbook:
        raise ValueError("is a workbook, not text")


def _decode(file: File) -> str:
    """Return the file's bytes as text, in the encoding that they show or declare."""
    data = file.data
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    is_unmarked_utf16 = data.count(0) > len(data) / 8  # each ASCII character has a zero byte
    if is_unmarked_utf16:
        is_little_endian = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if is_little_endian else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _XML_ENCODING.match(data)
        if declared:
            return data.decode(declared[1].decode())
        return _decode_by_code_page(file)


def _decode_by_code_page(file: File) -> str:
    """Return text that is not Unicode, read in this computer's Windows code page or else 1252.

    Nothing in a file tells code pages apart, so this warns. They differ only in labels, and agree
    on every column name and number.
    """
    local_encoding = locale.getencoding()
    code_page = local_encoding if _WINDOWS_CODE_PAGE.fullmatch(local_encoding) else "cp1252"
    warnings.warn(
        f"{file.name} is not Unicode, and was read as Windows-{code_page.removeprefix('cp')}. "
        "If its labels look wrong, save it as UTF-8.",
        stacklevel=3,
    )
    as_utf8 = file.data.decode("utf-8", errors="surrogateescape")
    n_undecoded = len(_UNDECODED_BYTE.findall(as_utf8))
    if code_page == "cp1252" and 4 * n_undecoded < sum(not char.isascii() for char in as_utf8):
        # Most of it is UTF-8, into which a little was pasted from an older file.
        return _UNDECODED_BYTE.sub(_byte_as_cp1252, as_utf8)
    return file.data.decode(code_page, errors="backslashreplace")


def _byte_as_cp1252(undecoded: re.Match[str]) -> str:
    byte = undecoded[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", errors="backslashreplace")
